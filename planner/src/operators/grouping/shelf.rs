//! Numbered lists of batches on disk, such as the parts of a join's input or the sorted runs of a sort.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use super::Room;
use super::batches::compacted;
use super::spill::Spill;
use crate::operators::runner::paced;

/// All the parts share one file. Once they are written, any number of readers can read each any number of times.
pub(crate) struct Shelf {
    schema: SchemaRef,
    file: Mutex<Spill>,
    parts: Vec<Part>,
}

#[derive(Default)]
struct Part {
    places: Vec<Range<u64>>,
    rows: usize,
}

impl Shelf {
    pub fn new(schema: SchemaRef, room: &Room) -> Self {
        Self { schema, file: Mutex::new(Spill::new(room)), parts: Vec::new() }
    }

    /// Adds an empty part, and gives its number.
    pub fn add_part(&mut self) -> usize {
        self.parts.push(Part::default());
        self.parts.len() - 1
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    pub fn rows_in(&self, part: usize) -> usize {
        self.parts[part].rows
    }

    pub fn append(&mut self, part: usize, batch: &RecordBatch) -> Result<()> {
        let place = self.file.get_mut().unwrap_or_else(PoisonError::into_inner).write(&[compacted(batch)?])?;
        self.parts[part].places.push(place);
        self.parts[part].rows += batch.num_rows();
        Ok(())
    }

    /// The batches of one part, as they were appended.
    pub fn read(self: &Arc<Self>, part: usize) -> SendableRecordBatchStream {
        let shelf = Arc::clone(self);
        let batches = stream::iter(self.parts[part].places.clone()).map(move |place| {
            let reader = shelf.file.lock().unwrap_or_else(PoisonError::into_inner).read(place)?;
            Result::<_>::Ok(stream::iter(reader.map(|batch| Result::<_>::Ok(batch?)).collect::<Vec<_>>()))
        });
        paced(Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&self.schema), batches.try_flatten())))
    }
}
