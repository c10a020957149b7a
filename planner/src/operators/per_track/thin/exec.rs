//! The execution node.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_plan::PlanProperties;
use datafusion::physical_plan::metrics::{BaselineMetrics, RecordOutput};
use futures::TryStreamExt;
use serde::{Deserialize, Serialize};
use wakeline_kernels::tracks::seconds;

use super::thin;
use crate::operators::grouping::{Size, slices};
use crate::operators::per_track::Keys;
use crate::plans::exec::{Exec, PhysicalOperator, Plan, streaming_from};

/// This much is thinned at a time: enough for many reports of each ship when they come in time order.
const WINDOW_BYTES: usize = 12 << 20;
/// Thinning is wasted on sparse tracks. After a window that keeps most of its rows, this many windows pass unseen.
const WINDOWS_OF_REST: usize = 7;

/// Thins the tracks of each partition for a grid of times with this `step`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::operators::per_track) struct Thin {
    pub keys: Keys,
    pub step: i64,
}

impl Thin {
    async fn run(
        self,
        partition: usize,
        mut input: SendableRecordBatchStream,
        task: Arc<TaskContext>,
        metrics: BaselineMetrics,
        mut out: TryEmitter<RecordBatch, DataFusionError>,
    ) -> Result<()> {
        let memory = MemoryConsumer::new(format!("ThinExec[{partition}]")).with_can_spill(true);
        let memory = memory.register(task.memory_pool());
        let (mut window, mut unseen, mut is_done) = (Vec::new(), 0, false);
        while !is_done {
            match input.try_next().await? {
                Some(batch) if unseen > 0 => {
                    unseen -= 1;
                    out.emit(batch.record_output(&metrics)).await;
                    continue;
                }
                Some(batch) => {
                    let has_room = memory.try_grow(Size::of(&batch).bytes).is_ok() && memory.size() < WINDOW_BYTES;
                    window.push(batch);
                    if has_room {
                        continue;
                    }
                }
                None if window.is_empty() => break,
                None => is_done = true,
            }
            let kept = {
                let _timer = metrics.elapsed_compute().timer();
                thin(&window, &self.keys, self.step)?
            };
            if 4 * kept.num_rows() > 3 * window.iter().map(RecordBatch::num_rows).sum::<usize>() {
                unseen = WINDOWS_OF_REST * window.len();
            }
            window.clear();
            for batch in slices(&kept, task.session_config().batch_size()) {
                out.emit(batch.record_output(&metrics)).await;
            }
            memory.free();
        }
        Ok(())
    }
}

impl PhysicalOperator for Thin {
    const NAME: &'static str = "ThinExec";
    type Shared = ();

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        Ok(streaming_from(&inputs[0], inputs[0].schema()))
    }

    fn details(node: &Exec<Self>, _: bool) -> Vec<String> {
        vec![format!("step={} s", seconds(node.operator.step))]
    }

    /// Dealing batches out to more partitions would separate the rows that this compares.
    fn wants_more_partitions(_: &Exec<Self>) -> bool {
        false
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (thin, input) = (node.operator.clone(), node.inputs[0].execute(partition, task.clone())?);
        let metrics = BaselineMetrics::new(&node.metrics, partition);
        Ok(node.output(async_try_stream(move |out| thin.run(partition, input, task, metrics, out))))
    }
}
