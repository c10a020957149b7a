//! Unpacks what a file holds: plain, gzip, zstd or a member of a zip, in any encoding. Content decides, never the name.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use datafusion::common::DataFusionError;
use datafusion::physical_plan::metrics::Count;
use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::reader::FileReader;
use super::{File, text, unreadable};

/// A blocking stream of bytes.
pub(crate) type Stream = Box<dyn Read + Send>;

const CHUNK_BYTES: usize = 256 << 10;
const CHUNKS_AHEAD: usize = 4;
/// More wrappers than this around one text are refused.
const MOST_WRAPPERS: usize = 4;

/// What the first bytes of a file say about unpacking it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Signature {
    /// Like a zip, it is read from its end, which cannot be done inside an archive.
    Parquet,
    Zip,
    Gzip,
    Zstd,
    Utf16,
    /// An archive that we do not open, by name.
    Unsupported(&'static str),
    Plain,
}

impl Signature {
    fn of(start: &[u8]) -> Self {
        match start {
            [b'P', b'A', b'R', b'1', ..] => Self::Parquet,
            [b'P', b'K', 3 | 5, 4 | 6, ..] => Self::Zip,
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Unsupported("bzip2"),
            [0xfd, b'7', b'z', b'X', ..] => Self::Unsupported("xz"),
            [b'7', b'z', 0xbc, 0xaf, ..] => Self::Unsupported("7z"),
            [b'R', b'a', b'r', b'!', ..] => Self::Unsupported("RAR"),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Unsupported("Excel"),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Self::Unsupported("UTF-32"),
            _ if text::utf16_of(start).is_some() => Self::Utf16,
            _ => Self::Plain,
        }
    }
}

/// A file of a zip archive.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Member {
    pub index: usize,
    pub name: String,
    pub packed_bytes: u64,
}

impl Member {
    /// The files in a file that begins with `start`, if that is a zip archive.
    pub fn all_in(file: &File, start: &[u8]) -> io::Result<Option<Vec<Self>>> {
        if Signature::of(start) != Signature::Zip {
            return Ok(None);
        }
        let (mut archive, mut members) = (ZipArchive::new(whole(file, Count::new())?).map_err(damaged)?, Vec::new());
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(damaged)?;
            let (name, packed_bytes) = (entry.name().map_err(damaged)?.into_owned(), entry.compressed_size());
            members.extend(entry.is_file().then_some(Self { index, name, packed_bytes }));
        }
        Ok(Some(members))
    }
}

/// How a document lies in its file. It travels to the executors.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Packing {
    pub member: Option<Member>,
    /// Whether its bytes are the file's own, so that any range of it can be read.
    pub is_plain: bool,
    pub is_compressed: bool,
    /// The encoding that the user named.
    pub encoding: Option<String>,
}

impl Packing {
    /// That of a file which begins with `start`, and holds one document.
    pub fn of(start: &[u8]) -> Self {
        let signature = Signature::of(start);
        let is_compressed = !matches!(signature, Signature::Plain | Signature::Utf16);
        Self { is_plain: signature == Signature::Plain, is_compressed, ..Self::default() }
    }

    fn named_encoding(&self) -> Option<&'static Encoding> {
        Encoding::for_label(self.encoding.as_ref()?.as_bytes())
    }
}

/// The content of a file, or of one member of an archive.
#[derive(Debug, Clone)]
pub(crate) struct Document {
    pub file: File,
    pub packing: Packing,
}

impl Document {
    /// Has its text read in this encoding.
    pub fn set_encoding(&mut self, encoding: &'static Encoding) {
        (self.packing.is_plain, self.packing.encoding) = (false, Some(encoding.name().into()));
    }

    /// The error for a failed read.
    pub fn unreadable(&self, cause: impl std::fmt::Display) -> DataFusionError {
        unreadable(&self.name(), cause)
    }

    /// Its path, for messages.
    pub fn name(&self) -> String {
        let file = self.file.name();
        self.packing.member.iter().fold(file, |file, member| format!("{file}/{}", member.name))
    }

    /// Its size as stored.
    pub fn stored_bytes(&self) -> u64 {
        self.packing.member.as_ref().map_or(self.file.meta.size, |member| member.packed_bytes)
    }

    /// A range of a plain document.
    pub fn open_range(&self, range: Range<u64>, bytes_read: Count) -> io::Result<Stream> {
        Ok(Box::new(FileReader::open(&self.file, range, bytes_read)?))
    }

