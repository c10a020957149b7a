//! Builds trips from sorted rows when they would not all fit in memory.
//!
//! A hash aggregate spills and emits thousands of groups at a time, and one group here is a whole track. Over sorted
//! rows it emits each group as soon as it ends, and the sort spills narrow rows instead.
//!
//! ```text
//! AggregateExec: FinalPartitioned         AggregateExec: SinglePartitioned, ordering_mode=Sorted
//!   RepartitionExec: Hash(id)        →      SortExec: id
//!     AggregateExec: Partial                  RepartitionExec: Hash(id)
//! ```

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::physical_expr::{LexOrdering, PhysicalSortExpr};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, InputOrderMode, Partitioning};

type Plan = Arc<dyn ExecutionPlan>;

const GATHERING: [&str; 3] = ["tgeogpoint_agg", "tgeompoint_agg", "tfloat_agg"];
/// A row takes 28 bytes, and the pool is shared out evenly among the aggregate's two halves and their shuffle.
const POOL_BYTES_A_ROW: usize = 96;

/// The rule, for a memory pool of this many bytes.
#[derive(Debug)]
pub struct SortedTrips(pub usize);

impl PhysicalOptimizerRule for SortedTrips {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        plan.transform_up(|node| Ok(self.rewritten(&node)?.map_or(Transformed::no(node), Transformed::yes))).data()
    }

    fn name(&self) -> &str {
        "sorted_trips"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

impl SortedTrips {
    fn rewritten(&self, node: &Plan) -> Result<Option<Plan>> {
        let Some(last) = node.downcast_ref::<AggregateExec>() else { return Ok(None) };
        let first = match last.mode() {
            AggregateMode::Single | AggregateMode::SinglePartitioned => Some(last),
            AggregateMode::FinalPartitioned => {
                let shuffle = last.input().downcast_ref::<RepartitionExec>();
                shuffle.and_then(|shuffle| shuffle.input().downcast_ref::<AggregateExec>())
            }
            _ => None,
        };
        let Some(first) = first.filter(|first| gathers_unordered_groups(first)) else { return Ok(None) };
        let keys = first.group_expr().input_exprs();
        let Some(order) = LexOrdering::new(keys.iter().cloned().map(PhysicalSortExpr::new_default)) else {
            return Ok(None);
        };
        if rows_scanned(first.input())?.saturating_mul(POOL_BYTES_A_ROW) <= self.0 {
            return Ok(None);
        }
        let (mut rows, mut mode) = (Arc::clone(first.input()), *last.mode());
        if mode == AggregateMode::FinalPartitioned {
            let by_key = Partitioning::Hash(keys, node.output_partitioning().partition_count());
            (rows, mode) = (Arc::new(RepartitionExec::try_new(rows, by_key)?), AggregateMode::SinglePartitioned);
        }
        let sorted = Arc::new(SortExec::new(order, rows).with_preserve_partitioning(true));
        let (functions, filters) = (first.aggr_expr().to_vec(), first.filter_expr().to_vec());
        let whole =
            AggregateExec::try_new(mode, first.group_expr().clone(), functions, filters, sorted, first.input_schema())?;
        Ok((whole.schema() == node.schema()).then(|| Arc::new(whole) as Plan))
    }
}

/// Whether an aggregate gathers tracks, and nothing in it depends on the order in which its rows come now.
fn gathers_unordered_groups(aggregate: &AggregateExec) -> bool {
    let functions = aggregate.aggr_expr();
    functions.iter().any(|function| GATHERING.contains(&function.fun().name()))
        && functions.iter().all(|function| function.order_bys().is_empty())
        && aggregate.group_expr().is_single()
        && *aggregate.input_order_mode() == InputOrderMode::Linear
}

/// Estimates of what filters keep are rough, and too low a one would fail the query, so this counts what is read.
pub fn rows_scanned(plan: &Plan) -> Result<usize> {
    if plan.children().is_empty() {
        let statistics = StatisticsContext::new().compute(plan.as_ref(), &StatisticsArgs::new())?;
        return Ok(statistics.num_rows.get_value().copied().unwrap_or(0));
    }
    plan.children().into_iter().map(rows_scanned).sum()
}
