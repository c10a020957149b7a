//! What all our execution nodes have in common, so that each states only what is its own.

use std::fmt::{self, Debug};
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{
    Distribution, EquivalenceProperties, LexOrdering, OrderingRequirements, Partitioning, PhysicalExpr,
};
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    ChildStats, DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements,
    PlanProperties, StatisticsArgs,
};
use futures::Stream;

/// A node with all that lies below it.
pub type Plan = Arc<dyn ExecutionPlan>;

/// What an execution node does, and all that defines it apart from its inputs.
pub trait PhysicalOperator: Clone + Debug + Send + Sync + 'static {
    /// The node's name in plans.
    const NAME: &'static str;

    /// Whether rows leave in the order in which they came.
    const KEEPS_ORDER: bool = false;

    /// What the partitions that run in one process share. A node that is given new inputs starts it afresh.
    type Shared: Debug + Default + Send + Sync;

    /// The schema, partitioning and order of the output. By default they are those of the only input.
    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        Ok(Arc::clone(inputs[0].properties()))
    }

    /// The rows of one partition.
    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream>;

    /// What `EXPLAIN` shows after the name. Its tree format has room for less.
    fn details(_node: &Exec<Self>, _is_tree: bool) -> Vec<String> {
        vec![]
    }

    /// How the rows of each input must be divided among its partitions.
    fn distribution(node: &Exec<Self>) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::UnspecifiedDistribution; node.inputs.len()])
    }

    /// How the rows of each partition of its inputs must be sorted.
    fn required_order(_node: &Exec<Self>) -> Option<LexOrdering> {
        None
    }

    /// For a node that gives a row for each of its input, or may leave a few out: whether it gives them all.
    fn keeps_every_row(&self) -> Option<bool> {
        None
    }

    /// What `EXPLAIN ANALYZE` shows of it.
    fn metrics(node: &Exec<Self>) -> Option<MetricsSet> {
        Some(node.metrics.clone_inner())
    }

    /// Whether the optimizer should spread a small input over more partitions.
    fn wants_more_partitions(_node: &Exec<Self>) -> bool {
        true
    }

    /// A plan that also does the work of the `projection` above the node, if there is one.
    fn absorb(_node: &Exec<Self>, _projection: &ProjectionExec) -> Result<Option<Plan>> {
        Ok(None)
    }

    /// The node that runs this over `inputs`.
    fn over(self, inputs: &[Plan]) -> Result<Plan> {
        Ok(Arc::new(Exec::new(self, inputs)?))
    }
}

/// The execution node of an operator.
#[derive(Debug)]
pub struct Exec<O: PhysicalOperator> {
    /// What it does.
    pub operator: O,
    /// Its children.
    pub inputs: Vec<Plan>,
    /// See [`PhysicalOperator::Shared`].
    pub shared: O::Shared,
    /// What it has counted.
    pub metrics: ExecutionPlanMetricsSet,
    properties: Arc<PlanProperties>,
}

impl<O: PhysicalOperator> Exec<O> {
    pub(crate) fn new(operator: O, inputs: &[Plan]) -> Result<Self> {
        let (properties, (shared, metrics)) = (operator.properties(inputs)?, Default::default());
        Ok(Self { operator, inputs: inputs.to_vec(), shared, metrics, properties })
    }

    /// These batches as the output of a partition.
    pub fn output(
        &self,
        batches: impl Stream<Item = Result<RecordBatch>> + Send + 'static,
    ) -> SendableRecordBatchStream {
        Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches))
    }
}

/// The properties of a node that makes rows of this `schema` from each partition of `input` as it arrives.
pub fn streaming_from(input: &Plan, schema: SchemaRef) -> Arc<PlanProperties> {
    let partitioning = Partitioning::UnknownPartitioning(input.output_partitioning().partition_count());
    let unordered = EquivalenceProperties::new(schema);
    Arc::new(PlanProperties::new(unordered, partitioning, input.pipeline_behavior(), input.boundedness()))
}

impl<O: PhysicalOperator> DisplayAs for Exec<O> {
    fn fmt_as(&self, format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        let is_tree = format == DisplayFormatType::TreeRender;
        match O::details(self, is_tree) {
            details if details.is_empty() => formatter.write_str(O::NAME),
            details if is_tree => formatter.write_str(&details.join("\n")),
            details => write!(formatter, "{}: {}", O::NAME, details.join(", ")),
        }
    }
}

impl<O: PhysicalOperator> ExecutionPlan for Exec<O> {
    fn name(&self) -> &str {
        O::NAME
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        self.inputs.iter().collect()
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        self.operator.clone().over(&children)
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        O::distribution(self)
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        let (required, wants_more) = (O::distribution(self), O::wants_more_partitions(self));
        required
            .per_child_distributions()
            .map(|one| wants_more && !matches!(one, Distribution::SinglePartition))
            .collect()
    }

    fn try_swapping_with_projection(&self, projection: &ProjectionExec) -> Result<Option<Plan>> {
        O::absorb(self, projection)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        O::execute(self, partition, task)
    }

    fn metrics(&self) -> Option<MetricsSet> {
        O::metrics(self)
    }

    fn maintains_input_order(&self) -> Vec<bool> {
        vec![O::KEEPS_ORDER; self.inputs.len()]
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        vec![O::required_order(self).map(Into::into); self.inputs.len()]
    }

    fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats> {
        let request = |_| self.operator.keeps_every_row().map_or(ChildStats::Skip, |_| ChildStats::At(partition));
        self.inputs.iter().map(request).collect()
    }

    fn statistics_from_inputs(&self, inputs: &[Arc<Statistics>], _: &StatisticsArgs) -> Result<Arc<Statistics>> {
        let rows = self
            .operator
            .keeps_every_row()
            .map(|all| if all { inputs[0].num_rows } else { inputs[0].num_rows.to_inexact() });
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(rows.unwrap_or_default())))
    }
}
