//! Makes, cuts and joins batches.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, RecordBatchOptions, make_array};
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::common::Result;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::execution::{SendableRecordBatchStream, async_try_stream};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use super::Size;

/// The bytes of one row, from the result of [`varying_bytes`](super::varying_bytes).
pub(crate) fn weight_at(weights: &[usize], row: usize) -> usize {
    weights.get(row).copied().unwrap_or(0)
}

/// A batch of so many `rows`, even if it has no columns.
pub fn batch_of(schema: &SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    Ok(RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options)?)
}

/// A batch in slices of at most so many `rows`.
pub(crate) fn slices(batch: &RecordBatch, rows: usize) -> impl Iterator<Item = RecordBatch> {
    (0..batch.num_rows()).step_by(rows).map(move |start| batch.slice(start, rows.min(batch.num_rows() - start)))
}

/// Batches that were read ahead, and then the `rest` of their stream. Their `memory` is given back as they are taken.
pub(crate) fn read_again(
    held: Vec<RecordBatch>,
    memory: MemoryReservation,
    rest: SendableRecordBatchStream,
) -> SendableRecordBatchStream {
    memory.resize(held.iter().map(|batch| Size::of(batch).bytes).sum());
    let held = stream::iter(held).inspect(move |batch| memory.shrink(Size::of(batch).bytes));
    Box::pin(RecordBatchStreamAdapter::new(rest.schema(), held.map(Ok).chain(rest)))
}

/// The same rows in the same order, with small batches joined until they are at least half `full`.
pub(crate) fn regrouped(mut input: SendableRecordBatchStream, full: Size) -> SendableRecordBatchStream {
    let schema = input.schema();
    let batches = async_try_stream(move |mut output| async move {
        let (schema, mut held, mut held_size) = (input.schema(), Vec::new(), Size::default());
        let join = |held: &mut Vec<RecordBatch>, size: &mut Size| {
            *size = Size::default();
            compacted(&concat_batches(&schema, &std::mem::take(held))?)
        };
        while let Some(batch) = input.try_next().await? {
            if held.is_empty() && 2 * batch.num_rows() >= full.rows {
                output.emit(batch).await;
                continue;
            }
            let size = Size::of(&batch);
            if !held.is_empty() && !(held_size + size).is_within(full) {
                output.emit(join(&mut held, &mut held_size)?).await;
            }
            if size.rows > 0 {
                held.push(batch);
                held_size += size;
            }
            if !(held_size + held_size).is_within(full) {
                output.emit(join(&mut held, &mut held_size)?).await;
            }
        }
        if !held.is_empty() {
            output.emit(join(&mut held, &mut held_size)?).await;
        }
        Ok(())
    });
    Box::pin(RecordBatchStreamAdapter::new(schema, batches))
}

/// Views that were picked from a larger array keep all of its text alive. This gives them their own where that frees much.
pub(super) fn compacted(batch: &RecordBatch) -> Result<RecordBatch> {
    let columns = batch.columns().iter().map(|column| Ok(compact(column)?.unwrap_or_else(|| Arc::clone(column))));
    batch_of(batch.schema_ref(), columns.collect::<Result<_>>()?, batch.num_rows())
}

/// `None` if the array is fine as it is.
fn compact(array: &ArrayRef) -> Result<Option<ArrayRef>> {
    let is_sparse = |used: usize| array.get_buffer_memory_size() > 2 * (used + array.len() * size_of::<u128>());
    Ok(match array.data_type() {
        DataType::Utf8View => {
            let text = array.as_string_view();
            is_sparse(text.total_buffer_bytes_used()).then(|| Arc::new(text.gc()) as ArrayRef)
        }
        DataType::BinaryView => {
            let bytes = array.as_binary_view();
            is_sparse(bytes.total_buffer_bytes_used()).then(|| Arc::new(bytes.gc()) as ArrayRef)
        }
        kind if kind.is_nested() => {
            let data = array.to_data();
            let (mut children, mut is_changed) = (data.child_data().to_vec(), false);
            for child in &mut children {
                if let Some(compacted) = compact(&make_array(child.clone()))? {
                    (*child, is_changed) = (compacted.to_data(), true);
                }
            }
            is_changed.then(|| data.into_builder().child_data(children).build()).transpose()?.map(make_array)
        }
        _ => None,
    })
}
