//! Tests pairs of rows against the part of a join's condition that no index or hash table has settled.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, NullArray, RecordBatch, UInt32Array};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use datafusion::common::cast::as_boolean_array;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::expr::FieldMetadata;
use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_expr::expressions::{Column, Literal};
use datafusion::physical_plan::joins::utils::JoinFilter;

use super::sides::Side;
use crate::operators::grouping::batch_of;

#[derive(Debug)]
pub(super) struct Condition {
    predicate: PhysicalExprRef,
    /// The side and place of each column that the predicate reads.
    pub columns: Vec<(Side, usize)>,
    schema: SchemaRef,
    /// The same schema with placeholders for the columns of the left side, and for those of the right.
    schemas_without: [SchemaRef; 2],
}

/// A condition in which one row's values are constants. They are not copied for each pair, and a function prepares a
/// constant polygon once.
pub(super) struct ForOneRow<'a> {
    condition: &'a Condition,
    side: Side,
    predicate: PhysicalExprRef,
}

impl Condition {
    /// The condition of one of DataFusion's joins.
    pub fn of(filter: &JoinFilter) -> Self {
        let columns = filter.column_indices().iter().filter_map(Side::and_place).collect();
        Self::new(Arc::clone(filter.expression()), columns, Arc::clone(filter.schema()))
    }

    /// A `predicate` over `schema`, whose fields are these `columns` of the two sides.
    pub fn new(predicate: PhysicalExprRef, columns: Vec<(Side, usize)>, schema: SchemaRef) -> Self {
        let schemas_without = Side::BOTH.map(|absent| {
            let fields = schema.fields().iter().zip(&columns).map(|(field, (side, _))| match *side == absent {
                true => Arc::new(Field::new(field.name(), DataType::Null, true)),
                false => Arc::clone(field),
            });
            Arc::new(Schema::new(fields.collect::<Vec<FieldRef>>()))
        });
        Self { predicate, columns, schema, schemas_without }
    }

    /// Whether it is true of each pair of `rows` of the two `batches`.
    pub fn test(&self, batches: [&RecordBatch; 2], rows: &[UInt32Array; 2]) -> Result<BooleanBuffer> {
        let gather =
            |&(side, place): &(Side, usize)| take(batches[side as usize].column(place), &rows[side as usize], None);
        let columns = self.columns.iter().map(gather).collect::<Result<_, _>>()?;
        verdicts(&self.predicate, &batch_of(&self.schema, columns, rows[0].len())?)
    }

    /// The condition for the pairs that hold one `row` of a batch of one side.
    pub fn for_row(&self, side: Side, batch: &RecordBatch, row: usize) -> Result<ForOneRow<'_>> {
        let as_constant = |expr: PhysicalExprRef| {
            let read = expr.downcast_ref::<Column>().map(Column::index);
            let Some(at) = read.filter(|at| self.columns[*at].0 == side) else { return Ok(Transformed::no(expr)) };
            let value = ScalarValue::try_from_array(batch.column(self.columns[at].1), row)?;
            let field = self.schema.field(at);
            let metadata = (!field.metadata().is_empty()).then(|| FieldMetadata::new_from_field(field));
            Ok(Transformed::yes(Arc::new(Literal::new_with_metadata(value, metadata)) as PhysicalExprRef))
        };
        Ok(ForOneRow {
            condition: self,
            side,
            predicate: Arc::clone(&self.predicate).transform_up(as_constant).data()?,
        })
    }
}

impl ForOneRow<'_> {
    /// Whether it is true with each of these `rows` of a batch of the other side.
    pub fn test(&self, others: &RecordBatch, rows: Range<usize>) -> Result<BooleanBuffer> {
        let column = |&(side, place): &(Side, usize)| match side == self.side {
            true => Arc::new(NullArray::new(rows.len())) as ArrayRef,
            false => others.column(place).slice(rows.start, rows.len()),
        };
        let columns = self.condition.columns.iter().map(column).collect();
        verdicts(&self.predicate, &batch_of(&self.condition.schemas_without[self.side as usize], columns, rows.len())?)
    }
}

/// Where the predicate is true, and neither false nor NULL.
fn verdicts(predicate: &PhysicalExprRef, pairs: &RecordBatch) -> Result<BooleanBuffer> {
    let verdicts = predicate.evaluate(pairs)?.into_array(pairs.num_rows())?;
    if verdicts.data_type().is_null() {
        return Ok(BooleanBuffer::new_unset(pairs.num_rows()));
    }
    let verdicts = as_boolean_array(&verdicts)?;
    Ok(verdicts.nulls().map_or_else(|| verdicts.values().clone(), |known| known.inner() & verdicts.values()))
}
