//! The optimizer rules that DataFusion's own need beside our nodes.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{Expr, Filter, LogicalPlan, Projection};
use datafusion::optimizer::OptimizerConfig;

use super::PerTrack;
use crate::operators::lookup::PerRow;
use crate::plans::filter;
use crate::plans::node::{LogicalOperator, Node};

/// Stops a track function computing the columns that the projection above it does not use. DataFusion prunes a
/// node's input by itself, but never tells the node.
pub(super) fn narrow_tracks(plan: &LogicalPlan, _: &dyn OptimizerConfig) -> Result<Option<LogicalPlan>> {
    let LogicalPlan::Projection(Projection { expr, input, schema, .. }) = plan else { return Ok(None) };
    let Some(node) = Node::<PerTrack>::of(input) else { return Ok(None) };
    let mut narrow = node.operator.clone();
    narrow.selected = node.schema.fields().iter().map(|field| field.name().clone()).collect();
    let used: Vec<_> = expr.iter().flat_map(Expr::column_refs).map(|column| &column.name).collect();
    narrow.selected.retain(|name| used.contains(&name));
    if narrow.selected.len() == node.schema.fields().len() {
        return Ok(None);
    }
    let input = Arc::new(narrow.over(node.inputs.clone())?);
    Ok(Some(LogicalPlan::Projection(Projection::try_new_with_schema(expr.clone(), input, schema.clone())?)))
}

/// Pushes a filter into the first input of a node that has a lookup table. DataFusion can only push into all inputs.
pub(super) fn filter_first_input(plan: &LogicalPlan, _: &dyn OptimizerConfig) -> Result<Option<LogicalPlan>> {
    let LogicalPlan::Filter(Filter { predicate, input, .. }) = plan else { return Ok(None) };
    // DataFusion may have put a projection that only drops columns between the filter and the node.
    let is_column = |expr: &Expr| matches!(expr, Expr::Column(_));
    let node = match input.as_ref() {
        LogicalPlan::Projection(pruning) if pruning.expr.iter().all(is_column) => &pruning.input,
        _ => input,
    };
    let passed = match (Node::<PerTrack>::of(node), Node::of(node)) {
        (Some(track), _) if track.inputs.len() > 1 => PerTrack::filterable_columns(track),
        (_, Some(lookup)) => PerRow::filterable_columns(lookup),
        _ => return Ok(None),
    };
    let can_pass = |term: &Expr| term.column_refs().iter().all(|column| passed.contains(&column.name));
    let (below, above): (Vec<_>, Vec<_>) = split_conjunction(predicate).into_iter().cloned().partition(can_pass);
    if below.is_empty() {
        return Ok(None);
    }
    let mut inputs: Vec<LogicalPlan> = node.inputs().into_iter().cloned().collect();
    inputs[0] = filter(inputs[0].clone(), below)?;
    let mut rebuilt = node.with_new_exprs(vec![], inputs)?;
    if !Arc::ptr_eq(node, input) {
        rebuilt = input.with_new_exprs(input.expressions(), vec![rebuilt])?;
    }
    filter(rebuilt, above).map(Some)
}
