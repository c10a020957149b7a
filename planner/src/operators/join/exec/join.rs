//! The execution node of a spatiotemporal join.

use std::sync::Arc;

use datafusion::common::{DataFusionError, Result, internal_err, project_schema};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::execution::{SendableRecordBatchStream, TaskContext, async_try_stream};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::joins::utils::build_join_schema;
use datafusion::physical_plan::metrics::{BaselineMetrics, MetricBuilder, SpillMetrics};
use datafusion::physical_plan::projection::{EmbeddedProjection, ProjectionExec, try_embed_projection};
use datafusion::physical_plan::{
    ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, PlanProperties,
};
use tokio::sync::OnceCell;

use super::index::Index;
use super::plan::{JoinPlan, Recipe, Strategy};
use super::spill::{Block, Spilled};
use super::tile::LABEL;
use super::worker::{Metrics, Worker};
use crate::operators::join::gather::OutputColumns;
use crate::operators::join::sides::Side;
use crate::plans::exec::{Exec, PhysicalOperator, Plan};

/// Joins two inputs, which are labelled by [`LabelTiles`](super::LabelTiles) if the strategy is tiles.
#[derive(Debug, Clone)]
pub(in crate::operators::join) struct IndexJoin {
    pub plan: Arc<JoinPlan>,
    /// The columns of the join that are wanted, if not all.
    pub projection: Option<Vec<usize>>,
}

/// The indexed side of a broadcast join, which is read once for all the partitions that run in a process.
pub(in crate::operators::join) enum Broadcast {
    Indexed { index: Box<Index>, _reservation: MemoryReservation },
    TooLarge(Spilled),
}

wakeline_udfs::shown_as!(Debug, Broadcast, |_| "Broadcast");

impl Broadcast {
    async fn load(worker: &Worker, input: &dyn ExecutionPlan) -> Result<Self> {
        let mut input = input.execute(0, Arc::clone(&worker.task))?;
        let block = Block::load(&worker.plan, &mut input, &worker.task).await?;
        if block.is_last {
            let (index, _reservation) = worker.index(block)?;
            return Ok(Self::Indexed { index: Box::new(index), _reservation });
        }
        let mut files = worker.spill(worker.plan.recipe.indexed, block.followed_by(input), 1).await?;
        Ok(Self::TooLarge(files.swap_remove(0)))
    }
}

impl EmbeddedProjection for Exec<IndexJoin> {
    fn with_projection(&self, projection: Option<Vec<usize>>) -> Result<Self> {
        let projection = match (projection, &self.operator.projection) {
            (Some(outer), Some(inner)) => Some(outer.into_iter().map(|at| inner[at]).collect()),
            (outer, inner) => outer.or_else(|| inner.clone()),
        };
        Self::new(IndexJoin { plan: Arc::clone(&self.operator.plan), projection }, &self.inputs)
    }
}

impl PhysicalOperator for IndexJoin {
    const NAME: &'static str = "SpatiotemporalJoinExec";
    type Shared = Arc<OnceCell<Result<Broadcast, Arc<DataFusionError>>>>;

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        let [_, _] = inputs else { return internal_err!("a join has two inputs") };
        let Recipe { schemas: [left, right], join_type, .. } = &self.plan.recipe;
        let schema = project_schema(&Arc::new(build_join_schema(left, right, join_type).0), self.projection.as_ref())?;
        let partitions = inputs[self.plan.searching() as usize].output_partitioning().partition_count();
        let (unordered, partitioning) =
            (EquivalenceProperties::new(schema), Partitioning::UnknownPartitioning(partitions));
        Ok(Arc::new(PlanProperties::new(unordered, partitioning, EmissionType::Both, Boundedness::Bounded)))
    }

    fn details(node: &Exec<Self>, _: bool) -> Vec<String> {
        let Recipe { join_type, strategy, indexed, description, .. } = &node.operator.plan.recipe;
        let mut details = vec![format!("type={join_type}")];
        details.extend(match strategy {
            Strategy::Broadcast => vec!["strategy=broadcast".into()],
            Strategy::Tiles { .. } => vec!["strategy=tiles".into(), format!("tile={}", node.operator.plan.tile_size())],
        });
        details.extend([format!("indexed={}", indexed.name()), format!("on={description}")]);
        details
    }

    fn distribution(node: &Exec<Self>) -> InputDistributionRequirements {
        let Recipe { schemas, join_type, indexed, strategy, .. } = &node.operator.plan.recipe;
        if let Strategy::Tiles { .. } = strategy {
            let label = |position| Distribution::KeyPartitioned(vec![Arc::new(Column::new(LABEL, position))]);
            return InputDistributionRequirements::co_partitioned(
                schemas.iter().map(|schema| label(schema.fields().len())).collect(),
            );
        }
        // Partitions may run in different processes, so only one that sees every row can tell what never matched.
        let distribution = |side: Side| match side == *indexed || indexed.lone_rows(*join_type).is_some() {
            true => Distribution::SinglePartition,
            false => Distribution::UnspecifiedDistribution,
        };
        InputDistributionRequirements::new(Side::BOTH.map(distribution).into())
    }

    fn absorb(node: &Exec<Self>, projection: &ProjectionExec) -> Result<Option<Plan>> {
        try_embed_projection(projection, node)
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let Self { plan, projection } = node.operator.clone();
        let columns =
            OutputColumns::new(&plan.recipe.schemas, plan.recipe.join_type, projection.as_deref(), node.schema());
        let metrics = Metrics {
            baseline: BaselineMetrics::new(&node.metrics, partition),
            spill: SpillMetrics::new(&node.metrics, partition),
            candidates: MetricBuilder::new(&node.metrics).counter("candidates", partition),
            matches: MetricBuilder::new(&node.metrics).counter("matches", partition),
        };
        let (indexed, broadcast) = (Arc::clone(&node.inputs[plan.recipe.indexed as usize]), Arc::clone(&node.shared));
        let searching = node.inputs[plan.searching() as usize].execute(partition, Arc::clone(&task))?;
        let batches = async_try_stream(move |output| async move {
            let mut worker = Worker { plan, columns, task, metrics, output };
            if worker.plan.recipe.strategy != Strategy::Broadcast {
                return worker.join(indexed.execute(partition, Arc::clone(&worker.task))?, searching).await;
            }
            let load = || async { Broadcast::load(&worker, indexed.as_ref()).await.map_err(Arc::new) };
            match broadcast.get_or_init(load).await {
                Ok(Broadcast::Indexed { index, .. }) => {
                    worker.stream_past(index, searching, &mut Vec::new(), true).await
                }
                Ok(Broadcast::TooLarge(rows)) => worker.join(rows.read()?, searching).await,
                Err(error) => Err(DataFusionError::Shared(Arc::clone(error))),
            }
        });
        Ok(node.output(batches))
    }
}
