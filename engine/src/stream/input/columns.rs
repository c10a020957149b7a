//! Where a message's values lie among the fields of a line.

use std::ops::Range;

use crate::io::text::utf8_or_windows;
use crate::read::positions::single::{key, recognise};

/// A message's values, by their names in a schema. The first [`REQUIRED`] must be there.
pub(super) const FIELDS: [&str; 9] =
    ["id", "timestamp", "longitude", "latitude", "speed", "course", "heading", "turn", "status"];
pub(super) const REQUIRED: usize = 4;

/// The same in a positions relation, and then the names that mean them in a stream only.
const STANDARD_NAMES: [&str; 9] = ["id", "t", "lon", "lat", "sog", "cog", "heading", "rot", "status"];
const FURTHER_NAMES: [&[&str]; 9] =
    [&[], &[], &[], &[], &["speed"], &[], &[], &["turn"], &["status", "navigationalstatus", "navstatus"]];
const DELIMITERS: [u8; 4] = *b",;\t|";

#[derive(Debug, Clone)]
pub(super) struct Columns {
    /// For each of [`FIELDS`].
    pub places: [Option<usize>; FIELDS.len()],
    pub delimiter: u8,
    /// How many fields a line has at least.
    width: usize,
    /// Whether a further field means that the line is damaged.
    is_width_exact: bool,
    /// Whether the publisher writes the day before the month.
    pub day_first: bool,
}

impl Columns {
    /// The order of the Brest data set, which datAcron was built for.
    pub const BREST: Self = Self {
        places: [Some(0), Some(8), Some(6), Some(7), Some(3), Some(4), Some(5), Some(2), Some(1)],
        delimiter: b',',
        width: 9,
        is_width_exact: true,
        day_first: false,
    };

    pub fn indexed(places: [Option<usize>; FIELDS.len()], delimiter: u8) -> Self {
        let width = places.iter().flatten().max().map_or(0, |last| last + 1);
        Self { places, delimiter, width, is_width_exact: false, day_first: false }
    }

    /// The columns of these names, or else the required field that none of them is.
    pub fn named(names: &[String], given: &[Option<String>; FIELDS.len()]) -> Result<Self, &'static str> {
        let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let find = |wanted: &str| keys.iter().position(|own| own == wanted);
        let layout = recognise(names, std::array::from_fn(|field| given[field].clone())).map_err(|at| FIELDS[at])?;
        let places = std::array::from_fn(|field| match &given[field] {
            Some(name) => find(&key(name)),
            None => layout
                .place_of(STANDARD_NAMES[field])
                .or_else(|| FURTHER_NAMES[field].iter().find_map(|name| find(name))),
        });
        Ok(Self { places, delimiter: b',', width: names.len(), is_width_exact: true, day_first: layout.day_first })
    }

    /// The columns that a line names, if it is a header.
    pub fn of_header(line: &[u8], given: &[Option<String>; FIELDS.len()]) -> Option<Self> {
        let mut fields = Vec::new();
        DELIMITERS.into_iter().find_map(|delimiter| {
            split(line, delimiter, &mut fields);
            let name = |range: &Range<usize>| utf8_or_windows(unquoted(&line[range.clone()])).into_owned();
            let mut names: Vec<String> = fields.iter().map(name).collect();
            // A delimiter that ends each line adds no column.
            while names.pop_if(|name| name.is_empty()).is_some() {}
            let columns = Some(names).filter(|names| names.len() >= REQUIRED).map(|names| Self::named(&names, given));
            Some(Self { delimiter, ..columns?.ok()? })
        })
    }

    /// The text of each of [`FIELDS`] in a line, which is empty for one that has no column.
    pub fn pick<'a>(&self, line: &'a [u8], fields: &mut Vec<Range<usize>>) -> Result<[&'a [u8]; FIELDS.len()], String> {
        if !split(line, self.delimiter, fields) {
            return Err("a quote is not closed".into());
        }
        let is_sound =
            fields.get(self.width..).is_some_and(|more| !self.is_width_exact || more.iter().all(Range::is_empty));
        if !is_sound {
            let delimiter = char::from(self.delimiter);
            return Err(format!(
                "it has {} fields between {delimiter:?}, where {} are expected",
                fields.len(),
                self.width
            ));
        }
        Ok(self.places.map(|place| place.map_or(&[][..], |place| unquoted(&line[fields[place].clone()]))))
    }
}

/// Finds the fields of a line, with their quotes. Says whether the last quote was closed.
fn split(line: &[u8], delimiter: u8, fields: &mut Vec<Range<usize>>) -> bool {
    fields.clear();
    let (mut start, mut is_quoted) = (0, false);
    for (at, &byte) in line.iter().enumerate() {
        if byte == delimiter && !is_quoted {
            fields.push(start..at);
            start = at + 1;
        } else if byte == b'"' && line[start..=at].trim_ascii_start().starts_with(b"\"") {
            is_quoted = !is_quoted;
        }
    }
    fields.push(start..line.len());
    !is_quoted
}

fn unquoted(field: &[u8]) -> &[u8] {
    match field.trim_ascii() {
        [b'"', inside @ .., b'"'] => inside.trim_ascii(),
        bare => bare,
    }
}
