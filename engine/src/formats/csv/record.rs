//! One record and its fields.

use memchr::{memchr_iter, memchr2};

use super::Dialect;
use super::quoted::{Piece, Place, walk};
use crate::io::text;

/// One record. It borrows the reader's buffer.
pub(crate) struct Record<'a> {
    /// The record as written, without its line end.
    pub raw: &'a [u8],
    /// How many fields it has.
    pub fields: usize,
    /// Whether a quote was opened and not properly closed, so that it may have swallowed other records.
    pub has_open_quote: bool,
    pub(super) values: &'a [u8],
    pub(super) ends: &'a [u32],
}

impl<'a> Record<'a> {
    /// A record of fields that lie in `values`, each followed by one byte.
    #[inline]
    fn of_fields(values: &'a [u8], ends: &'a [u32]) -> Self {
        Self { raw: values, fields: ends.len(), has_open_quote: false, values, ends }
    }

    /// A field without its quotes and surrounding blanks. One that is absent, or was not asked for, is empty.
    #[inline]
    pub fn field(&self, index: usize) -> &'a [u8] {
        match self.written(index) {
            field @ [b'!'..=u8::MAX, .., b'!'..=u8::MAX] => field,
            field => field.trim_ascii(),
        }
    }

    /// A field without its quotes, but with its blanks.
    #[inline(always)]
    pub fn written(&self, index: usize) -> &'a [u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        let start = if index == 0 { 0 } else { self.ends[index - 1] + 1 };
        &self.values[start as usize..end as usize]
    }

    /// The fields that were asked for.
    pub fn iter(&self) -> impl Iterator<Item = &'a [u8]> {
        (0..self.ends.len()).map(|index| self.field(index))
    }

    /// The fields as the names of a header. A separator that ends the line adds no column.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.iter().map(column_name).collect();
        while names.pop_if(|name| name.is_empty()).is_some() {}
        names
    }
}

pub(crate) fn column_name(field: &[u8]) -> String {
    let name = text::utf8_or_windows(field);
    name.trim_start_matches('\u{feff}').trim().trim_matches('"').to_string()
}

/// Room for one record that does not come from [`Records`](super::Records).
#[derive(Default)]
pub(crate) struct Fields {
    values: Vec<u8>,
    ends: Vec<u32>,
}

impl Fields {
    /// Splits the first record off a text that is at hand. It may be of any length, and needs no line end.
    pub fn split<'a>(&'a mut self, text: &'a [u8], separator: u8) -> Record<'a> {
        self.join([]);
        let stop = memchr2(b'"', b'\n', text).unwrap_or(text.len());
        if text.get(stop) != Some(&b'"') {
            self.ends.extend(memchr_iter(separator, &text[..stop]).chain([stop]).map(|end| end as u32));
            return Record::of_fields(&text[..stop], &self.ends);
        }
        let length = walk(text, Place::FieldStart, Dialect { separator, line_end: b'\n' }, |piece| match piece {
            Piece::Content(byte) => self.values.push(byte),
            Piece::FieldEnd => self.end_field(),
            Piece::Stray => {}
        });
        if length.is_err() {
            self.end_field();
        }
        let (raw, has_open_quote) = (&text[..length.unwrap_or(text.len())], length == Err(Place::Quoted));
        Record { raw, has_open_quote, ..Self::record(self) }
    }

    /// Lays these fields end to end, for [`Self::record`].
    pub fn join<'a>(&mut self, fields: impl IntoIterator<Item = &'a [u8]>) {
        self.values.clear();
        self.ends.clear();
        for field in fields {
            self.values.extend_from_slice(field);
            self.end_field();
        }
    }

    #[inline(always)]
    pub fn record(&self) -> Record<'_> {
        Record::of_fields(&self.values, &self.ends)
    }

    fn end_field(&mut self) {
        self.ends.push(self.values.len() as u32);
        self.values.push(b',');
    }
}
