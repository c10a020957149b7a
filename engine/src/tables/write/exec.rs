//! The two execution nodes of a write, which run wherever the query does.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::col;
use datafusion::physical_expr::{Distribution, LexOrdering, PhysicalSortExpr};
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::{InputDistributionRequirements, Partitioning, PhysicalExpr, PlanProperties};
use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use tokio::sync::{RwLock, watch};
use wakeline_planner::exec::{Exec, PhysicalOperator, Plan, streaming_from};

use super::files::{FileWriter, Target, entries_schema};
use super::prepare::{CELL, Preparation, REGION, TIME};
use crate::io::report::Tally;
use crate::tables::layout::Layout;

/// Applies a [`Preparation`] to each batch.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::tables) struct PrepareRows {
    pub preparation: Arc<Preparation>,
    #[serde(skip, default = "PrepareRows::new_tally")]
    tally: Arc<Tally>,
}

impl PrepareRows {
    pub fn new(layout: &Layout, batch: Option<String>) -> Self {
        let tally = Self::new_tally();
        tally.watch(None);
        Self { preparation: Arc::new(Preparation { layout: layout.clone(), batch }), tally }
    }

    fn new_tally() -> Arc<Tally> {
        Tally::new("rows_prepared")
    }

    pub fn apply(&self, rows: &RecordBatch) -> Result<RecordBatch> {
        self.tally.progress.add(rows.num_rows());
        Ok(RecordBatch::try_new(self.preparation.schema(), self.preparation.apply(rows, &self.tally)?)?)
    }
}

impl PhysicalOperator for PrepareRows {
    const NAME: &'static str = "PrepareRowsExec";
    type Shared = ();

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        Ok(streaming_from(&inputs[0], self.preparation.schema()))
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let operator = node.operator.clone();
        Ok(node.output(node.inputs[0].execute(partition, task)?.map(move |rows| operator.apply(&rows?))))
    }

    fn metrics(node: &Exec<Self>) -> Option<MetricsSet> {
        Some(node.operator.tally.metrics.clone_inner())
    }
}

/// Writes each partition of prepared rows to files, and gives their log entries.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::tables) struct WriteFiles(pub Arc<Target>);

impl WriteFiles {
    /// The node over the shuffle and the sort that it needs, for plans that no optimizer will see.
    pub fn over_unsorted(self, mut rows: Plan, partitions: usize) -> Result<Plan> {
        let partitioning =
            self.shared_by(&rows).map_or(Partitioning::RoundRobinBatch(1), |keys| Partitioning::Hash(keys, partitions));
        rows = Arc::new(RepartitionExec::try_new(rows, partitioning)?);
        if let Some(order) = self.order(&rows) {
            rows = Arc::new(SortExec::new(order, rows).with_preserve_partitioning(true));
        }
        wakeline_planner::with_stand_ins(self.over(&[rows])?)
    }

    /// The keys by which rows are shared among the writers. Without any, there is one writer.
    fn shared_by(&self, rows: &Plan) -> Option<Vec<Arc<dyn PhysicalExpr>>> {
        Some(self.keys(rows, if self.0.by_region { &[REGION] } else { &[] })).filter(|keys| !keys.is_empty())
    }

    fn order(&self, rows: &Plan) -> Option<LexOrdering> {
        LexOrdering::new(self.keys(rows, &[CELL, TIME]).into_iter().map(PhysicalSortExpr::new_default))
    }

    /// The table's partition columns, then the `others`. Prepared rows have them all.
    fn keys(&self, rows: &Plan, others: &[&str]) -> Vec<Arc<dyn PhysicalExpr>> {
        let names = self.0.layout.partitioned_by.iter().map(String::as_str).chain(others.iter().copied());
        names.flat_map(|name| col(name, &rows.schema())).collect()
    }
}

impl PhysicalOperator for WriteFiles {
    const NAME: &'static str = "WriteFilesExec";
    type Shared = Arc<Writers>;

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        Ok(streaming_from(&inputs[0], entries_schema()))
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let mut writer = FileWriter::new(Arc::clone(&node.operator.0), &task.runtime_env())?;
        let (rows, writers) = (node.inputs[0].execute(partition, task)?, Arc::clone(&node.shared));
        Ok(node.output(stream::once(async move { writers.run(rows, &mut writer).await })))
    }

    fn details(node: &Exec<Self>, _: bool) -> Vec<String> {
        vec![format!("partitioned_by=[{}]", node.operator.0.layout.partitioned_by.join(", "))]
    }

    fn distribution(node: &Exec<Self>) -> InputDistributionRequirements {
        let keys = node.operator.shared_by(&node.inputs[0]);
        InputDistributionRequirements::new(vec![
            keys.map_or(Distribution::SinglePartition, Distribution::KeyPartitioned),
        ])
    }

    fn required_order(node: &Exec<Self>) -> Option<LexOrdering> {
        node.operator.order(&node.inputs[0])
    }
}

/// The partitions of one node. The first error ends a query and perhaps its process, so it is held back until each of
/// them has deleted its files.
#[derive(Debug, Default)]
pub(in crate::tables) struct Writers {
    failure: watch::Sender<Option<Arc<DataFusionError>>>,
    /// Each writer holds a read lock while it works, so taking the write lock waits for all of them.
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

    /// An upload that is cut off might still create its file, so another writer's failure stops this one only between batches.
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
