//! The files of a stored input, and how much of each an earlier run has read.
//!
//! Between two runs a file may grow, be renamed or compressed, or be deleted. So each has a place of its own in the
//! checkpoint, and is recognised by its content.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Read};
use std::sync::Arc;

use datafusion::physical_plan::metrics::Count;
use serde::{Deserialize, Serialize};
use wakeline_planner::blocking::block_on;

use super::lines::Place;
use super::source::unreadable;
use crate::formats::{Input, detect};
use crate::io::storage::without_query;
use crate::io::{Document, Files, Stream};
use crate::stream::plainly;

/// How much of one file has been read.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::stream) struct Progress {
    pub place: Place,
    /// The CSV header that holds at that place.
    pub header: Option<Arc<str>>,
    /// Whether that place was the file's end.
    pub is_finished: bool,
    /// A last line with no line end, which follows that place. If the file is deleted, the line was whole.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub open_line: Vec<u8>,
}

impl Progress {
    /// The place after all that was seen of the file.
    fn seen(&self) -> Place {
        let mut place = self.place.clone();
        place.advance(&self.open_line);
        place
    }
}

/// The progress in each file, by its name.
pub(in crate::stream) type Inputs = BTreeMap<Arc<str>, Progress>;

/// A text of which some is left to read.
pub(super) struct Remainder {
    pub name: Arc<str>,
    pub progress: Progress,
    /// Whether a writer may be in the middle of its last line. That is so for the last file, unless it is compressed.
    pub may_grow: bool,
    /// It has none if only its open line is left.
    document: Option<Document>,
}

impl Remainder {
    /// What is left of it.
    pub fn open(&self) -> io::Result<Stream> {
        let start = self.progress.place.bytes();
        if let Some(plain) = self.document.as_ref().filter(|document| document.packing.is_plain) {
            return plain.open_range(start..u64::MAX, Count::new());
        }
        let mut text = self.open_whole()?;
        if self.document.is_some() {
            io::copy(&mut text.by_ref().take(start), &mut io::sink())?;
        }
        Ok(text)
    }

    fn open_whole(&self) -> io::Result<Stream> {
        match &self.document {
            Some(document) => document.open(Count::new()),
            None => Ok(Box::new(io::Cursor::new([&self.progress.open_line[..], b"\n"].concat()))),
        }
    }

    /// The furthest of these places that the text starts with, and whether more text follows it.
    fn recognise<'a>(&self, mut known: Vec<(&'a Arc<str>, Place)>) -> io::Result<Option<(&'a Arc<str>, bool)>> {
        if known.is_empty() {
            return Ok(None);
        }
        known.sort_by_key(|(_, place)| place.bytes());
        let (mut text, mut here, mut found) = (self.open_whole()?, Place::default(), None);
        for (name, place) in known {
            here.skip(&mut text, place.bytes() - here.bytes())?;
            if here.has_same_bytes(&place) {
                found = Some((name, place.bytes()));
            }
        }
        here.skip(&mut text, 1)?;
        Ok(found.map(|(name, bytes)| (name, here.bytes() > bytes)))
    }
}

/// The texts that a path stands for, in order of name.
pub(super) struct Documents {
    pub unread: VecDeque<Remainder>,
    /// Whether the path names one text, and is not a folder, a glob or an archive of several.
    pub is_single: bool,
}

impl Documents {
    pub fn at(path: &str, files: &Files) -> io::Result<Self> {
        let (mut unread, found) = (VecDeque::new(), block_on(files.list(path)).map_err(plainly)?);
        let names_a_file = match std::fs::metadata(path) {
            Ok(local) => local.is_file(),
            Err(_) => found[0].meta.location.filename().is_some_and(|name| without_query(path).ends_with(name)),
        };
        for (file, number) in found.iter().zip(1..) {
            for Input { document, owner } in block_on(detect(file.clone())).map_err(plainly)? {
                let name: Arc<str> = document.name().into();
                if let Some(format) = owner.map(|format| format.about().name) {
                    let why = format!("it is {format}, and a stream is CSV, JSON or NMEA. Use running_stats in SQL");
                    return Err(unreadable(&name, why));
                }
                let may_grow = number == found.len() && !document.packing.is_compressed;
                unread.push_back(Remainder { name, progress: Progress::default(), may_grow, document: Some(document) });
            }
        }
        Ok(Self { is_single: names_a_file && unread.len() == 1, unread })
    }

