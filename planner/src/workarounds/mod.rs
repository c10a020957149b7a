//! One file for each bug of DataFusion, Ballista, Arrow or sqlparser that would otherwise reach our users.
//!
//! Each file opens with a query that shows the bug. `tests/workarounds/` has a test of the same name, which runs that
//! query without our fix and fails once the bug is gone, so that the file can be deleted.

mod crowded_pool;
mod distinct_scans;
mod failing_aggregates;
mod failing_merges;
mod failing_sorts;
mod late_cancelling;
mod regrown_batches;
mod unbounded_joins;
mod unnest_copies;
mod whole_input_windows;

use std::sync::Arc;

use datafusion::common::Result;

pub use self::crowded_pool::RoomyPool;
pub use self::regrown_batches::repeats_large_values;
use crate::Parts;
use crate::stand_in::{Plan, Runner};

pub(crate) fn register(parts: &mut Parts) {
    parts.analyzer_rules.push(Arc::new(distinct_scans::DistinctScans));
}

/// Our way to run one of DataFusion's nodes, if it needs one. The first that applies is taken.
pub(crate) fn runner_for(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let runners = [
        unbounded_joins::runner,
        failing_sorts::runner,
        failing_merges::runner,
        failing_aggregates::runner,
        unnest_copies::runner,
        regrown_batches::runner,
        whole_input_windows::runner,
        late_cancelling::runner,
    ];
    runners.into_iter().find_map(|runner| runner(node).transpose()).transpose()
}
