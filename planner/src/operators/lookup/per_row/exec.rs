//! The execution node, and how it is planned and sent to a cluster.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{LogicalPlan, UserDefinedLogicalNode};
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, RecordOutput};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, PlanProperties,
};
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};
use futures::{StreamExt, TryFutureExt};

use super::{Lookup, LookupNode};
use crate::codec::{PlanCodec, from_bytes, to_bytes};
use crate::operators::lookup::{Loader, Role};

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Debug)]
struct LookupExec {
    lookup: Lookup,
    input: Plan,
    reference: Loader,
    properties: Arc<PlanProperties>,
    metrics: ExecutionPlanMetricsSet,
}

fn plan(lookup: Lookup, role: Role, inputs: &[Plan]) -> Result<Plan> {
    let [input, reference] = inputs else { return internal_err!("a lookup has two inputs") };
    let properties = Arc::new(PlanProperties::new(
        EquivalenceProperties::new(Arc::new(lookup.schema(&input.schema(), &reference.schema())?)),
        Partitioning::UnknownPartitioning(input.output_partitioning().partition_count()),
        input.pipeline_behavior(),
        input.boundedness(),
    ));
    let (input, reference) = (input.clone(), Loader::new(role, reference.clone()));
    Ok(Arc::new(LookupExec { lookup, input, reference, properties, metrics: ExecutionPlanMetricsSet::new() }))
}

impl DisplayAs for LookupExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let name = if format == DisplayFormatType::TreeRender { "" } else { "LookupExec: " };
        write!(f, "{name}{}", self.reference.role.label)
    }
}

impl ExecutionPlan for LookupExec {
    fn name(&self) -> &str {
        "LookupExec"
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input, &self.reference.input]
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        plan(self.lookup.clone(), self.reference.role.clone(), &children)
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::UnspecifiedDistribution, Distribution::SinglePartition])
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (lookup, schema) = (self.lookup.clone(), self.schema());
        let (loading, metrics) = (self.reference.get(&task), BaselineMetrics::new(&self.metrics, partition));
        let input = self.input.execute(partition, task)?;
        let batches = loading.map_ok(move |reference| {
            input.map(move |batch| -> Result<_> {
                let _timer = metrics.elapsed_compute().timer();
                Ok(lookup.apply(&batch?, &reference, &schema)?.record_output(&metrics))
            })
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.try_flatten_stream())))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}

pub(in crate::operators::lookup) struct LookupPlanner;

#[async_trait]
impl ExtensionPlanner for LookupPlanner {
    async fn plan_extension(
        &self,
        _: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        _: &[&LogicalPlan],
        inputs: &[Plan],
        _: &dyn Session,
        _: &PhysicalPlanningContext,
    ) -> Result<Option<Plan>> {
        let node = node.as_any().downcast_ref::<LookupNode>();
        node.map(|node| plan(node.lookup.0.clone(), node.role.clone(), inputs)).transpose()
    }
}

#[derive(Debug)]
pub(in crate::operators::lookup) struct LookupCodec;

impl PlanCodec for LookupCodec {
    fn tag(&self) -> &'static str {
        "lookup"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        exec.downcast_ref::<LookupExec>().map(|exec| to_bytes(&(&exec.lookup, &exec.reference.role))).transpose()
    }

    fn decode_exec(&self, bytes: &[u8], inputs: &[Plan], _: &TaskContext) -> Result<Plan> {
        let (lookup, role) = from_bytes(bytes)?;
        plan(lookup, role, inputs)
    }
}
