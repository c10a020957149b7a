//! The two execution nodes of a write, which run wherever the query does.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::col;
use datafusion::physical_expr::{
    Distribution, EquivalenceProperties, LexOrdering, OrderingRequirements, PhysicalSortExpr,
};
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, Partitioning,
    PhysicalExpr, PlanProperties,
};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::sync::{RwLock, watch};

use super::Plan;
use super::files::{FileWriter, Target, entries_schema};
use super::prepare::{CELL, Preparation, REGION, TIME};
use crate::io::report::Tally;

fn properties(schema: SchemaRef, input: &Plan) -> Arc<PlanProperties> {
    let partitioning = Partitioning::UnknownPartitioning(input.output_partitioning().partition_count());
    let (emission, boundedness) = (input.pipeline_behavior(), input.boundedness());
    Arc::new(PlanProperties::new(EquivalenceProperties::new(schema), partitioning, emission, boundedness))
}

/// Applies a [`Preparation`] to each batch.
#[derive(Debug, Clone)]
pub(in crate::tables) struct PrepareRowsExec {
    input: Plan,
    pub preparation: Arc<Preparation>,
    properties: Arc<PlanProperties>,
    tally: Arc<Tally>,
}

impl PrepareRowsExec {
    pub fn new(input: Plan, preparation: Preparation) -> Self {
        let properties = properties(preparation.schema(), &input);
        Self { input, preparation: Arc::new(preparation), properties, tally: Tally::new("rows_prepared") }
    }

    pub fn report(&self) {
        self.tally.watch(None);
    }
}

impl DisplayAs for PrepareRowsExec {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl ExecutionPlan for PrepareRowsExec {
    fn name(&self) -> &str {
        "PrepareRowsExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        let input = children.swap_remove(0);
        Ok(Arc::new(Self { properties: properties(self.schema(), &input), input, ..Self::clone(&self) }))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let this = self.clone();
        let batches = self.input.execute(partition, task)?.map(move |rows| {
            let rows = rows?;
            this.tally.progress.add(rows.num_rows());
            Ok(RecordBatch::try_new(this.schema(), this.preparation.apply(&rows, &this.tally)?)?)
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.tally.metrics.clone_inner())
    }
}

/// Writes each partition of prepared rows to files, and gives their log entries.
#[derive(Debug)]
pub(in crate::tables) struct WriteFilesExec {
    input: Plan,
    pub target: Arc<Target>,
    shared_by: Vec<Arc<dyn PhysicalExpr>>,
    order: Option<LexOrdering>,
    writers: Arc<Writers>,
    properties: Arc<PlanProperties>,
}

impl WriteFilesExec {
    pub fn new(input: Plan, target: Arc<Target>) -> Result<Self> {
        let schema = input.schema();
        let keys = |others: &[&str]| {
            let names = target.layout.partitioned_by.iter().map(String::as_str).chain(others.iter().copied());
            names.map(|name| col(name, &schema)).collect::<Result<Vec<_>>>()
        };
        let shared_by = keys(if target.by_region { &[REGION] } else { &[] })?;
        let order = LexOrdering::new(keys(&[CELL, TIME])?.into_iter().map(PhysicalSortExpr::new_default));
        Ok(Self {
            properties: properties(entries_schema(), &input),
            input,
            target,
            shared_by,
            order,
            writers: Arc::default(),
        })
    }

    /// The node over the shuffle and the sort that it needs, for plans that no optimizer will see.
    pub fn over_unsorted(mut rows: Plan, target: Target, partitions: usize) -> Result<Plan> {
        let Self { target, shared_by, order, .. } = Self::new(Arc::clone(&rows), Arc::new(target))?;
        let partitioning = match shared_by.is_empty() {
            true => Partitioning::RoundRobinBatch(1),
            false => Partitioning::Hash(shared_by, partitions),
        };
        rows = Arc::new(RepartitionExec::try_new(rows, partitioning)?);
        if let Some(order) = order {
            rows = Arc::new(SortExec::new(order, rows).with_preserve_partitioning(true));
        }
        wakeline_planner::with_stand_ins(Arc::new(Self::new(rows, target)?))
    }
}

impl DisplayAs for WriteFilesExec {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "WriteFilesExec: partitioned_by=[{}]", self.target.layout.partitioned_by.join(", "))
    }
}

impl ExecutionPlan for WriteFilesExec {
    fn name(&self) -> &str {
        "WriteFilesExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![match self.shared_by.is_empty() {
            true => Distribution::SinglePartition,
            false => Distribution::KeyPartitioned(self.shared_by.clone()),
        }])
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        vec![self.order.clone().map(Into::into)]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::new(children.swap_remove(0), Arc::clone(&self.target))?))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let mut writer = FileWriter::new(Arc::clone(&self.target), &task.runtime_env())?;
        let rows = self.input.execute(partition, task)?;
        let writers = Arc::clone(&self.writers);
        let entries = stream::once(async move { writers.run(rows, &mut writer).await });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), entries)))
    }
}

/// The partitions of one node. The first error ends a query and perhaps its process, so it is held back until each of
/// them has deleted its files.
#[derive(Debug, Default)]
struct Writers {
    failure: watch::Sender<Option<Arc<DataFusionError>>>,
    /// Each holds this to read while it works.
    working: RwLock<()>,
}

impl Writers {
    async fn run(&self, rows: SendableRecordBatchStream, writer: &mut FileWriter) -> Result<RecordBatch> {
        let working = self.working.read().await;
        let error = match self.write_all(rows, writer).await {
            Ok(entries) => return Ok(entries),
            Err(DataFusionError::Shared(error)) => error,
            Err(error) => Arc::new(error),
        };
        self.failure.send_replace(Some(Arc::clone(&error)));
        writer.abandon().await;
        drop(working);
        drop(self.working.write().await);
        Err(DataFusionError::Shared(error))
    }

    /// It gives way to another's failure only between batches, since a request that is cut off might still land.
    async fn write_all(&self, mut rows: SendableRecordBatchStream, writer: &mut FileWriter) -> Result<RecordBatch> {
        let mut failure = self.failure.subscribe();
        loop {
            if let Some(error) = failure.borrow_and_update().clone() {
                return Err(DataFusionError::Shared(error));
            }
            tokio::select! {
                _ = failure.changed() => {}
                batch = rows.try_next() => match batch? {
                    Some(batch) => writer.write(&batch).await?,
                    None => return writer.finish().await,
                },
            }
        }
    }
}
