//! One temporary file for all the buckets of a partition. DataFusion's own spill files can only be read whole, and one
//! for each bucket would run out of file handles.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom, Take, Write};
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::{Result, exec_err};
use datafusion::execution::spill_file::{SpillFile, SpillWriter};

use super::buckets::Room;

/// Pieces are joined this many at a time: fewer messages to write, and a bounded copy.
const PIECES_A_MESSAGE: usize = 64;

type Writer = BufWriter<Box<dyn SpillWriter>>;

/// A sequence of Arrow streams. The file is made by the first write, and deleted when this is dropped.
pub(super) struct Spill {
    room: Room,
    file: Option<(Arc<dyn SpillFile>, Writer)>,
    length: u64,
}

impl Spill {
    pub fn new(room: &Room) -> Self {
        Self { room: room.clone(), file: None, length: 0 }
    }

    /// Appends one or more batches, and gives their place in the file.
    pub fn write(&mut self, pieces: &[RecordBatch]) -> Result<Range<u64>> {
        let (file, writer) = match &mut self.file {
            Some(open) => open,
            None => {
                let file = self.room.disk.create_tmp_file("spilling rows")?;
                let writer = BufWriter::new(file.open_writer()?);
                self.room.metrics.spill_file_count.add(1);
                self.file.insert((file, writer))
            }
        };
        let schema = pieces[0].schema();
        let mut stream = StreamWriter::try_new(writer, &schema)?;
        for some in pieces.chunks(PIECES_A_MESSAGE) {
            let batch = concat_batches(&schema, some)?;
            stream.write(&batch)?;
            self.room.metrics.spilled_rows.add(batch.num_rows());
        }
        stream.into_inner()?.flush()?;
        let Some(end) = file.size() else { return not_local() };
        let start = std::mem::replace(&mut self.length, end);
        self.room.metrics.spilled_bytes.add((end - start) as usize);
        Ok(start..end)
    }

    /// The batches at a place that [`Self::write`] gave.
    pub fn read(&self, place: Range<u64>) -> Result<StreamReader<BufReader<Take<File>>>> {
        let Some(path) = self.file.as_ref().and_then(|(file, _)| file.path()) else { return not_local() };
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(place.start))?;
        Ok(StreamReader::try_new(BufReader::new(file.take(place.end - place.start)), None)?)
    }
}

fn not_local<T>() -> Result<T> {
    exec_err!("rows can only spill to a local folder. Set one with --temp-dir")
}
