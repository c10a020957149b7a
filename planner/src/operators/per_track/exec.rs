//! The execution node.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_err};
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
use super::job::{Job, Output};
use super::stream::Partition;
use super::thin::ThinExec;
use crate::operators::lookup::{Loader, side_by_side};

/// Runs one job on every partition of an input that is distributed by id.
#[derive(Debug)]
pub(super) struct TrackExec {
    pub job: Arc<Job>,
    input: Arc<dyn ExecutionPlan>,
    reference: Option<Loader>,
    outputs: Vec<Output>,
    id_columns: Vec<usize>,
    /// Whether each id's rows arrive together, so that nothing needs to be buffered.
    input_is_grouped: bool,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

impl TrackExec {
    pub fn new(job: Arc<Job>, inputs: &[Arc<dyn ExecutionPlan>]) -> Result<Self> {
        let (input, reference) = match (inputs, &job.reference) {
            ([input], None) => (input.clone(), None),
            ([input, table], Some(role)) => (input.clone(), Some(Loader::new(role.clone(), table.clone()))),
            _ => return internal_err!("{job} cannot have {} inputs", inputs.len()),
        };
        let columns = side_by_side(&input.schema(), inputs.get(1).map(|table| table.schema()).as_deref());
        let outputs = job.outputs(&columns);
        let id_columns = job.keys.id_columns(&input.schema())?;
        let input_is_grouped = is_grouped(input.as_ref(), &id_columns);
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(job.schema(&columns))),
            partitioning(&job, &outputs, &input),
            if input_is_grouped { EmissionType::Incremental } else { EmissionType::Final },
            match input.boundedness() {
                Boundedness::Bounded => Boundedness::Bounded,
                Boundedness::Unbounded { .. } => Boundedness::Unbounded { requires_infinite_memory: true },
            },
        );
        let (properties, metrics) = (Arc::new(properties), ExecutionPlanMetricsSet::new());
        Ok(Self { job, input, reference, outputs, id_columns, input_is_grouped, properties, metrics })
    }

    fn ids(&self) -> Vec<Arc<dyn PhysicalExpr>> {
        let ids = self.job.keys.id.iter().zip(&self.id_columns);
        ids.map(|(name, &column)| Arc::new(Column::new(name, column)) as _).collect()
    }
}

/// The input's hash partitioning, if the output still has the ids that it is on.
fn partitioning(job: &Job, outputs: &[Output], input: &Arc<dyn ExecutionPlan>) -> Partitioning {
    let (schema, count) = (input.schema(), input.output_partitioning().partition_count());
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
        let copy_of = |id: &String| track.outputs.iter().position(|output| output.source() == Some(id));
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
        let whole = self.reference.as_ref().map(|_| Distribution::SinglePartition);
        InputDistributionRequirements::new(
            [Distribution::KeyPartitioned(self.ids())].into_iter().chain(whole).collect(),
        )
    }

    /// A small input stays in one partition, and is not worth shuffling once it is grouped.
    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        [!self.input_is_grouped].into_iter().chain(self.reference.as_ref().map(|_| false)).collect()
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        [&self.input].into_iter().chain(self.reference.as_ref().map(|loader| &loader.input)).collect()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(Self::new(self.job.clone(), &children)?))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let input = self.input.execute(partition, task.clone())?;
        let reference = self.reference.as_ref().map(|loader| loader.get(&task));
        let work = Partition::new(self.job.clone(), self.outputs.clone(), task, &self.metrics, partition);
        Ok(work.run(input, reference, self.input_is_grouped, self.input.output_partitioning().partition_count()))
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
        let (job, exec) = (node.job.clone(), TrackExec::new(node.job.clone(), inputs)?);
        Ok(Some(Arc::new(match job.step.get().thinning_step(&exec.schema()).filter(|_| !exec.input_is_grouped) {
            Some(step) => TrackExec::new(job.clone(), &[ThinExec::plan(job.keys.clone(), step, exec.input)])?,
            None => exec,
        })))
    }
}
