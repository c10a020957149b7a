//! The rules that DataFusion's own need beside a [`TrackNode`].

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{
    Expr, Filter, LogicalPlan, LogicalPlanBuilder, Projection, UserDefinedLogicalNodeCore, ident,
};
use datafusion::optimizer::{AnalyzerRule, ApplyOrder, OptimizerConfig, OptimizerRule};

use super::TrackNode;
use super::job::Job;
use crate::operators::lookup::LookupNode;

/// Stops a track function computing the columns that the projection above it does not use. DataFusion prunes a
/// node's input by itself, but never tells the node.
#[derive(Debug)]
pub(super) struct NarrowTracks;

impl OptimizerRule for NarrowTracks {
    fn name(&self) -> &str {
        "narrow_tracks"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::TopDown)
    }

    fn rewrite(&self, plan: LogicalPlan, _: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Projection(projection) = &plan else { return Ok(Transformed::no(plan)) };
        let Some(node) = TrackNode::of(&projection.input) else { return Ok(Transformed::no(plan)) };
        let mut selected: Vec<String> = node.schema().fields().iter().map(|field| field.name().clone()).collect();
        let used: Vec<_> = projection.expr.iter().flat_map(Expr::column_refs).map(|column| &column.name).collect();
        selected.retain(|name| used.contains(&name));
        if selected.len() == node.schema().fields().len() {
            return Ok(Transformed::no(plan));
        }
        let job = Arc::new(Job { selected, ..Job::clone(&node.job) });
        let narrow = TrackNode::new(job, node.input.clone(), node.reference.clone())?;
        let (exprs, schema) = (projection.expr.clone(), projection.schema.clone());
        let projection = Projection::try_new_with_schema(exprs, Arc::new(narrow.into()), schema)?;
        Ok(Transformed::yes(LogicalPlan::Projection(projection)))
    }
}

/// Pushes a filter into the first input of a node that has a reference table. DataFusion can only push into all inputs.
#[derive(Debug)]
pub(super) struct FilterFirstInput;

impl OptimizerRule for FilterFirstInput {
    fn name(&self) -> &str {
        "filter_first_input"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::TopDown)
    }

    fn rewrite(&self, plan: LogicalPlan, _: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Filter(Filter { predicate, input, .. }) = &plan else { return Ok(Transformed::no(plan)) };
        // The pruning of columns may have come between the two.
        let is_column = |expr: &Expr| matches!(expr, Expr::Column(_));
        let node = match input.as_ref() {
            LogicalPlan::Projection(pruning) if pruning.expr.iter().all(is_column) => &pruning.input,
            _ => input,
        };
        let passed = match (TrackNode::of(node), LookupNode::of(node)) {
            (Some(track), _) if track.reference.is_some() => track.passed_columns(),
            (_, Some(lookup)) => lookup.passed_columns(),
            _ => return Ok(Transformed::no(plan)),
        };
        let can_pass = |term: &Expr| term.column_refs().iter().all(|column| passed.contains(&column.name));
        let (below, above): (Vec<_>, Vec<_>) = split_conjunction(predicate).into_iter().cloned().partition(can_pass);
        let Some(below) = conjunction(below) else { return Ok(Transformed::no(plan)) };
        let filtered = |condition, input| Filter::try_new(condition, Arc::new(input)).map(LogicalPlan::Filter);
        let mut inputs: Vec<LogicalPlan> = node.inputs().into_iter().cloned().collect();
        inputs[0] = filtered(below, inputs[0].clone())?;
        let mut rebuilt = node.with_new_exprs(vec![], inputs)?;
        if !Arc::ptr_eq(node, input) {
            rebuilt = input.with_new_exprs(input.expressions(), vec![rebuilt])?;
        }
        Ok(Transformed::yes(match conjunction(above) {
            Some(above) => filtered(above, rebuilt)?,
            None => rebuilt,
        }))
    }
}

/// Keeps `WHERE random() < 0.1` above a track function. DataFusion pushes any condition that names no column through
/// a node of ours, which would sample the positions instead of the result. As a computed column it stays in place.
#[derive(Debug)]
pub(super) struct PinVolatileFilters;

impl AnalyzerRule for PinVolatileFilters {
    fn name(&self) -> &str {
        "pin_volatile_filters"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        plan.transform_up_with_subqueries(pin).data()
    }
}

fn pin(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    const VERDICT: &str = "__volatile_condition";
    let LogicalPlan::Filter(filter) = &plan else { return Ok(Transformed::no(plan)) };
    let (volatile, mut stable): (Vec<_>, Vec<_>) =
        split_conjunction(&filter.predicate).into_iter().cloned().partition(Expr::is_volatile);
    let Some(volatile) = conjunction(volatile) else { return Ok(Transformed::no(plan)) };
    if !filter.input.exists(|below| Ok(TrackNode::of(below).is_some() || LookupNode::of(below).is_some()))? {
        return Ok(Transformed::no(plan));
    }
    stable.push(ident(VERDICT));
    let columns = || filter.input.schema().columns().into_iter().map(Expr::Column);
    let pinned = LogicalPlanBuilder::from(filter.input.clone())
        .project(columns().chain([volatile.alias(VERDICT)]))?
        .filter(conjunction(stable).unwrap_or_default())?
        .project(columns())?;
    Ok(Transformed::yes(pinned.build()?))
}
