//! Decides the format of a file. A format may claim the whole file; otherwise it is unpacked, and each document in it
//! is claimed by its content.

use std::io::{self, Cursor, Read};
use std::ops::Deref;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::common::Result;
use datafusion::datasource::file_format::FileFormat;
use datafusion::execution::SessionState;
use datafusion::physical_plan::metrics::Count;
use quick_xml::events::Event;

use super::csv::MAX_RECORD_BYTES;
use super::{FORMATS, Format};
use crate::io::text::{utf8_or_windows, without_bom};
use crate::io::{Document, File, Member, Packing, Stream, blocking, is_data_file};

const FILE_START_BYTES: u64 = 128;

/// One of [`FORMATS`], as a plan carries it to the executors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct FormatId(usize);

impl FormatId {
    pub fn is(self, format: &dyn Format) -> bool {
        self.about().name == format.about().name
    }

    fn first(claims: impl Fn(&dyn Format) -> bool) -> Option<Self> {
        FORMATS.iter().position(|format| claims(*format)).map(Self)
    }
}

impl Deref for FormatId {
    type Target = dyn Format;

    fn deref(&self) -> &Self::Target {
        FORMATS[self.0]
    }
}

/// What a file shows before it is unpacked.
pub(crate) struct FileStart {
    pub file: File,
    pub bytes: Bytes,
    /// The files in it, if it is a zip archive.
    pub members: Option<Vec<Member>>,
}

impl FileStart {
    pub async fn read(file: File) -> Result<Self> {
        let bytes = file.read(0..FILE_START_BYTES).await?;
        blocking(move || {
            let members = Member::all_in(&file, &bytes).map_err(|error| file.unreadable(error))?;
            Ok(Self { file, bytes, members })
        })
        .await
    }

    /// The ending of its name in lower case, and the `gz` or `zst` after that.
    pub fn extensions(&self) -> (String, Option<&'static str>) {
        let name = self.file.meta.location.filename().unwrap_or_default().to_lowercase();
        let compression = ["gz", "zst"].into_iter().find(|ending| name.ends_with(&format!(".{ending}")));
        (name.rsplit('.').nth(usize::from(compression.is_some())).unwrap_or_default().into(), compression)
    }

    /// The first [`Format::typed_reader`] that takes it.
    pub fn typed_reader(&self, state: &SessionState) -> Result<Option<Arc<dyn FileFormat>>> {
        FORMATS.iter().find_map(|format| format.typed_reader(self, state).transpose()).transpose()
    }
}

/// A document to read.
pub(crate) struct Input {
    pub document: Document,
    /// The format that claimed its whole file. Without one, [`Self::open`] finds the format.
    pub owner: Option<FormatId>,
}

/// The documents in a file, of which there is at least one.
pub(crate) async fn detect(file: File) -> Result<Vec<Input>> {
    let start = FileStart::read(file).await?;
    let owner = FormatId::first(|format| format.owns_file(&start));
    let packings: Vec<Packing> = match start.members {
        _ if owner.is_some() => vec![Packing { is_plain: true, ..Packing::default() }],
        None => vec![Packing::of(&start.bytes)],
        Some(mut members) => {
            members.retain(|member| is_data_file(member.name.trim_start_matches("./")));
            members.into_iter().map(|member| Packing { member: Some(member), ..Packing::of(&start.bytes) }).collect()
        }
    };
    if packings.is_empty() {
        return Err(start
            .file
            .unreadable("the zip archive holds no data file. If it is a spreadsheet, save it as CSV"));
    }
    let input = |packing| Input { document: Document { file: start.file.clone(), packing }, owner };
    Ok(packings.into_iter().map(input).collect())
}

/// A document whose first bytes have been read, and have shown its format.
pub(crate) struct Opened {
    pub document: Document,
    pub format: FormatId,
    pub start: Vec<u8>,
    rest: Stream,
}

impl Input {
    /// Reads `bytes` of the document. It blocks.
    pub fn open(&self, bytes: usize) -> io::Result<Opened> {
        let (mut rest, mut start) = (self.document.open(Count::new())?, Vec::new());
        rest.by_ref().take(bytes as u64).read_to_end(&mut start)?;
        let content = without_bom(&start).trim_ascii_start();
        // Long comments may stand before the element that tells one kind of XML from another.
        if bytes < MAX_RECORD_BYTES && content.starts_with(b"<") && xml_root(content).is_none() {
            return self.open(MAX_RECORD_BYTES);
        }
        let format = self.owner.or_else(|| FormatId::first(|format| format.owns_content(content)));
        let format = format.ok_or_else(|| io::Error::other("its format is unknown"))?;
        Ok(Opened { document: self.document.clone(), format, start, rest })
    }
}

impl Opened {
    /// The whole document, from its start.
    pub fn into_stream(self) -> Stream {
        Box::new(Cursor::new(self.start).chain(self.rest))
    }
}

/// The name of the first element, without its prefix, if this is the start of XML.
pub(super) fn xml_root(start: &[u8]) -> Option<String> {
    let mut xml = start.starts_with(b"<").then(|| quick_xml::Reader::from_reader(start))?;
    loop {
        match xml.read_event().ok()? {
            Event::Start(root) | Event::Empty(root) => return Some(utf8_or_windows(root.local_name().as_ref()).into()),
            Event::Eof => return None,
            _ => {}
        }
    }
}
