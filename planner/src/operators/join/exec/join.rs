//! The execution node of a spatiotemporal join.

use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result, internal_err, project_schema};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::execution::{SendableRecordBatchStream, TaskContext, async_try_stream};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::joins::utils::{ColumnIndex, build_join_schema};
use datafusion::physical_plan::metrics::{
    BaselineMetrics, ExecutionPlanMetricsSet, MetricBuilder, MetricsSet, SpillMetrics,
};
use datafusion::physical_plan::projection::{EmbeddedProjection, ProjectionExec, try_embed_projection};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, PlanProperties,
};
use tokio::sync::OnceCell;

use super::index::Index;
use super::plan::{JoinPlan, Recipe, Strategy};
use super::spill::{Block, Spilled};
use super::tile::LABEL;
use super::worker::{Metrics, Worker};
use crate::operators::join::sides::Side;

/// Joins two inputs, which are labelled by [`TileExec`](super::TileExec) if the strategy is tiles.
#[derive(Debug)]
pub(in crate::operators::join) struct JoinExec {
    pub plan: Arc<JoinPlan>,
    /// The columns of the join that are wanted, if not all.
    pub projection: Option<Vec<usize>>,
    inputs: [Arc<dyn ExecutionPlan>; 2],
    columns: Vec<ColumnIndex>,
    /// Read once by the partitions that run in this process.
    broadcast: Arc<OnceCell<Result<Broadcast, Arc<DataFusionError>>>>,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

enum Broadcast {
    Indexed { index: Box<Index>, _reservation: MemoryReservation },
    TooLarge(Spilled),
}

impl fmt::Debug for Broadcast {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Broadcast")
    }
}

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

impl JoinExec {
    pub fn new(
        inputs: [Arc<dyn ExecutionPlan>; 2],
        plan: Arc<JoinPlan>,
        projection: Option<Vec<usize>>,
    ) -> Result<Self> {
        let Recipe { schemas: [left, right], join_type, .. } = &plan.recipe;
        let (schema, mut columns) = build_join_schema(left, right, join_type);
        if let Some(projection) = &projection {
            columns = projection.iter().map(|at| columns[*at].clone()).collect();
        }
        let properties = PlanProperties::new(
            EquivalenceProperties::new(project_schema(&Arc::new(schema), projection.as_ref())?),
            Partitioning::UnknownPartitioning(
                inputs[plan.searching() as usize].output_partitioning().partition_count(),
            ),
            EmissionType::Both,
            Boundedness::Bounded,
        );
        let (broadcast, metrics) = Default::default();
        Ok(Self { plan, projection, inputs, columns, broadcast, properties: Arc::new(properties), metrics })
    }
}

impl EmbeddedProjection for JoinExec {
    fn with_projection(&self, projection: Option<Vec<usize>>) -> Result<Self> {
        let composed = match (projection, &self.projection) {
            (Some(outer), Some(inner)) => Some(outer.into_iter().map(|at| inner[at]).collect()),
            (outer, inner) => outer.or_else(|| inner.clone()),
        };
        Self::new(self.inputs.clone(), Arc::clone(&self.plan), composed)
    }
}

impl DisplayAs for JoinExec {
    fn fmt_as(&self, format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Recipe { join_type, strategy, indexed, description, .. } = &self.plan.recipe;
        let mut facts = vec![format!("type={join_type}")];
        match strategy {
            Strategy::Broadcast => facts.push("strategy=broadcast".into()),
            Strategy::Tiles { .. } => {
                facts.extend(["strategy=tiles".into(), format!("tile={}", self.plan.tile_size())])
            }
        }
        facts.extend([format!("indexed={}", indexed.name()), format!("on={description}")]);
        match format {
            DisplayFormatType::TreeRender => formatter.write_str(&facts.join("\n")),
            _ => write!(formatter, "{}: {}", self.name(), facts.join(", ")),
        }
    }
}

impl ExecutionPlan for JoinExec {
    fn name(&self) -> &str {
        "SpatiotemporalJoinExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        self.inputs.iter().collect()
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        let Recipe { schemas, join_type, indexed, strategy, .. } = &self.plan.recipe;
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

    fn apply_expressions(
        &self,
        _visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        let Ok(inputs) = children.try_into() else { return internal_err!("a join has two inputs") };
        Ok(Arc::new(Self::new(inputs, Arc::clone(&self.plan), self.projection.clone())?))
    }

    fn try_swapping_with_projection(&self, projection: &ProjectionExec) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        try_embed_projection(projection, self)
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (plan, schema, columns) = (Arc::clone(&self.plan), self.schema(), self.columns.clone());
        let metrics = Metrics {
            baseline: BaselineMetrics::new(&self.metrics, partition),
            spill: SpillMetrics::new(&self.metrics, partition),
            candidates: MetricBuilder::new(&self.metrics).counter("candidates", partition),
            matches: MetricBuilder::new(&self.metrics).counter("matches", partition),
        };
        let (indexed, broadcast) =
            (Arc::clone(&self.inputs[plan.recipe.indexed as usize]), Arc::clone(&self.broadcast));
        let searching = self.inputs[plan.searching() as usize].execute(partition, Arc::clone(&task))?;
        let batches = async_try_stream(move |output| async move {
            let mut worker = Worker { plan, schema, columns, task, metrics, output };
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
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
