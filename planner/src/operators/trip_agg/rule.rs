//! Finds the aggregates that gather tracks.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, InputOrderMode};

use super::exec::Piecewise;
use super::lists::{by_whole_keys, gathers_ordered_lists};
use crate::plans::exec::{PhysicalOperator, Plan};

const GATHERING: [&str; 3] = ["tgeogpoint_agg", "tgeompoint_agg", "tfloat_agg"];

/// What replaces an aggregate that gathers trips or ordered lists.
pub(super) fn piecewise(node: &Plan) -> Result<Option<Plan>> {
    let Some(aggregate) = node.downcast_ref::<AggregateExec>() else { return Ok(None) };
    if gathers_ordered_lists(aggregate) {
        if !aggregate.group_expr().is_empty()
            && let Some(plan) = by_whole_keys(aggregate)?
        {
            return Ok(Some(plan));
        }
        // One partial list of a whole partition would be held twice, by both halves.
        if aggregate.group_expr().is_true_no_grouping() && *aggregate.mode() == AggregateMode::Partial {
            return Ok(Some(Piecewise.over(&[Arc::clone(node)])?));
        }
    }
    // Over ordered rows, an aggregate emits each group as it ends anyway.
    let has_unordered_groups = !aggregate.group_expr().is_empty()
        && aggregate.group_expr().is_single()
        && *aggregate.input_order_mode() == InputOrderMode::Linear
        && node.output_ordering().is_none();
    if !has_unordered_groups || !aggregate.aggr_expr().iter().any(|call| GATHERING.contains(&call.fun().name())) {
        return Ok(None);
    }
    Ok(match aggregate.mode() {
        AggregateMode::Single => in_halves(aggregate, AggregateMode::Final)?,
        AggregateMode::SinglePartitioned => in_halves(aggregate, AggregateMode::FinalPartitioned)?,
        _ => Some(Piecewise.over(&[Arc::clone(node)])?),
    })
}

fn in_halves(whole: &AggregateExec, last_mode: AggregateMode) -> Result<Option<Plan>> {
    let half = |mode, keys, input| -> Result<Plan> {
        let (calls, filters) = (whole.aggr_expr().to_vec(), whole.filter_expr().to_vec());
        let half = AggregateExec::try_new(mode, keys, calls, filters, input, whole.input_schema())?;
        Piecewise.over(&[Arc::new(half)])
    };
    let first = half(AggregateMode::Partial, whole.group_expr().clone(), Arc::clone(whole.input()))?;
    let last = half(last_mode, whole.group_expr().as_final(), first)?;
    Ok((last.schema() == whole.schema()).then_some(last))
}
