//! Starts each partition of a join, as DataFusion's or as ours.

use std::sync::{Arc, OnceLock};

use datafusion::common::{DataFusionError, Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, async_try_stream};
use datafusion::physical_plan::limit::LimitStream;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, SpillMetrics};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{EmptyRecordBatchStream, ExecutionPlanProperties};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};

use super::left::{Kept, Left, PlainLeft, Rows};
use super::output::Output;
use super::probe::Probe;
use super::recipe::Recipe;
use crate::operators::grouping::{Room, Size, Sorter, regrouped};
use crate::operators::runner::{Plan, Runner, Supplies, holding, over_supplied_inputs, paced};

/// A left side that is read once, by whichever partitions wait for it.
type Loading = Shared<BoxFuture<'static, Result<Left, Arc<DataFusionError>>>>;

/// Runs a hash, nested-loop or cross join.
pub(crate) struct JoinRunner {
    node: Plan,
    recipe: Arc<Recipe>,
    /// DataFusion's hash join over inputs that we supply.
    hash_join: Option<Plan>,
    shared_left: OnceLock<Loading>,
    metrics: ExecutionPlanMetricsSet,
}

impl JoinRunner {
    /// `None` if the node is no such join.
    pub fn new(node: &Plan) -> Result<Option<Self>> {
        let Some(recipe) = Recipe::of(node) else { return Ok(None) };
        let hash_join = recipe.has_keys().then(|| over_supplied_inputs(node)).transpose()?;
        let (shared_left, metrics) = Default::default();
        Ok(Some(Self { node: Arc::clone(node), recipe: Arc::new(recipe), hash_join, shared_left, metrics }))
    }

    /// Starts on one partition of the left side, which so many `readers` will meet.
    fn load(&self, partition: usize, readers: usize, room: &Room, task: &Arc<TaskContext>) -> Loading {
        let input = self.node.children()[0].execute(partition, Arc::clone(task));
        let (recipe, room, task) = (Arc::clone(&self.recipe), room.clone(), Arc::clone(task));
        let left = async move { Left::load(&recipe, input?, readers, &room, &task).await };
        left.map(|left: Result<Left>| left.map_err(Arc::new)).boxed().shared()
    }
}

impl Runner for JoinRunner {
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let partitions = self.node.output_partitioning().partition_count();
        let room = Room::new(&task, partitions, SpillMetrics::new(&self.metrics, partition));
        let loading = match self.recipe.shares_left {
            true => self.shared_left.get_or_init(|| self.load(0, partitions, &room, &task)).clone(),
            false => self.load(partition, 1, &room, &task),
        };
        let right = self.node.children()[1].execute(partition, Arc::clone(&task))?;
        let waiting = Partition {
            number: partition,
            node: Arc::clone(&self.node),
            recipe: Arc::clone(&self.recipe),
            hash_join: self.hash_join.clone(),
            metrics: self.metrics.clone(),
            room,
            task,
        };
        let batches = stream::once(async move { waiting.join(loading.await.map_err(unshared)?, right) });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.node.schema(), batches.try_flatten())))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        let mut all = self.metrics.clone_inner();
        for metric in self.hash_join.as_ref().and_then(|join| join.metrics()).unwrap_or_default().iter() {
            all.push(Arc::clone(metric));
        }
        Some(all)
    }
}

fn unshared(error: Arc<DataFusionError>) -> DataFusionError {
    Arc::try_unwrap(error).unwrap_or_else(DataFusionError::Shared)
}

/// One partition of a join, while it waits for its left side.
struct Partition {
    number: usize,
    node: Plan,
    recipe: Arc<Recipe>,
    /// DataFusion's join, until this partition of it has been started.
    hash_join: Option<Plan>,
    room: Room,
    task: Arc<TaskContext>,
    metrics: ExecutionPlanMetricsSet,
}

impl Partition {
    fn join(mut self, left: Left, right: SendableRecordBatchStream) -> Result<SendableRecordBatchStream> {
        match left {
            Left::ForDataFusion(left) => self.join_as_datafusion(left, right),
            Left::ForUs(left) => self.join_our_way(left, right),
        }
    }

    fn join_as_datafusion(
        &mut self,
        left: Arc<PlainLeft>,
        right: SendableRecordBatchStream,
    ) -> Result<SendableRecordBatchStream> {
        let Some(join) = self.hash_join.take() else { return internal_err!("a join without keys has no hash join") };
        let (schema, rows) = (Arc::clone(&self.recipe.inputs[0]), Arc::clone(&left));
        let supplies = Supplies::new(&self.task).batch_size(left.batch_size).already_reserved().input(move |_| {
            let batches = stream::iter(rows.batches.take()?).map(Ok);
            Ok(paced(Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&schema), batches))))
        });
        Ok(holding(supplies.stream(right).run(&join, self.number)?, left))
    }

    fn join_our_way(&self, left: Arc<Kept>, right: SendableRecordBatchStream) -> Result<SendableRecordBatchStream> {
        let (recipe, room, task) = (Arc::clone(&self.recipe), self.room.clone(), Arc::clone(&self.task));
        let (full, metrics) = (Size::of_full_batch(&task), BaselineMetrics::new(&self.metrics, self.number));
        // A hash join promises the order of its right side, which is lost on disk.
        let lost_order = self.node.output_ordering().filter(|_| matches!(left.rows, Rows::OnDisk(_)));
        let busy = metrics.elapsed_compute().clone();
        let batches = async_try_stream(move |emitter| async move {
            let right = if recipe.has_keys() { right } else { regrouped(right, full) };
            let output = Output::new(&recipe, full, emitter, busy);
            Probe { recipe: &recipe, left: &left, room: &room, task: &task, output }.run(right).await
        });
        let mut batches = regrouped(Box::pin(RecordBatchStreamAdapter::new(self.node.schema(), batches)), full);
        if let Some(order) = lost_order {
            let sorter = Sorter::new(order.clone(), self.node.schema())?;
            batches = sorter.sort(batches, self.number, self.room.clone(), Arc::clone(&self.task));
        }
        // The limit also counts the rows that come out.
        Ok(Box::pin(LimitStream::new(batches, 0, self.node.fetch(), metrics)))
    }
}

impl Drop for Partition {
    /// The partitions of DataFusion's join wait for each other to make one filter for the right side's scan. Starting one
    /// and dropping it tells the others to go on without it, and to let its rows through.
    fn drop(&mut self) {
        if let Some(join) = self.hash_join.take().filter(|_| !self.recipe.shares_left) {
            let [left, right] = self.recipe.inputs.clone().map(|schema| Box::pin(EmptyRecordBatchStream::new(schema)));
            drop(Supplies::new(&self.task).stream(left).stream(right).run(&join, self.number));
        }
    }
}
