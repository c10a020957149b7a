//! Runs hash, nested-loop and cross joins through [`JoinRunner`].
//!
//! In DataFusion 55, a hash or cross join fails when its left side is past the memory limit:
//!
//! ```sql
//! SELECT count(*) FROM range(1000000) a JOIN range(1000000) b ON a.value = b.value
//! ```
//!
//! A nested-loop join spills, but panics if a shuffle is below it, and gives unmatched left rows once for each partition.
//! All three copy a value into as many as 8,192 rows, however large it is and outside the limit, and cannot be cancelled
//! while they compare rows that do not match.

use datafusion::common::Result;
use datafusion::physical_plan::ExecutionPlanProperties;

use crate::operators::join::JoinRunner;
use crate::operators::runner::{Plan, Runner};

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    // An endless input cannot be divided on disk.
    if node.boundedness().is_unbounded() {
        return Ok(None);
    }
    Ok(JoinRunner::new(node)?.map(|join| Box::new(join) as _))
}
