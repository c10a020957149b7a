//! Where a message's values lie among the fields of a line.

use crate::formats::csv::{Fields, SEPARATORS};
use crate::values::layout::{Hints, Mapping, key};

/// A message's values, by their names in a schema. The first [`REQUIRED`] must be there.
pub(super) const FIELDS: [&str; 9] =
    ["id", "timestamp", "longitude", "latitude", "speed", "course", "heading", "turn", "status"];
pub(super) const REQUIRED: usize = 4;

/// What `read_positions` calls each of [`FIELDS`], and the further names that only a stream takes for each.
const STANDARD_NAMES: [&str; 9] = ["id", "t", "lon", "lat", "sog", "cog", "heading", "rot", "status"];
const FURTHER_NAMES: [&[&str]; 9] =
    [&[], &[], &[], &[], &["speed"], &[], &[], &["turn"], &["status", "navigationalstatus", "navstatus"]];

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
        let hints = Hints { named: std::array::from_fn(|field| given[field].clone()), ..Hints::default() };
        let Mapping { layout, columns, .. } =
            Mapping::of(names, None, &hints).map_err(|miss| FIELDS[miss.missing[0]])?;
        let standard = |name| Some(columns.iter().find(|column| column.name == name)?.source_index);
        let places = std::array::from_fn(|field| match &given[field] {
            Some(name) => find(&key(name)),
            None => standard(STANDARD_NAMES[field]).or_else(|| FURTHER_NAMES[field].iter().find_map(|name| find(name))),
        });
        Ok(Self { places, delimiter: b',', width: names.len(), is_width_exact: true, day_first: layout.day_first })
    }

    /// The columns that a line names, if it is a header.
    pub fn of_header(line: &[u8], given: &[Option<String>; FIELDS.len()]) -> Option<Self> {
        SEPARATORS.into_iter().find_map(|delimiter| {
            let names = Fields::default().split(line, delimiter).names();
            let columns = Some(names).filter(|names| names.len() >= REQUIRED).map(|names| Self::named(&names, given));
            Some(Self { delimiter, ..columns?.ok()? })
        })
    }

    /// The text of each of [`FIELDS`] in a line, which is empty for one that has no column.
    pub fn pick<'a>(&self, line: &'a [u8], fields: &'a mut Fields) -> Result<[&'a [u8]; FIELDS.len()], String> {
        let record = fields.split(line, self.delimiter);
        if record.has_open_quote {
            return Err("a quote is not closed".into());
        }
        let (found, width, delimiter) = (record.fields, self.width, char::from(self.delimiter));
        if found < width || (self.is_width_exact && (width..found).any(|place| !record.field(place).is_empty())) {
            return Err(format!("it has {found} fields between {delimiter:?}, where {width} are expected"));
        }
        Ok(self.places.map(|place| place.map_or(&[][..], |place| record.field(place))))
    }
}
