//! Has `unnest` copy the other columns of a row a few megabytes at a time.
//!
//! DataFusion 55 copies them for every item of a list at once, outside the memory limit. This takes 10 GB:
//!
//! ```sql
//! SELECT unnest(range(100000)), text FROM (SELECT repeat('x', 100000) AS text)
//! ```
//!
//! So DataFusion unnests with row numbers in place of the columns that vary in size, and we then fetch their values.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch, UInt32Array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef, UInt32Type};
use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext, async_try_stream};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet, MetricsSet, RecordOutput};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::unnest::UnnestExec;
use futures::{TryStreamExt, stream};

use crate::operators::grouping::{Size, batch_of, may_be_large, varying_bytes, weight_at};
use crate::operators::runner::{Plan, Runner, Supplies, supplied};

#[derive(Clone)]
struct Unnest {
    input: Plan,
    schema: SchemaRef,
    /// The place in the input and in the output of each column that is fetched afterwards.
    fetched: Vec<(usize, usize)>,
    /// DataFusion's node, with row numbers in those columns.
    by_numbers: Plan,
    metrics: ExecutionPlanMetricsSet,
}

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let Some(unnest) = node.downcast_ref::<UnnestExec>() else { return Ok(None) };
    let (lists, structs) = (unnest.list_column_indices(), unnest.struct_column_indices());
    let (input, schema) = (Arc::clone(unnest.input()), node.schema());
    let (mut fetched, mut outputs) = (Vec::new(), 0);
    for (place, field) in input.schema().fields().iter().enumerate() {
        outputs += match (field.data_type(), lists.iter().filter(|list| list.index_in_input_schema == place).count()) {
            (DataType::Struct(fields), 0) if structs.contains(&place) => fields.len(),
            (kind, 0) if may_be_large(kind) || matches!(kind, DataType::Utf8 | DataType::LargeUtf8) => {
                fetched.push((place, outputs));
                1
            }
            (_, depths) => depths.max(1),
        };
    }
    if lists.is_empty() || fetched.is_empty() || outputs != schema.fields().len() {
        return Ok(None);
    }
    let numbered_input = with_numbers(&input.schema(), fetched.iter().map(|(from, _)| *from));
    let by_numbers = Arc::new(UnnestExec::new(
        supplied(Arc::new(EmptyExec::new(numbered_input)), 0)?,
        lists.to_vec(),
        structs.to_vec(),
        with_numbers(&schema, fetched.iter().map(|(_, to)| *to)),
        unnest.options().clone(),
    )?);
    Ok(Some(Box::new(Unnest { input, schema, fetched, by_numbers, metrics: ExecutionPlanMetricsSet::new() })))
}

fn with_numbers(schema: &Schema, places: impl Iterator<Item = usize>) -> SchemaRef {
    let mut fields = schema.fields().to_vec();
    for place in places {
        fields[place] = Arc::new(Field::new(fields[place].name(), DataType::UInt32, false));
    }
    Arc::new(Schema::new(fields))
}

impl Unnest {
    fn unnest_numbers(&self, batch: &RecordBatch, task: &TaskContext) -> Result<SendableRecordBatchStream> {
        let numbers: ArrayRef = Arc::new(UInt32Array::from_iter_values(0..batch.num_rows() as u32));
        let mut columns = batch.columns().to_vec();
        self.fetched.iter().for_each(|(from, _)| columns[*from] = Arc::clone(&numbers));
        let schema = self.by_numbers.children()[0].schema();
        let numbered = stream::iter([batch_of(&schema, columns, batch.num_rows())]);
        // One node would gather a set of metrics for every batch.
        let fresh = Arc::clone(&self.by_numbers).reset_state()?;
        Supplies::new(task).stream(Box::pin(RecordBatchStreamAdapter::new(schema, numbered))).run(&fresh, 0)
    }

    fn fetch_values(&self, unnested: &RecordBatch, source: &RecordBatch) -> Result<RecordBatch> {
        let mut columns = unnested.columns().to_vec();
        for &(from, to) in &self.fetched {
            columns[to] = take(source.column(from), unnested.column(to), None)?;
        }
        batch_of(&self.schema, columns, unnested.num_rows())
    }
}

impl Runner for Unnest {
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let mut input = self.input.execute(partition, Arc::clone(&task))?;
        let (unnest, metrics) = (self.clone(), BaselineMetrics::new(&self.metrics, partition));
        let batches = async_try_stream(move |mut output| async move {
            let full = Size::of_full_batch(&task);
            while let Some(source) = input.try_next().await? {
                let weights = varying_bytes(unnest.fetched.iter().map(|(from, _)| source.column(*from)));
                let mut pieces = unnest.unnest_numbers(&source, &task)?;
                while let Some(piece) = pieces.try_next().await? {
                    let numbers = piece.column(unnest.fetched[0].1).as_primitive::<UInt32Type>();
                    for rows in full.cut(numbers.len(), |row| weight_at(&weights, numbers.value(row) as usize)) {
                        let timer = metrics.elapsed_compute().timer();
                        let batch = unnest.fetch_values(&piece.slice(rows.start, rows.len()), &source)?;
                        timer.done();
                        output.emit(batch.record_output(&metrics)).await;
                    }
                }
            }
            Ok(())
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&self.schema), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }
}
