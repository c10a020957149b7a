//! Reads a lookup table once for all the partitions that run in a process.

use std::sync::{Arc, OnceLock};

use datafusion::arrow::compute::concat_batches;
use datafusion::common::{DataFusionError, Result, SharedResult};
use datafusion::execution::TaskContext;
use datafusion::execution::memory_pool::MemoryConsumer;
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, TryFutureExt, TryStreamExt};

use super::{LookupIndex, Role};
use crate::operators::grouping::Size;
use crate::plans::exec::Plan;

/// The loading of a node's lookup table. Any partition can drive it, so it goes on when the one that began it is dropped.
#[derive(Debug, Default)]
pub(crate) struct Loader(OnceLock<Shared<BoxFuture<'static, SharedResult<Arc<LookupIndex>>>>>);

impl Loader {
    /// The index of the rows of `table`, which has one partition.
    pub fn get(
        &self,
        role: &Role,
        table: &Plan,
        task: &Arc<TaskContext>,
    ) -> BoxFuture<'static, Result<Arc<LookupIndex>>> {
        let start = || load(role.clone(), table.clone(), task.clone()).map_err(Arc::new).boxed().shared();
        self.0.get_or_init(start).clone().map_err(DataFusionError::Shared).boxed()
    }
}

async fn load(role: Role, input: Plan, task: Arc<TaskContext>) -> Result<Arc<LookupIndex>> {
    /// The rows, their joined copy, and the edges of polygons, which take four times their WKB.
    const COPIES: usize = 6;
    const INDEX_BYTES_A_ROW: usize = 128;
    let memory = MemoryConsumer::new(role.label.clone()).register(task.memory_pool());
    let (mut stream, mut batches) = (input.execute(0, task)?, Vec::new());
    while let Some(batch) = stream.try_next().await? {
        let size = Size::of(&batch);
        memory.try_grow(COPIES * size.bytes + INDEX_BYTES_A_ROW * size.rows).map_err(|error| {
            error.context(format!("{} does not fit in memory. Raise --memory-limit, or filter it first", role.label))
        })?;
        batches.push(batch);
    }
    let rows = concat_batches(&input.schema(), &batches)?;
    drop(batches);
    LookupIndex::new(role, rows, memory).map(Arc::new)
}
