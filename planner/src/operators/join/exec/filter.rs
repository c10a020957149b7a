//! Evaluates part of a join's condition on candidate pairs.

use std::sync::Arc;

use datafusion::arrow::array::{Array, RecordBatch, RecordBatchOptions, UInt32Array};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::compute::{prep_null_mask_filter, take};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::cast::as_boolean_array;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::execution_props::ExecutionProps;
use datafusion::physical_expr::PhysicalExpr;

use super::plan::compile;
use crate::operators::join::sides::Side;

/// A predicate, and the columns that must be gathered for it.
#[derive(Debug)]
pub(super) struct PairFilter {
    predicate: Arc<dyn PhysicalExpr>,
    pub columns: Vec<(Side, usize)>,
    schema: SchemaRef,
}

impl PairFilter {
    pub fn new(predicate: &Expr, schemas: [&DFSchema; 2], properties: &ExecutionProps) -> Result<Self> {
        let used = predicate.column_refs();
        let columns: Vec<(Side, usize)> = (Side::BOTH.into_iter())
            .flat_map(|side| {
                used.iter()
                    .filter_map(move |column| Some((side, schemas[side as usize].maybe_index_of_column(column)?)))
            })
            .collect();
        let fields = columns.iter().map(|&(side, index)| schemas[side as usize].field(index).clone());
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let predicate = compile(predicate, &Arc::clone(&schema).try_into()?, properties)?;
        Ok(Self { predicate, columns, schema })
    }

    /// Whether the predicate is true of each pair of `rows` of the two `batches`.
    pub fn test(&self, batches: [&RecordBatch; 2], rows: &[UInt32Array; 2]) -> Result<BooleanBuffer> {
        let gather =
            |&(side, index): &(Side, usize)| take(batches[side as usize].column(index), &rows[side as usize], None);
        let columns = self.columns.iter().map(gather).collect::<Result<_, _>>()?;
        let options = RecordBatchOptions::new().with_row_count(Some(rows[0].len()));
        let pairs = RecordBatch::try_new_with_options(Arc::clone(&self.schema), columns, &options)?;
        let verdicts = self.predicate.evaluate(&pairs)?.into_array(pairs.num_rows())?;
        let verdicts = as_boolean_array(&verdicts)?;
        Ok(if verdicts.nulls().is_some() {
            prep_null_mask_filter(verdicts).into_parts().0
        } else {
            verdicts.values().clone()
        })
    }
}
