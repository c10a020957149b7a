//! One file for each bug of DataFusion, Ballista, Arrow or sqlparser that would otherwise reach our users.
//!
//! Each file opens with a query that shows the bug. `tests/workarounds/` has a test of the same name, which runs that
//! query without our fix and fails once the bug is gone, so that the file can be deleted.

mod crowded_pool;
mod eager_branches;
mod empty_scalar_subquery;
mod except_all;
mod executor_time_zone;
mod failing_aggregates;
mod failing_merges;
mod failing_sorts;
mod filters_over_totals;
mod grouping_sets;
mod ignored_clauses;
mod interval_order;
mod is_distinct_from;
mod late_cancelling;
mod name_clashes;
mod named_windows;
mod null_partitions;
mod nullable_unique;
mod order_by_place;
mod ordered_array_agg;
mod prepared;
mod regrown_batches;
mod row_in_subquery;
mod rules;
mod scan_identity;
mod sliding_booleans;
mod sliding_sums;
mod sliding_variances;
mod slow_frames;
mod stale_views;
pub(crate) mod stand_in;
mod subqueries;
mod subquery_order;
mod unbounded_joins;
mod uncounted_results;
mod union_order;
mod unnest_copies;
mod volatile_cte;
mod volatile_filters;
mod whole_input_windows;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::optimizer::ApplyOrder::BottomUp;

pub use self::crowded_pool::RoomyPool;
pub use self::executor_time_zone::in_session_time_zone;
pub use self::filters_over_totals::sparing_totals;
pub(crate) use self::interval_order::{compare_by_length, sort_by_length};
pub(crate) use self::is_distinct_from::parse_distinct_from;
pub(crate) use self::name_clashes::plan_with_distinct_names;
pub use self::null_partitions::NULL_PARTITION;
pub(crate) use self::order_by_place::OrderByPlace;
pub use self::ordered_array_agg::array_agg;
pub use self::prepared::{Executed, execute_prepared, prepare_with_deferred_calls, remember_prepared};
pub use self::regrown_batches::repeats_large_values;
pub(crate) use self::rules::mend_syntax;
pub use self::rules::ready_to_store;
pub(crate) use self::scan_identity::identified;
pub use self::sliding_sums::sliding_aggregate;
pub(crate) use self::stale_views::{Origin, Origins, own_scan, with_current_tables};
pub use self::uncounted_results::counted_functions;
pub use self::union_order::sort_before_check;
pub(crate) use self::volatile_cte::with_same_rows;
use crate::operators::runner::{Plan, Runner};
use crate::plans::rules::{LogicalRule, analyzer_rule};
use crate::plugins::Plugins;

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.analyzer_rules.push(analyzer_rule("workarounds", rules::mend_plan));
    plugins.optimizer_rules.push(Arc::new(LogicalRule("lazy_join_branches", BottomUp, eager_branches::in_joins)));
    plugins.late_analyzer_rules.push(analyzer_rule("typed_workarounds", rules::mend_typed_plan));
}

/// Our way to run one of DataFusion's nodes, if it needs one. The first that applies is taken.
fn runner_for(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let runners = [
        unbounded_joins::runner,
        failing_sorts::runner,
        failing_merges::runner,
        failing_aggregates::runner,
        unnest_copies::runner,
        regrown_batches::runner,
        whole_input_windows::runner,
        slow_frames::runner,
        late_cancelling::runner,
    ];
    runners.into_iter().find_map(|runner| runner(node).transpose()).transpose()
}
