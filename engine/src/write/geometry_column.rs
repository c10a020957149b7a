//! The one spatial reference that a GeoParquet or GeoArrow file states for a column of geometries.

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Result, exec_err};
use geo::CoordsIter;
use wakeline_udfs::types::wkb;

use super::shapes::{Source, as_bytes, is_degrees};

/// A column of WKB.
pub(super) struct GeometryColumn {
    pub place: usize,
    pub name: String,
    /// The SRID of all its values. It is 0 if they have none, or if some have none and the others are in WGS 84.
    pub srid: i32,
    /// Whether it is in WGS 84. Without an SRID, its first coordinates decide.
    pub is_in_degrees: bool,
}

impl GeometryColumn {
    /// The WKB columns, as the `leading` rows show them. One that mixes references is left out, and so stays plain binary.
    pub fn all(schema: &Schema, sources: &[Source], leading: &[RecordBatch]) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for source in sources {
            let (&Source::Geometry(place), field) = (source, schema.field(source.column())) else { continue };
            if !field.data_type().is_binary() {
                continue;
            }
            let columns = leading.iter().map(|batch| as_bytes(batch.column(place))).collect::<Result<Vec<_>>>()?;
            let values = || columns.iter().flat_map(|column| column.as_binary::<i32>().iter().flatten());
            let srid = values().next().map_or(0, wkb::srid);
            let is_in_degrees = is_degrees(srid) && (srid != 0 || values().all(may_be_degrees));
            let column = Self { place, name: field.name().clone(), srid, is_in_degrees };
            if values().all(|value| wkb::is_geometry(value) && column.admits(wkb::srid(value))) {
                all.push(column);
            }
        }
        Ok(all)
    }

    fn admits(&self, srid: i32) -> bool {
        srid == self.srid || (is_degrees(srid) && is_degrees(self.srid))
    }

    /// Checks later values of the column, as `Binary`, against its SRID. Says whether it is still all geometry.
    pub fn check_more(&mut self, column: &ArrayRef) -> Result<bool> {
        for value in column.as_binary::<i32>().iter().flatten() {
            let (name, first) = (&self.name, self.srid);
            match wkb::is_geometry(value).then(|| wkb::srid(value)) {
                Some(srid) if srid == first => {}
                Some(srid) if self.admits(srid) => self.srid = 0,
                Some(srid) => {
                    return exec_err!(
                        "column {name} has geometries of SRID {first} and of SRID {srid}, and a file states one for \
                         the column. Write them to separate files, or correct one with ST_SetSRID"
                    );
                }
                None if first == 0 => return Ok(false),
                None => return exec_err!("column {name} has both geometries and other bytes. Write them apart"),
            }
        }
        Ok(true)
    }
}

/// A longitude may run past 180, and AIS's "not available" is at latitude 91.
fn may_be_degrees(value: &[u8]) -> bool {
    let is_beyond = |corner: geo::Coord| corner.x.abs() > 360.0 || corner.y.abs() > 91.0;
    !wkb::read(value).is_ok_and(|shape| shape.geometry.coords_iter().any(is_beyond))
}
