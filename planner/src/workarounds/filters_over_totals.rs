//! DataFusion moves a condition that names no column below any aggregate. A total has a row even when its input has none.
//!
//! ```sql
//! SELECT count(*) FROM t HAVING count(*) >= 0 AND 1 < NULL  -- gives 0, and should give no row
//! ```
//!
//! We keep its rule away from the filters on such aggregates. None of their conditions could move anyway.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

type Rule = Arc<dyn OptimizerRule + Send + Sync>;

/// What to run in place of one of DataFusion's optimizer rules.
pub fn sparing_totals(rule: Rule) -> Rule {
    if rule.name() == "push_down_filter" { Arc::new(SparingTotals(rule)) } else { rule }
}

#[derive(Debug)]
struct SparingTotals(Rule);

impl OptimizerRule for SparingTotals {
    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        if is_total(&plan) { Ok(Transformed::no(plan)) } else { self.0.rewrite(plan, config) }
    }

    wakeline_udfs::forward! {
        to self.0;
        fn name(&self) -> &str;
        fn apply_order(&self) -> Option<ApplyOrder>;
    }
}

fn is_total(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Filter(filter) => is_total(&filter.input),
        LogicalPlan::Aggregate(aggregate) => matches!(aggregate.group_expr[..], [] | [Expr::GroupingSet(_)]),
        _ => false,
    }
}
