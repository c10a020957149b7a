//! The execution node.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{LogicalPlan, UserDefinedLogicalNode};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, PlanProperties,
};
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};

use super::TrackNode;
use super::job::Job;
use super::stream::Partition;

/// Runs one job on every partition of an input that is distributed by id.
#[derive(Debug)]
pub(super) struct TrackExec {
    pub job: Arc<Job>,
    input: Arc<dyn ExecutionPlan>,
    id_columns: Vec<usize>,
    /// Whether each id's rows arrive together, so that nothing needs to be buffered.
    input_is_grouped: bool,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl TrackExec {
    pub fn new(job: Arc<Job>, input: Arc<dyn ExecutionPlan>) -> Result<Self> {
        let id_columns = job.id_columns(&input.schema())?;
        let input_is_grouped = is_grouped(input.as_ref(), &id_columns);
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(job.schema(&input.schema()))),
            partitioning(&job, &input),
            if input_is_grouped { EmissionType::Incremental } else { EmissionType::Final },
            match input.boundedness() {
                Boundedness::Bounded => Boundedness::Bounded,
                Boundedness::Unbounded { .. } => Boundedness::Unbounded { requires_infinite_memory: true },
            },
        );
        let (properties, metrics) = (Arc::new(properties), ExecutionPlanMetricsSet::new());
        Ok(Self { job, input, id_columns, input_is_grouped, properties, metrics })
    }

    fn ids(&self) -> Vec<Arc<dyn PhysicalExpr>> {
        let ids = self.job.keys.id.iter().zip(&self.id_columns);
        ids.map(|(name, &column)| Arc::new(Column::new(name, column)) as _).collect()
    }
}

/// The input's hash partitioning, if the output still has the ids that it is on.
fn partitioning(job: &Job, input: &Arc<dyn ExecutionPlan>) -> Partitioning {
    let (schema, count) = (input.schema(), input.output_partitioning().partition_count());
    let outputs = job.outputs(&schema);
    let in_output = |key: &Arc<dyn PhysicalExpr>| {
        let name = schema.field(key.downcast_ref::<Column>()?.index()).name();
        let place = outputs.iter().position(|output| output.source() == Some(name) && job.keys.id.contains(name))?;
        Some(Arc::new(Column::new(outputs[place].name(), place)) as Arc<dyn PhysicalExpr>)
    };
    let keys = match input.output_partitioning() {
        Partitioning::Hash(keys, _) => keys.iter().map(in_output).collect(),
        _ => None,
    };
    keys.map_or(Partitioning::UnknownPartitioning(count), |keys| Partitioning::Hash(keys, count))
}

/// Whether rows that are equal in these columns are adjacent in each partition of `plan`.
fn is_grouped(plan: &dyn ExecutionPlan, columns: &[usize]) -> bool {
    let index = |expr: &Arc<dyn PhysicalExpr>| expr.downcast_ref::<Column>().map(Column::index);
    let same_set = |others: &[usize]| others.len() == columns.len() && columns.iter().all(|one| others.contains(one));
    let below = |input: &Arc<dyn ExecutionPlan>, source: &dyn Fn(usize) -> Option<usize>| {
        let sources: Option<Vec<usize>> = columns.iter().map(|&column| source(column)).collect();
        sources.is_some_and(|sources| is_grouped(input.as_ref(), &sources))
    };
    if let Some(track) = plan.downcast_ref::<TrackExec>() {
        let outputs = track.job.outputs(&track.input.schema());
        let copy_of = |id: &String| outputs.iter().position(|output| output.source() == Some(id));
        track.job.keys.id.iter().map(copy_of).collect::<Option<Vec<_>>>().is_some_and(|ids| same_set(&ids))
    } else if let Some(projection) = plan.downcast_ref::<ProjectionExec>() {
        below(projection.input(), &|column| index(&projection.expr()[column].expr))
    } else if let Some(filter) = plan.downcast_ref::<FilterExec>() {
        below(filter.input(), &|column| Some(filter.projection().as_ref().map_or(column, |kept| kept[column])))
    } else {
        let sorted_by = plan.properties().output_ordering().into_iter().flat_map(|ordering| ordering.iter());
        same_set(&sorted_by.take(columns.len()).map_while(|key| index(&key.expr)).collect::<Vec<_>>())
    }
}

impl DisplayAs for TrackExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let schema = self.schema();
        let columns: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
        let (columns, input) = (columns.join(", "), if self.input_is_grouped { "grouped" } else { "unordered" });
        match format {
            DisplayFormatType::TreeRender => write!(f, "function={}\ninput={input}", self.job.step.get().name()),
            _ => write!(f, "TrackExec: {}, input={input}, columns=[{columns}]", self.job),
        }
    }
}

impl ExecutionPlan for TrackExec {
    fn name(&self) -> &str {
        "TrackExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::KeyPartitioned(self.ids())])
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.input]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(Self::new(self.job.clone(), children.swap_remove(0))?))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let input = self.input.execute(partition, task.clone())?;
        let work = Partition::new(self.job.clone(), self.schema(), task, &self.metrics, partition);
        Ok(work.run(input, self.input_is_grouped, self.input.output_partitioning().partition_count()))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}

/// Plans a [`TrackNode`] as a [`TrackExec`].
pub(super) struct TrackPlanner;

#[async_trait]
impl ExtensionPlanner for TrackPlanner {
    async fn plan_extension(
        &self,
        _: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        _: &[&LogicalPlan],
        inputs: &[Arc<dyn ExecutionPlan>],
        _: &dyn Session,
        _: &PhysicalPlanningContext,
    ) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        let Some(node) = node.as_any().downcast_ref::<TrackNode>() else { return Ok(None) };
        Ok(Some(Arc::new(TrackExec::new(node.job.clone(), inputs[0].clone())?)))
    }
}
