//! One file for each bug of DataFusion, Ballista, Arrow or sqlparser that would otherwise reach our users.
//!
//! Each file opens with a query that shows the bug. `tests/workarounds/` has a test of the same name, which runs that
//! query without our fix and fails once the bug is gone, so that the file can be deleted.

mod distinct_scans;
mod outer_loops;

use std::sync::Arc;

pub use self::outer_loops::OuterLoops;
use crate::Parts;

pub(crate) fn register(parts: &mut Parts) {
    parts.analyzer_rules.push(Arc::new(distinct_scans::DistinctScans));
}
