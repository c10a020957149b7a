//! DataFusion writes the rows whose partition is NULL into the folder of 0, or of empty text.
//!
//! ```sql
//! COPY (FROM (VALUES (1, 0), (2, NULL)) v(id, k)) TO 'out' STORED AS PARQUET PARTITIONED BY (k)  -- makes only k=0
//! ```
//!
//! We give them the folder `k=NULL`, which DuckDB reads as NULL too. DataFusion refuses to write Hive's name for it.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{LogicalPlan, cast, lit, when};

use crate::plans::hidden_functions::checked;
use crate::plans::{columns, named_as, project};

/// The value in a folder's name that stands for NULL.
pub const NULL_PARTITION: &str = "NULL";

pub(super) fn name_folder(node: LogicalPlan, keeps_columns: bool) -> Result<Transformed<LogicalPlan>> {
    let copy = match node {
        LogicalPlan::Copy(copy) if !copy.partition_by.is_empty() && copy.file_type.get_ext() != "wakeline" => copy,
        _ => return Ok(Transformed::no(node)),
    };
    let keeps_columns =
        copy.options.get("execution.keep_partition_by_columns").map_or(keeps_columns, |value| value == "true");
    let schema = Arc::clone(copy.input.schema());
    let values = schema.fields().iter().zip(columns(&schema)).map(|(field, column)| {
        let found = field.data_type();
        if !copy.partition_by.contains(field.name()) || !field.is_nullable() {
            return Ok(column);
        }
        // Of other types DataFusion spells the folders in its own way, and a column that is kept must keep its type.
        if !keeps_columns
            && (found.is_integer() || found.is_string() || matches!(found, DataType::Date32 | DataType::Boolean))
        {
            let text = cast(column, DataType::Utf8);
            let message =
                format!("{} has the text 'NULL', whose folder would be read as NULL. Replace it", field.name());
            let text = checked(text.clone(), text.eq(lit(NULL_PARTITION)), lit(message));
            return when(text.clone().is_null(), lit(NULL_PARTITION)).otherwise(text);
        }
        let message = format!("a row has no {} to be partitioned by. Give it one with coalesce", field.name());
        Ok(checked(column.clone(), column.is_null(), lit(message)))
    });
    let values = named_as(values.collect::<Result<Vec<_>>>()?, &schema);
    let input = Arc::new(project(Arc::unwrap_or_clone(Arc::clone(&copy.input)), values)?);
    Ok(Transformed::yes(LogicalPlan::Copy(CopyTo { input, ..copy })))
}