    /// The whole text, unpacked, and as UTF-8 if it was UTF-16.
    pub fn open(&self, bytes_read: Count) -> io::Result<Stream> {
        let stored = whole(&self.file, bytes_read)?;
        if self.packing.is_plain {
            return Ok(Box::new(stored));
        }
        let packing = self.packing.clone();
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        // Unpacking is serial and slower than parsing, so it runs beside it. The thread ends when the reader is dropped.
        thread::Builder::new().name("unpack".into()).spawn(move || {
            if let Err(error) = unpack(stored, &packing, &sender) {
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Box::new(Unpacked { chunks, current: Cursor::default(), ended: false }))
    }

    /// The name of its character encoding, judged from its start.
    pub fn encoding(&self) -> io::Result<&'static str> {
        with_text(whole(&self.file, Count::new())?, &self.packing, |text, utf16| {
            let mut start = Vec::new();
            text.take(4 * CHUNK_BYTES as u64).read_to_end(&mut start).map_err(damaged)?;
            Ok(match (utf16.or(self.packing.named_encoding()), str::from_utf8(&start)) {
                (Some(encoding), _) => encoding.name(),
                (None, Err(error)) if error.error_len().is_some() => "Windows-1252",
                _ if start.starts_with("\u{feff}".as_bytes()) => "UTF-8 with a byte-order mark",
                _ => "UTF-8",
            })
        })
    }

    /// The number of the line in which the byte at `offset` of the text lies.
    pub fn line_at(&self, offset: u64, line_end: u8) -> io::Result<usize> {
        let mut before = self.open(Count::new())?.take(offset);
        let (mut line, mut chunk) = (1, vec![0; CHUNK_BYTES]);
        loop {
            match before.read(&mut chunk)? {
                0 => return Ok(line),
                count => line += memchr::memchr_iter(line_end, &chunk[..count]).count(),
            }
        }
    }
}

fn whole(file: &File, bytes_read: Count) -> io::Result<FileReader> {
    FileReader::open(file, 0..file.meta.size, bytes_read)
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the archive is cut off or damaged ({cause}). Download or copy it again"))
}

/// Sends the text in chunks, and an empty chunk at its end.
fn unpack(stored: FileReader, packing: &Packing, sender: &SyncSender<io::Result<Vec<u8>>>) -> io::Result<()> {
    with_text(stored, packing, |text, utf16| {
        let mut text: Box<dyn Read> = match packing.named_encoding().filter(|_| utf16.is_none()) {
            Some(encoding) => Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(text)),
            None => Box::new(text),
        };
        loop {
            let mut chunk = Vec::with_capacity(CHUNK_BYTES);
            let count = text.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut chunk).map_err(damaged)?;
            if sender.send(Ok(chunk)).is_err() || count == 0 {
                return Ok(());
            }
        }
    })
}

/// The UTF-16 encoding that a text had before it was unwrapped, if any.
type Utf16 = Option<&'static Encoding>;

fn with_text<T>(
    stored: FileReader,
    packing: &Packing,
    read: impl FnOnce(&mut dyn Read, Utf16) -> io::Result<T>,
) -> io::Result<T> {
    let mut archive;
    let (mut text, utf16) = match &packing.member {
        Some(Member { index, .. }) => {
            archive = ZipArchive::new(stored).map_err(damaged)?;
            let member =
                archive.by_index(*index).map_err(|error| io::Error::other(format!("{error}. Unzip it first")))?;
            unwrap(Box::new(member))?
        }
        None => unwrap(Box::new(stored))?,
    };
    read(&mut text, utf16)
}

fn unwrap<'a>(mut stream: Box<dyn Read + 'a>) -> io::Result<(Box<dyn Read + 'a>, Utf16)> {
    for _ in 0..=MOST_WRAPPERS {
        let mut start = Vec::new();
        stream.by_ref().take(4).read_to_end(&mut start).map_err(damaged)?;
        let (signature, utf16) = (Signature::of(&start), text::utf16_of(&start));
        let rejoined = Cursor::new(start).chain(stream);
        let refusal = |what: String| Err(io::Error::other(what));
        stream = match signature {
            Signature::Plain => return Ok((Box::new(rejoined), None)),
            Signature::Utf16 => {
                return Ok((Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(rejoined)), utf16));
            }
            Signature::Gzip => Box::new(MultiGzDecoder::new(rejoined)),
            Signature::Zstd => Box::new(zstd::Decoder::new(rejoined)?),
            Signature::Parquet | Signature::Zip => {
                return refusal(format!(
                    "it is a {signature:?} file inside an archive. Unpack the outer archive first"
                ));
            }
            Signature::Unsupported(format) => {
                return refusal(format!("it is a {format} file. Save it as UTF-8 text: plain, gzip, zstd or zip"));
            }
        };
    }
    Err(io::Error::other(format!("it is compressed more than {MOST_WRAPPERS} times over, the limit. Unpack it first")))
}

/// The receiving end of [`unpack`].
struct Unpacked {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    ended: bool,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.current.position() == self.current.get_ref().len() as u64 {
            let chunk = self.chunks.recv().map_err(|_| damaged("unpacking stopped"))??;
            self.ended = chunk.is_empty();
            self.current = Cursor::new(chunk);
        }
        self.current.read(buffer)
    }
}
