//! Blocking reads of a file in any store, for parsers and decompressors that need `Read` and `Seek`.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use bytes::{Buf, Bytes};
use datafusion::common::runtime::SpawnedTask;
use datafusion::physical_plan::metrics::Count;
use object_store::GetOptions;
use object_store::local::LocalFileSystem;
use tokio::runtime::Handle;

use super::File;

/// Requests start small, since most reads only look at a header, and double while the reading is sequential.
const FIRST_REQUEST: u64 = 128 << 10;
const LARGEST_REQUEST: u64 = 8 << 20;

/// A file's bytes, up to a given end. Use it off the async threads, as in `spawn_blocking`.
pub(crate) struct FileReader {
    origin: Origin,
    position: u64,
    end: u64,
    bytes_read: Count,
}

enum Origin {
    Disk(BufReader<std::fs::File>),
    Store(Box<Requests>),
}

impl FileReader {
    /// Opens `range` of `file`, and counts what is read in `bytes_read`.
    pub fn open(file: &File, range: Range<u64>, bytes_read: Count) -> io::Result<Self> {
        let origin = if file.store_url.as_str().starts_with("file:") {
            let mut disk = std::fs::File::open(LocalFileSystem::new().path_to_filesystem(&file.meta.location)?)?;
            disk.seek(SeekFrom::Start(range.start))?;
            Origin::Disk(BufReader::new(disk))
        } else {
            let runtime = Handle::try_current().map_err(io::Error::other)?;
            let file = file.clone();
            Origin::Store(Box::new(Requests {
                file,
                runtime,
                received: Bytes::new(),
                ahead: None,
                size: FIRST_REQUEST,
            }))
        };
        Ok(Self { origin, position: range.start, end: range.end.min(file.meta.size), bytes_read })
    }
}

impl Read for FileReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.end.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let count = match &mut self.origin {
            Origin::Disk(disk) => disk.read(&mut buffer[..wanted])?,
            Origin::Store(requests) => requests.read(&mut buffer[..wanted], self.position..self.end)?,
        };
        if count == 0 {
            return Err(io::Error::other("it became shorter during the query. Run the query again"));
        }
        self.position += count as u64;
        self.bytes_read.add(count);
        Ok(count)
    }
}

impl Seek for FileReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.end.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        let position = position.ok_or(io::ErrorKind::InvalidInput)?;
        let step = position.wrapping_sub(self.position) as i64;
        match &mut self.origin {
            Origin::Disk(disk) => disk.seek_relative(step)?,
            Origin::Store(requests) => requests.skip(step),
        }
        self.position = position;
        Ok(position)
    }
}

/// Range requests to an object store, one ahead of the reader.
struct Requests {
    file: File,
    runtime: Handle,
    received: Bytes,
    ahead: Option<SpawnedTask<object_store::Result<Bytes>>>,
    size: u64,
}

impl Requests {
    fn read(&mut self, buffer: &mut [u8], unread: Range<u64>) -> io::Result<usize> {
        if self.received.is_empty() {
            let request = self.ahead.take().unwrap_or_else(|| self.request(unread.clone()));
            self.received = self.runtime.block_on(request).map_err(io::Error::other)??;
            let rest = unread.start + self.received.len() as u64..unread.end;
            let is_sequential = self.size > 2 * FIRST_REQUEST;
            self.ahead = (is_sequential && !rest.is_empty()).then(|| self.request(rest));
        }
        let count = buffer.len().min(self.received.len());
        self.received.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }

    fn request(&mut self, unread: Range<u64>) -> SpawnedTask<object_store::Result<Bytes>> {
        let range = unread.start..unread.end.min(unread.start + self.size);
        self.size = (self.size * 2).min(LARGEST_REQUEST);
        let File { store, meta, .. } = self.file.clone();
        // A strong tag makes the store refuse a file that was replaced between two requests.
        let if_match = meta.e_tag.filter(|tag| !tag.starts_with("W/"));
        let options = GetOptions { range: Some(range.into()), if_match, ..GetOptions::default() };
        let _inside = self.runtime.enter();
        SpawnedTask::spawn(async move { store.get_opts(&meta.location, options).await?.bytes().await })
    }

    fn skip(&mut self, step: i64) {
        match usize::try_from(step) {
            Ok(step) if step <= self.received.len() => self.received.advance(step),
            _ => (self.received, self.ahead, self.size) = (Bytes::new(), None, FIRST_REQUEST),
        }
    }
}
