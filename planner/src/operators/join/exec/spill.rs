//! Holds the indexed side in memory as far as the pool allows, and on disk beyond that.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, UInt32Array};
use datafusion::arrow::compute::{concat_batches, take_record_batch};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, SpillFile, TaskContext};
use datafusion::physical_plan::{EmptyRecordBatchStream, SpillManager};
use futures::{StreamExt, TryStreamExt, stream};

use super::index::{Index, labels_of};
use super::plan::JoinPlan;
use super::tile::deal;
use crate::operators::grouping::{read_again, total_bytes};
use crate::operators::join::sides::Side;

/// What the grid takes for a row while it is built, and what the tree takes for a box.
const PLACE_BYTES: usize = 112;
const BOX_BYTES: usize = 256;
/// A block's rows are copied into one batch, whose strings must stay within 32-bit offsets.
const MOST_BLOCK_BYTES: usize = i32::MAX as usize;
/// How much is gathered before it is dealt to the files, so that each gets a batch worth writing.
const SCATTER_BYTES: usize = 4 << 20;

/// Rows to be indexed together, and the memory that is reserved for that.
pub(super) struct Block {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    reservation: MemoryReservation,
    /// Whether these are the last rows of their stream.
    pub is_last: bool,
}

impl Block {
    /// Reads until the stream ends or the pool refuses. The batch that was refused is included, so that even the
    /// smallest pool makes progress.
    pub async fn load(plan: &JoinPlan, input: &mut SendableRecordBatchStream, task: &TaskContext) -> Result<Self> {
        let reservation = MemoryConsumer::new("SpatiotemporalJoin").with_can_spill(true).register(task.memory_pool());
        let mut block = Self { schema: input.schema(), batches: Vec::new(), reservation, is_last: false };
        let mut data_bytes = 0;
        while let Some(batch) = input.try_next().await? {
            let bytes = total_bytes(batch.columns());
            // The rows and their copy; polygons are also held decoded and prepared.
            let copies = if plan.encloses[plan.recipe.indexed as usize] { 6 } else { 2 };
            let needed = copies * bytes + batch.num_rows() * if plan.near.is_some() { PLACE_BYTES } else { BOX_BYTES };
            block.batches.push(batch);
            data_bytes += bytes;
            if data_bytes + 2 * bytes > MOST_BLOCK_BYTES || block.reservation.try_grow(needed).is_err() {
                return Ok(block);
            }
        }
        Ok(Self { is_last: true, ..block })
    }

    /// Indexes the rows. The reservation is to be held for as long as the index.
    pub fn index(self, plan: &JoinPlan) -> Result<(Index, MemoryReservation)> {
        let rows = concat_batches(&self.schema, &self.batches)?;
        drop(self.batches);
        Ok((Index::new(plan, rows)?, self.reservation))
    }

    /// These rows, and then the rest of their stream.
    pub fn followed_by(self, rest: SendableRecordBatchStream) -> SendableRecordBatchStream {
        read_again(self.batches, self.reservation, rest)
    }
}

/// Rows on disk, which can be read any number of times.
#[derive(Clone)]
pub(in crate::operators::join) struct Spilled {
    manager: SpillManager,
    file: Option<Arc<dyn SpillFile>>,
}

impl Spilled {
    pub fn read(&self) -> Result<SendableRecordBatchStream> {
        match &self.file {
            Some(file) => self.manager.read_spill_as_stream_unbuffered(Arc::clone(file), None),
            None => Ok(Box::pin(EmptyRecordBatchStream::new(Arc::clone(self.manager.schema())))),
        }
    }

    /// Writes one side to `parts` files by tile, so that a row's partners are all in the other side's same part.
    pub(super) async fn scatter(
        plan: &JoinPlan,
        side: Side,
        input: SendableRecordBatchStream,
        parts: usize,
        manager: SpillManager,
    ) -> Result<Vec<Self>> {
        let (tiling, mut input) = (plan.tiling(parts, 1), input.fuse());
        let files = (0..parts).map(|_| manager.create_in_progress_file("spilling a spatiotemporal join"));
        let mut files = files.collect::<Result<Vec<_>>>()?;
        while let Some(batch) = gather(&mut input).await? {
            if let [only] = &mut files[..] {
                only.append_batch(&batch)?;
                continue;
            }
            for (file, rows) in files.iter_mut().zip(deal(plan, side, &batch, labels_of(plan, &batch), &tiling)?) {
                if !rows.is_empty() {
                    file.append_batch(&take_record_batch(&batch, &UInt32Array::from(rows))?)?;
                }
            }
        }
        files.iter_mut().map(|file| Ok(Self { manager: manager.clone(), file: file.finish()? })).collect()
    }
}

/// The next few batches as one.
async fn gather(input: &mut stream::Fuse<SendableRecordBatchStream>) -> Result<Option<RecordBatch>> {
    let (mut batches, mut bytes) = (Vec::new(), 0);
    while bytes < SCATTER_BYTES
        && let Some(batch) = input.try_next().await?
    {
        bytes += total_bytes(batch.columns());
        batches.push(batch);
    }
    Ok((!batches.is_empty()).then(|| concat_batches(&input.get_ref().schema(), &batches)).transpose()?)
}
