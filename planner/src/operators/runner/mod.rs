//! What it takes to run one of DataFusion's nodes our own way. `workarounds/stand_in.rs` puts a [`Runner`] into a plan.

mod lenient;
mod pace;
mod supplied;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::metrics::MetricsSet;

pub(crate) use self::pace::{Pace, paced};
pub(crate) use self::supplied::{Handover, OverInput, Supplies, holding, over_supplied_inputs, supplied};
pub(crate) use crate::plans::exec::Plan;

/// Gives the rows of one of DataFusion's nodes.
pub(crate) trait Runner: Send + Sync {
    /// The rows of one partition.
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream>;

    /// What `EXPLAIN ANALYZE` shows for the node.
    fn metrics(&self) -> Option<MetricsSet>;
}
