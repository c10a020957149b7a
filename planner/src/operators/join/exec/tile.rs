//! Labels each row with the buckets of its tiles, so that a shuffle by label brings together the rows that can match.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use datafusion::arrow::compute::take_record_batch;
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::hash_utils::create_hashes;
use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::metrics::{BaselineMetrics, RecordOutput};
use datafusion::physical_plan::repartition::REPARTITION_RANDOM_STATE;
use datafusion::physical_plan::{ExecutionPlan, PlanProperties};
use futures::StreamExt;
use wakeline_kernels::proximity::{Buckets, Tiling};

use super::plan::{JoinPlan, Strategy};
use crate::operators::join::sides::Side;
use crate::plans::exec::{Exec, PhysicalOperator, Plan, streaming_from};

/// The name of the added column, which comes last.
pub(super) const LABEL: &str = "__tile";

/// Gives each row once for each of its buckets.
#[derive(Debug, Clone)]
pub(in crate::operators::join) struct LabelTiles {
    pub plan: Arc<JoinPlan>,
    pub side: Side,
}

/// For each bucket, the rows of a batch that it needs. `labels` are those that an earlier shuffle gave the rows.
pub(super) fn deal(
    plan: &JoinPlan,
    side: Side,
    batch: &RecordBatch,
    labels: Option<&ArrayRef>,
    tiling: &Tiling,
) -> Result<Vec<Vec<u32>>> {
    let shapes = plan.readers[side as usize].read(batch, labels)?;
    let near = plan.near.filter(|_| side == plan.recipe.indexed).map(|near| near.reversed());
    let is_kept = side.lone_rows(plan.recipe.join_type).is_some();
    let mut dealt = vec![Vec::new(); tiling.buckets()];
    for row in 0..batch.num_rows() {
        let buckets = shapes.buckets(row, tiling, near.as_ref());
        buckets.iter().for_each(|bucket| dealt[bucket].push(row as u32));
        // A row that is nowhere matches nothing, but an outer or anti join still reports it.
        if is_kept && buckets == Buckets::default() {
            dealt[row % tiling.buckets()].push(row as u32);
        }
    }
    Ok(dealt)
}

/// The bucket that a label stands for.
pub(super) fn bucket_of(label: u32) -> usize {
    label as usize % Buckets::MOST
}

/// A hash shuffle by the buckets' own numbers would send some to one partition and leave others idle. So this finds a
/// label for each bucket that hashes to a partition of its own. Only speed depends on that, since rows meet only under
/// the same label.
fn labels(buckets: usize) -> Result<Vec<u32>> {
    let candidates = 64 * buckets * Buckets::MOST;
    let column: ArrayRef = Arc::new(UInt32Array::from_iter_values(0..candidates as u32));
    let mut hashes = vec![0; candidates];
    create_hashes([&column], REPARTITION_RANDOM_STATE.random_state(), &mut hashes)?;
    let label = |bucket: usize| {
        let lands_apart = |label: &usize| hashes[*label] % buckets as u64 == bucket as u64;
        (bucket..candidates).step_by(Buckets::MOST).find(lands_apart).unwrap_or(bucket) as u32
    };
    Ok((0..buckets).map(label).collect())
}

impl PhysicalOperator for LabelTiles {
    const NAME: &'static str = "TileExec";
    type Shared = ();

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        let mut fields = inputs[0].schema().fields().to_vec();
        fields.push(Arc::new(Field::new(LABEL, DataType::UInt32, false)));
        Ok(streaming_from(&inputs[0], Arc::new(Schema::new(fields))))
    }

    fn details(node: &Exec<Self>, _: bool) -> Vec<String> {
        vec![format!("tile={}", node.operator.plan.tile_size())]
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let Self { plan, side } = node.operator.clone();
        let (Strategy::Tiles { buckets }, Some(tiling)) = (plan.recipe.strategy, plan.shuffle()) else {
            return internal_err!("a broadcast join has no tiles");
        };
        let (schema, labels) = (node.schema(), labels(buckets)?);
        let metrics = BaselineMetrics::new(&node.metrics, partition);
        let labelled = node.inputs[0].execute(partition, task)?.map(move |batch| {
            let (batch, _timer) = (batch?, metrics.elapsed_compute().timer());
            let dealt = deal(&plan, side, &batch, None, &tiling)?;
            let labels = dealt.iter().zip(&labels).flat_map(|(rows, label)| std::iter::repeat_n(*label, rows.len()));
            let mut columns = take_record_batch(&batch, &UInt32Array::from(dealt.concat()))?.into_parts().1;
            columns.push(Arc::new(UInt32Array::from(labels.collect::<Vec<_>>())));
            Ok(RecordBatch::try_new(Arc::clone(&schema), columns)?.record_output(&metrics))
        });
        Ok(node.output(labelled))
    }
}
