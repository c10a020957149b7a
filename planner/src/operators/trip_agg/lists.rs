//! Makes an aggregate that gathers ordered lists, such as `array_agg(… ORDER BY t)`, work on a few keys at a time.
//!
//! A partial list is no smaller than its rows, and often far larger: an instant takes three times the bytes of the
//! numbers that it is made from. So the rows themselves are shuffled and wait in buckets, and no partial lists are made.
//!
//! ```text
//! AggregateExec: FinalPartitioned          PiecewiseExec
//!   RepartitionExec: Hash(id)        →       AggregateExec: SinglePartitioned
//!     AggregateExec: Partial                   RepartitionExec: Hash(id)
//! ```

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode, PhysicalGroupBy};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::{ExecutionPlan, InputOrderMode, Partitioning, PhysicalExpr};

use super::exec::Piecewise;
use crate::plans::exec::{Exec, PhysicalOperator, Plan};

const LISTING: [&str; 2] = ["array_agg", "collect_list"];

pub(super) fn gathers_ordered_lists(aggregate: &AggregateExec) -> bool {
    aggregate.aggr_expr().iter().any(|call| LISTING.contains(&call.fun().name()) && !call.order_bys().is_empty())
}

/// The plan to use for the last, or only, half of such an aggregate with plain `GROUP BY` keys.
pub(super) fn by_whole_keys(last: &AggregateExec) -> Result<Option<Plan>> {
    let exchange = last.input();
    let (first, mode) = match last.mode() {
        AggregateMode::Single | AggregateMode::SinglePartitioned => (Some(last), *last.mode()),
        AggregateMode::FinalPartitioned if exchange.is::<RepartitionExec>() => {
            (partial_below(exchange), AggregateMode::SinglePartitioned)
        }
        AggregateMode::Final if exchange.is::<CoalescePartitionsExec>() => {
            (partial_below(exchange), AggregateMode::Single)
        }
        _ => return Ok(None),
    };
    let Some(first) = first.filter(|first| first.group_expr().is_single()) else { return Ok(None) };
    let (mut rows, keys) = with_keys_as_columns(first)?;
    let schema = rows.schema();
    match last.mode() {
        AggregateMode::FinalPartitioned => {
            let partitions = exchange.properties().partitioning.partition_count();
            let shuffle = RepartitionExec::try_new(rows, Partitioning::Hash(keys.input_exprs(), partitions))?;
            let keeps_order = exchange.downcast_ref::<RepartitionExec>().is_some_and(RepartitionExec::preserve_order);
            rows = Arc::new(if keeps_order { shuffle.with_preserve_order() } else { shuffle });
        }
        AggregateMode::Final => rows = Arc::new(CoalescePartitionsExec::new(rows)),
        _ => {}
    }
    let whole =
        AggregateExec::try_new(mode, keys, first.aggr_expr().to_vec(), first.filter_expr().to_vec(), rows, schema)?;
    let keeps_order = match last.properties().output_ordering() {
        Some(order) => whole.properties().eq_properties.ordering_satisfy(order.clone())?,
        None => true,
    };
    if whole.schema() != last.schema() || !keeps_order {
        return Ok(None);
    }
    // Over rows in the order of their keys, an aggregate emits each group as it ends, and needs no buckets.
    let is_unordered = *whole.input_order_mode() == InputOrderMode::Linear;
    Ok(Some(if is_unordered { Piecewise.over(&[Arc::new(whole)])? } else { Arc::new(whole) }))
}

fn partial_below(exchange: &Plan) -> Option<&AggregateExec> {
    let below = exchange.children()[0];
    // An aggregate that also gathers trips has been wrapped already.
    let below = if below.is::<Exec<Piecewise>>() { below.children()[0] } else { below };
    below.downcast_ref::<AggregateExec>().filter(|first| *first.mode() == AggregateMode::Partial)
}

/// Buckets find their keys in columns, so a key that is computed is added to the input as one.
fn with_keys_as_columns(aggregate: &AggregateExec) -> Result<(Plan, PhysicalGroupBy)> {
    let (input, schema) = (Arc::clone(aggregate.input()), aggregate.input().schema());
    let column = |name: &str, place| Arc::new(Column::new(name, place)) as Arc<dyn PhysicalExpr>;
    let fields = schema.fields().iter().enumerate();
    let mut columns: Vec<_> =
        fields.map(|(place, field)| (column(field.name(), place), field.name().clone())).collect();
    let mut keys = aggregate.group_expr().expr().to_vec();
    for (key, _) in keys.iter_mut().filter(|(key, _)| !key.is::<Column>()) {
        let name = format!("__key_{}", columns.len());
        let computed = std::mem::replace(key, column(&name, columns.len()));
        columns.push((computed, name));
    }
    let rows: Plan =
        if columns.len() > schema.fields().len() { Arc::new(ProjectionExec::try_new(columns, input)?) } else { input };
    Ok((rows, PhysicalGroupBy::new_single(keys)))
}
