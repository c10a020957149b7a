//! Rows that have a geometry, which is what a format gives to `read_areas`.

use std::io;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, StringArray};
use datafusion::common::error::GenericError;
use geo::Geometry;
use wakeline_kernels::Error;
use wakeline_kernels::column_names::GEOMETRY;
use wakeline_udfs::types::{self, Column};

use super::Opened;
use super::entries::Entries;
use crate::io::text;

/// Text is parsed whole. GeoParquet has no such limit.
const MOST_TEXT_MIB: u64 = 256;

/// One row of a file.
pub(crate) struct Feature {
    /// Such as `line 3`.
    pub place: String,
    /// Its other values, by name.
    pub attributes: Vec<(String, String)>,
    pub geometry: Result<Option<Geometry>, Error>,
}

impl Feature {
    /// The value of this name in any letter case, unless it is blank.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let named = self.attributes.iter().filter(|(key, _)| key.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.trim()).find(|value| !value.is_empty())
    }
}

/// The features of a format whose parser gives the geometry as a value, under the name `column` or a usual one.
pub(super) fn of_entries(opened: Opened, column: Option<&str>) -> Result<Vec<Feature>, GenericError> {
    let (mut entries, mut features) = (Entries::learning_keys(opened)?, Vec::new());
    let names = column.map_or(GEOMETRY.to_vec(), |name| vec![name]);
    while entries.advance()? {
        let mut attributes = entries.entry.values();
        let place = names.iter().find_map(|name| attributes.iter().position(|(key, _)| key.eq_ignore_ascii_case(name)));
        let (_, written) = attributes.remove(place.ok_or_else(no_areas)?);
        let geometry =
            entries.entry.fault.take().map_or_else(|| geometry_of_text(&written), |(why, _)| Err(Error(why)));
        features.push(Feature { place: format!("row {}", features.len() + 1), attributes, geometry });
    }
    Ok(features)
}

/// All of a text, with `\n` for each line end.
pub(super) fn whole_text(opened: Opened) -> io::Result<String> {
    Ok(text::read_whole(opened.into_stream(), MOST_TEXT_MIB)?.replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn no_areas() -> Error {
    let message = "it holds no areas. read_areas reads GeoJSON, GeoParquet, CSV with a column of WKT, and lines of \
                   name|lon,lat|lon,lat… or name|WKT. Convert other formats, as with ogr2ogr -f GeoJSON";
    Error(message.into())
}

/// Reads WKT, EWKT or hexadecimal WKB. A blank is no geometry.
pub(super) fn geometry_of_text(text: &str) -> Result<Option<Geometry>, Error> {
    let text = Some(text.trim()).filter(|text| !text.is_empty());
    geometry_of_value(&(Arc::new(StringArray::from(vec![text])) as ArrayRef))
}

/// Reads a column of one row.
pub(super) fn geometry_of_value(value: &ArrayRef) -> Result<Option<Geometry>, Error> {
    Ok(Column::<types::Geometry>::new(value)?.get(0)?.map(|shape| shape.geometry.clone()))
}