    /// Leaves out what was read before. Gives that progress under the files' present names.
    pub fn resume(&mut self, mut saved: Inputs) -> io::Result<Inputs> {
        saved.retain(|_, progress| progress.seen().bytes() > 0);
        let mut recognised: Vec<Option<(Progress, bool)>> = vec![None; self.unread.len()];
        // Each file is first compared with what had its name, so that no copy of it takes its place.
        for is_by_name in [true, false] {
            for (text, found) in self.unread.iter().zip(&mut recognised).filter(|(_, found)| found.is_none()) {
                let places = match is_by_name {
                    true => saved.get(&text.name).map(|own| (&text.name, own.place.clone())).into_iter().collect(),
                    false => saved.iter().map(|(name, progress)| (name, progress.seen())).collect(),
                };
                let matched = text.recognise(places).map_err(|error| unreadable(&text.name, error))?;
                if let Some((name, has_more)) = matched.map(|(name, has_more)| (Arc::clone(name), has_more)) {
                    *found = saved.remove(&name).map(|progress| {
                        let has_more = has_more || (!is_by_name && !progress.open_line.is_empty());
                        (progress, has_more)
                    });
                }
            }
        }
        for (text, _) in self.unread.iter().zip(&recognised).filter(|(_, found)| found.is_none()) {
            if saved.contains_key(&text.name) || (self.is_single && !saved.is_empty()) {
                return Err(changed(&text.name));
            }
        }
        for (name, Progress { place, .. }) in saved.iter().filter(|(_, progress)| !progress.is_finished) {
            log::warn!("{name} is gone, and only its first {} bytes had been read", place.bytes());
        }
        let (mut inputs, mut recognised) = (Inputs::new(), recognised.into_iter());
        self.unread.retain_mut(|text| {
            let Some((progress, has_more)) = recognised.next().flatten() else { return true };
            text.progress = Progress { is_finished: !has_more, ..progress };
            inputs.insert(Arc::clone(&text.name), text.progress.clone());
            has_more
        });
        for (name, progress) in saved.into_iter().filter(|(_, progress)| !progress.open_line.is_empty()) {
            inputs.insert(Arc::clone(&name), progress.clone());
            self.unread.push_front(Remainder { name, progress, may_grow: false, document: None });
        }
        Ok(inputs)
    }

    /// Version 1 of the checkpoint has one place, in all the texts joined by line ends. This divides it among them.
    pub fn divide(&self, joined: &Place, input_name: &str) -> io::Result<Inputs> {
        let (mut inputs, mut so_far) = (Inputs::new(), Place::default());
        for (index, text) in self.unread.iter().enumerate() {
            if index > 0 {
                so_far.skip(&mut &b"\n"[..], joined.bytes() - so_far.bytes())?;
            }
            let (mut own, left) = (Place::default(), joined.bytes() - so_far.bytes());
            if left == 0 {
                break;
            }
            own.skip(&mut text.open_whole()?, left).map_err(|error| unreadable(&text.name, error))?;
            so_far.append(&own);
            let place = match (so_far.bytes() == joined.bytes(), index) {
                (true, 0) => joined.clone(),
                (true, _) => own.in_line_of(joined),
                (false, _) => own,
            };
            inputs.insert(Arc::clone(&text.name), Progress { place, ..Progress::default() });
        }
        if so_far.has_same_bytes(joined) { Ok(inputs) } else { Err(changed(input_name)) }
    }
}

fn changed(name: &str) -> io::Error {
    io::Error::other(format!("{name} does not start with the lines that were read before"))
}
