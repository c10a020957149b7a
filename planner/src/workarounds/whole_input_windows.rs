//! Computes a window function whose frame reaches the end of its partition a few partitions at a time.
//!
//! DataFusion 55 holds the whole input, outside the memory limit, and computes all of it in one step that cannot be
//! cancelled:
//!
//! ```sql
//! SELECT sum(value) OVER (PARTITION BY value / 10) FROM range(100000)
//! ```

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch};
use datafusion::arrow::compute::{concat, concat_batches};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::utils::evaluate_partition_ranges;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter, async_try_stream};
use datafusion::physical_expr::PhysicalSortExpr;
use datafusion::physical_plan::WindowExpr;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, RecordOutput};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::windows::WindowAggExec;
use futures::TryStreamExt;

use super::slow_frames::stoppable;
use crate::operators::grouping::{batch_of, slices};
use crate::operators::runner::{Pace, Plan, Runner};

#[derive(Clone)]
struct Window {
    /// It is sorted by the keys.
    input: Plan,
    keys: Vec<PhysicalSortExpr>,
    functions: Vec<Arc<dyn WindowExpr>>,
    schema: SchemaRef,
    metrics: ExecutionPlanMetricsSet,
}

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let Some(window) = node.downcast_ref::<WindowAggExec>() else { return Ok(None) };
    let functions = stoppable(window.window_expr(), &window.input().schema())?;
    let keys = window.partition_by_sort_keys().ok().filter(|keys| keys.len() == functions[0].partition_by().len());
    let (input, schema, metrics) = (Arc::clone(window.input()), node.schema(), ExecutionPlanMetricsSet::new());
    Ok(keys.map(|keys| Box::new(Window { input, keys, functions, schema, metrics }) as _))
}

impl Window {
    fn partitions(&self, rows: &RecordBatch) -> Result<Vec<std::ops::Range<usize>>> {
        let keys = self.keys.iter().map(|key| key.evaluate_to_sort_column(rows)).collect::<Result<Vec<_>>>()?;
        evaluate_partition_ranges(rows.num_rows(), &keys)
    }

    /// Computes and gives some whole partitions.
    async fn give(
        &self,
        batches: Vec<RecordBatch>,
        batch_size: usize,
        metrics: &BaselineMetrics,
        output: &mut TryEmitter<RecordBatch, DataFusionError>,
    ) -> Result<()> {
        let rows = concat_batches(&self.input.schema(), &batches)?;
        drop(batches);
        if rows.num_rows() == 0 {
            return Ok(());
        }
        let (partitions, mut columns, mut pace) = (self.partitions(&rows)?, rows.columns().to_vec(), Pace::start());
        for function in &self.functions {
            let mut values: Vec<ArrayRef> = Vec::with_capacity(partitions.len());
            for partition in &partitions {
                let timer = metrics.elapsed_compute().timer();
                values.push(function.evaluate(&rows.slice(partition.start, partition.len()))?);
                timer.done();
                pace.give_way().await;
            }
            columns.push(concat(&values.iter().map(|values| values.as_ref()).collect::<Vec<&dyn Array>>())?);
        }
        let result = batch_of(&self.schema, columns, rows.num_rows())?;
        for batch in slices(&result, batch_size) {
            output.emit(batch.record_output(metrics)).await;
        }
        Ok(())
    }
}

impl Runner for Window {
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let batch_size = task.session_config().batch_size();
        let mut input = self.input.execute(partition, task)?;
        let (window, metrics) = (self.clone(), BaselineMetrics::new(&self.metrics, partition));
        let batches = async_try_stream(move |mut output| async move {
            let mut held = Vec::new();
            while let Some(batch) = input.try_next().await? {
                // The batch's last partition may go on in the next one.
                let open = window.partitions(&batch)?.last().map_or(0, |last| last.start);
                if open > 0 {
                    held.push(batch.slice(0, open));
                    window.give(std::mem::take(&mut held), batch_size, &metrics, &mut output).await?;
                }
                held.push(batch.slice(open, batch.num_rows() - open));
            }
            window.give(held, batch_size, &metrics, &mut output).await
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&self.schema), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
