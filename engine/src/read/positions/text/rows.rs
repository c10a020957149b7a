//! The records of a document, or of a range of one, whatever its format.

use std::io::{self, Read};
use std::ops::Range;

use datafusion::physical_plan::metrics::Count;

use super::spec::TextSpec;
use crate::formats::FormatId;
use crate::formats::csv::{Csv, Dialect, Lines, Record, Records, record_boundary};
use crate::formats::entries::{Context, Entries};
use crate::io::report::{Notice, Tally};
use crate::io::{Document, Stream};

/// How a text is cut into records and fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(in crate::read::positions) struct Framing {
    pub format: FormatId,
    pub dialect: Dialect,
    /// Where the first row starts.
    pub data_start: u64,
}

impl Framing {
    /// Whether a reader can start in the middle of the text.
    pub fn can_split(&self) -> bool {
        self.format.is(&Csv) || self.format.about().has_row_a_line
    }
}

/// CSV has a case of its own, so that its loop is inlined and its fields are read in place.
pub(super) enum Rows {
    /// With the place where the current record starts.
    Delimited(Records<Stream>, u64),
    Parsed(Box<Entries>),
}

/// What comes next in a text.
pub(super) enum Row {
    /// One that [`Rows::record`] gives.
    Record,
    /// Something that gives no record: why, and what it is counted as when skipped.
    Fault(String, Notice),
    End,
}

impl Rows {
    /// Opens the records that start within `range`, or all of them, to read their first `wanted` fields.
    pub fn open(
        spec: &TextSpec,
        document: &Document,
        range: Option<Range<u64>>,
        wanted: usize,
        progress: Count,
    ) -> io::Result<Self> {
        let Framing { format, dialect, data_start } = spec.framing;
        let open_from = |offset| document.open_range(offset..u64::MAX, Count::new());
        let boundary = |offset| match offset {
            _ if format.is(&Csv) => record_boundary(open_from, data_start, offset, dialect),
            0 => Ok(0),
            _ => Lines::new(open_from(offset)?, offset).skip_line(),
        };
        let (input, offset) = match range {
            Some(range) => {
                let (start, end) = (boundary(range.start)?, boundary(range.end)?);
                (document.open_range(start..end, progress)?, start)
            }
            None => {
                let mut input = document.open(progress)?;
                io::copy(&mut input.by_ref().take(data_start), &mut io::sink())?;
                (input, data_start)
            }
        };
        if format.is(&Csv) {
            return Ok(Self::Delimited(Records::new(input, offset, dialect, wanted), offset));
        }
        let context = Context { document, offset, common_folder: &spec.common_folder, wanted_keys: wanted };
        Ok(Self::Parsed(Box::new(Entries::new(format, input, &spec.header, context)?)))
    }

    #[inline(always)]
    pub fn next(&mut self, tally: &Tally) -> io::Result<Row> {
        match self {
            Self::Delimited(records, start) => {
                *start = records.offset();
                Ok(if records.advance()? { Row::Record } else { Row::End })
            }
            Self::Parsed(entries) => {
                if !entries.advance()? {
                    return Ok(Row::End);
                }
                if let Some((why, notice)) = entries.entry.fault.take() {
                    return Ok(Row::Fault(why, notice));
                }
                entries.entry.notice.into_iter().for_each(|notice| tally.add(notice, 1));
                entries.join_cells();
                Ok(Row::Record)
            }
        }
    }

    /// The record that [`Self::next`] found.
    #[inline(always)]
    pub fn record(&self) -> Record<'_> {
        match self {
            Self::Delimited(records, _) => records.record(),
            Self::Parsed(entries) => entries.record(),
        }
    }

    /// Where the last row, or the one that could not be read, starts in the text.
    #[inline]
    pub fn offset(&self) -> u64 {
        match self {
            Self::Delimited(_, start) => *start,
            Self::Parsed(entries) => entries.entry.offset,
        }
    }
}
