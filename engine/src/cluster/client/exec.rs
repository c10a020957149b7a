//! The node that stands for a job on the cluster.

use std::fmt;
use std::sync::{Arc, OnceLock};

use ballista_core::serde::protobuf::{JobStageMetrics, KeyValuePair, OperatorMetricsSet, OperatorWithMetrics};
use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::execution::TaskContext;
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::metrics::{MetricValue, MetricsSet};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning, PlanProperties,
    SendableRecordBatchStream,
};
use futures::{TryStreamExt, stream};
use wakeline_planner::batch_of;
use wakeline_planner::exec::Plan;

use super::{Cluster, job, stages};
use crate::io::report::Tally;

/// Runs its input on the cluster, and streams the result as one partition.
#[derive(Debug, Clone)]
pub struct ClusterExec {
    cluster: Arc<Cluster>,
    input: Plan,
    settings: Vec<KeyValuePair>,
    properties: Arc<PlanProperties>,
    /// The stages as they ran.
    stages: Arc<OnceLock<Vec<JobStageMetrics>>>,
}

impl ClusterExec {
    pub(super) fn new(cluster: Arc<Cluster>, input: Plan, options: &ConfigOptions) -> Self {
        let settings = options.entries().into_iter().map(|entry| KeyValuePair { key: entry.key, value: entry.value });
        let properties = properties(&input);
        Self { cluster, input, settings: settings.collect(), properties, stages: Arc::default() }
    }
}

fn properties(input: &Plan) -> Arc<PlanProperties> {
    let equivalences = match input.output_partitioning().partition_count() {
        1 => input.equivalence_properties().clone(),
        _ => EquivalenceProperties::new(input.schema()),
    };
    let one = Partitioning::UnknownPartitioning(1);
    Arc::new(PlanProperties::new(equivalences, one, EmissionType::Final, Boundedness::Bounded))
}

fn metrics_of(operator: &OperatorWithMetrics) -> MetricsSet {
    OperatorMetricsSet { metrics: operator.metrics.clone() }.try_into().unwrap_or_default()
}

/// The named counts of every stage, such as `skipped_rows`.
fn counts(stages: &[JobStageMetrics]) -> MetricsSet {
    let mut counts = MetricsSet::new();
    for operator in stages.iter().flat_map(|stage| &stage.operators) {
        for metric in metrics_of(operator).iter() {
            if matches!(metric.value(), MetricValue::Count { count, .. } if count.value() > 0) {
                counts.push(Arc::clone(metric));
            }
        }
    }
    counts
}

impl DisplayAs for ClusterExec {
    fn fmt_as(&self, format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        if format != DisplayFormatType::TreeRender {
            write!(formatter, "ClusterExec: ")?;
        }
        write!(formatter, "scheduler={}", self.cluster.scheduler)?;
        for stage in self.stages.get().into_iter().flatten() {
            write!(formatter, "\n  stage {}, partitions={}", stage.stage_id, stage.partitions)?;
            for operator in &stage.operators {
                let indent = "  ".repeat(operator.depth as usize + 2);
                let metrics = metrics_of(operator).aggregate_by_name().sorted_for_display().timestamps_removed();
                write!(formatter, "\n{indent}{}, metrics=[{metrics}]", operator.operator_desc)?;
            }
        }
        if self.stages.get().is_some() {
            write!(formatter, "\n  all stages")?;
        }
        Ok(())
    }
}

impl ExecutionPlan for ClusterExec {
    fn name(&self) -> &str {
        "ClusterExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    /// `EXPLAIN` shows the input. Once it has run, `EXPLAIN ANALYZE` shows the stages instead.
    fn children(&self) -> Vec<&Plan> {
        if self.stages.get().is_some() { Vec::new() } else { vec![&self.input] }
    }

    fn apply_expressions(
        &self,
        _visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        let input = children.pop().unwrap_or_else(|| Arc::clone(&self.input));
        Ok(Arc::new(Self { properties: properties(&input), input, stages: Arc::default(), ..Self::clone(&self) }))
    }

    fn execute(&self, _partition: usize, _task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let Self { cluster, input, settings, stages, .. } = self.clone();
        let batches = stream::once(async move {
            let plan = cluster.codec.encode(&stages::prepare(input)?)?;
            let outcome = job::run(&cluster.scheduler, plan, settings).await?;
            let tally = Tally::new("rows_fetched");
            tally.add_notices(&counts(&outcome.stages));
            tally.watch(None);
            stages.get_or_init(|| outcome.stages);
            Result::<_>::Ok(outcome.batches)
        });
        // Field metadata does not survive the trip, so each batch takes the schema that was planned.
        let schema = self.schema();
        let batches = batches
            .try_flatten()
            .and_then(move |batch| std::future::ready(batch_of(&schema, batch.columns().to_vec(), batch.num_rows())));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        self.stages.get().map(|stages| counts(stages))
    }
}
