//! The execution node, and how it is sent to a cluster.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, RecordOutput};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties};
use futures::TryStreamExt;

use super::thin;
use crate::codec::{PlanCodec, from_bytes, to_bytes};
use crate::operators::grouping::Size;
use crate::operators::per_track::Keys;

type Plan = Arc<dyn ExecutionPlan>;

/// This much is thinned at a time: enough for many reports of each ship when they come in time order.
const WINDOW_BYTES: usize = 12 << 20;
/// After a window that keeps most of its rows, this many times as many batches pass unseen.
const WINDOWS_OF_REST: usize = 7;

#[derive(Debug, Clone)]
pub(in crate::operators::per_track) struct ThinExec {
    keys: Keys,
    step: i64,
    input: Plan,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl ThinExec {
    pub fn plan(keys: Keys, step: i64, input: Plan) -> Plan {
        let partitioning = Partitioning::UnknownPartitioning(input.output_partitioning().partition_count());
        let unordered = EquivalenceProperties::new(input.schema());
        let properties = PlanProperties::new(unordered, partitioning, input.pipeline_behavior(), input.boundedness());
        Arc::new(Self { keys, step, input, properties: Arc::new(properties), metrics: ExecutionPlanMetricsSet::new() })
    }

    async fn run(
        self,
        partition: usize,
        mut input: SendableRecordBatchStream,
        task: Arc<TaskContext>,
        mut out: TryEmitter<RecordBatch, DataFusionError>,
    ) -> Result<()> {
        let (metrics, batch_rows) =
            (BaselineMetrics::new(&self.metrics, partition), task.session_config().batch_size());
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
            for start in (0..kept.num_rows()).step_by(batch_rows) {
                out.emit(kept.slice(start, batch_rows.min(kept.num_rows() - start)).record_output(&metrics)).await;
            }
            memory.free();
        }
        Ok(())
    }
}

impl DisplayAs for ThinExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let name = if format == DisplayFormatType::TreeRender { "" } else { "ThinExec: " };
        write!(f, "{name}step={} s", wakeline_kernels::tracks::seconds(self.step))
    }
}

impl ExecutionPlan for ThinExec {
    fn name(&self) -> &str {
        "ThinExec"
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (this, input) = (self.clone(), self.input.execute(partition, task.clone())?);
        let batches = async_try_stream(move |out| this.run(partition, input, task, out));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Self::plan(self.keys.clone(), self.step, children.swap_remove(0)))
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }

    /// Dealing batches out would part the rows that it compares.
    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}

#[derive(Debug)]
pub(in crate::operators::per_track) struct ThinCodec;

impl PlanCodec for ThinCodec {
    fn tag(&self) -> &'static str {
        "thin"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        exec.downcast_ref::<ThinExec>().map(|exec| to_bytes(&(&exec.keys, exec.step))).transpose()
    }

    fn decode_exec(&self, bytes: &[u8], inputs: &[Plan], _: &TaskContext) -> Result<Plan> {
        let (keys, step) = from_bytes(bytes)?;
        Ok(ThinExec::plan(keys, step, inputs[0].clone()))
    }
}
