//! `DESCRIBE` as a subquery: a row for each column of a table, with DuckDB's headings and names of types.

use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident, lit};
use wakeline_udfs::types::duckdb_type_name;

use crate::table_function::{Arguments, Parameter, Spec, TableFunction};

const HEADINGS: [&str; 6] = ["column_name", "column_type", "null", "key", "default", "extra"];

#[derive(Debug)]
pub(crate) struct Describe;

impl TableFunction for Describe {
    fn spec(&self) -> Spec {
        Spec {
            name: "describe_columns",
            description: "A row for each column, with its name and type. `key`, `default` and `extra` are NULL, as for a query in DuckDB. Also written `FROM (DESCRIBE t)`.",
            example: "SELECT column_name, column_type FROM (DESCRIBE 'examples/data/noaa_new_york_week.csv.zst')",
            arguments: vec![Parameter::new("table", "a table, a subquery or a path")],
            options: vec![],
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let table = arguments.table("table")?;
        let table = arguments.required("table", table)?;
        let rows = table.schema().fields().iter().map(|field| {
            let may_be_null = if field.is_nullable() { "YES" } else { "NO" };
            let mut row = vec![lit(field.name()), lit(duckdb_type_name(field.data_type())), lit(may_be_null)];
            row.resize(HEADINGS.len(), lit(ScalarValue::Utf8(None)));
            row
        });
        let columns =
            HEADINGS.iter().zip(1..).map(|(heading, number)| ident(format!("column{number}")).alias(*heading));
        LogicalPlanBuilder::values(rows.collect())?.project(columns)?.build()
    }
}
