//! Has each node that makes rows give way to the runtime by the clock, so that a cancelled query stops soon.
//!
//! In DataFusion 55 a scan gives way only after 128 batches, however slow the work on each. An aggregate never does while
//! it gives its groups, so nothing can stop what this query does with them:
//!
//! ```sql
//! SELECT md5(repeat(CAST(value AS TEXT), 1000)) FROM range(1000000) GROUP BY value
//! ```

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::memory::LazyMemoryExec;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::recursive_query::RecursiveQueryExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::unnest::UnnestExec;

use crate::operators::runner::{Plan, Runner};

/// Runs a node unchanged. Every stand-in paces its batches, so having one is all that these nodes need. Joins, sorts
/// and aggregates have a stand-in already.
pub(super) struct AsItIs(pub Plan);

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let may_always_be_ready = node.is::<DataSourceExec>()
        || node.is::<LazyMemoryExec>()
        || node.is::<UnnestExec>()
        || node.is::<RecursiveQueryExec>()
        || node.is::<RepartitionExec>()
        || node.is::<CoalescePartitionsExec>();
    Ok(may_always_be_ready.then(|| Box::new(AsItIs(Arc::clone(node))) as _))
}

impl Runner for AsItIs {
    wakeline_udfs::forward! {
        to self.0;
        fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream>;
        fn metrics(&self) -> Option<MetricsSet>;
    }
}
