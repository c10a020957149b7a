//! A lookup table in memory, checked and indexed.

use std::cmp::Ordering;
use std::fmt::Display;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray, UInt32Array, make_comparator};
use datafusion::arrow::compute::kernels::zip::zip;
use datafusion::arrow::compute::{SortOptions, cast, is_null, take, take_record_batch};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, exec_err, internal_err};
use datafusion::execution::memory_pool::MemoryReservation;
use foldhash::HashMap;
use geo::{CoordsIter, Polygon};
use wakeline_kernels::events::Ports;
use wakeline_kernels::geodesy::is_position;
use wakeline_kernels::proximity::{Area, AreaIndex, check_polygons};
use wakeline_kernels::refuse;
use wakeline_udfs::types::wkb;
use wakeline_udfs::types::{Type, convert};

use super::{AREA_ID, Contents, GEOMETRY, LAT, LON, Role, SEGMENT_ID, VESSEL_ID};

pub(crate) struct LookupIndex {
    table: Table,
    index: Index,
    _memory: MemoryReservation,
}

/// A search of any of these gives the numbers of rows of the table.
enum Index {
    Places(Ports),
    Areas(Box<AreaIndex>),
    /// By the segment id as text, so that ids of different types match.
    Vessels(HashMap<String, u32>),
}

impl LookupIndex {
    pub(super) fn new(role: Role, rows: RecordBatch, memory: MemoryReservation) -> Result<Self> {
        let mut table = Table { label: role.label, rows };
        let index = match role.contents {
            Contents::Places => Index::Places(table.index_places()?),
            Contents::Areas => Index::Areas(Box::new(table.index_areas()?)),
            Contents::Vessels => Index::Vessels(table.index_segments()?),
        };
        Ok(Self { table, index, _memory: memory })
    }

    pub fn column(&self, name: &str) -> Result<&ArrayRef> {
        self.table.column(name)
    }

    pub fn places(&self) -> Result<&Ports> {
        let Index::Places(places) = &self.index else { return internal_err!("{} has no places", self.table.label) };
        Ok(places)
    }

    pub fn areas(&self) -> Result<&AreaIndex> {
        let Index::Areas(areas) = &self.index else { return internal_err!("{} has no areas", self.table.label) };
        Ok(areas)
    }

    /// The vessel of each segment. One that is not listed stands for itself.
    pub(super) fn vessels_of(&self, segments: &ArrayRef) -> Result<ArrayRef> {
        let Index::Vessels(rows) = &self.index else { return internal_err!("{} has no vessels", self.table.label) };
        let (names, vessels) = (as_text(segments)?, self.column(VESSEL_ID)?);
        let rows: UInt32Array = names.iter().map(|name| rows.get(name?).copied()).collect();
        let found = zip(&is_null(&rows)?, &cast(&names, vessels.data_type())?, &take(vessels, &rows, None)?)?;
        match (0..found.len()).find(|&row| found.is_null(row) && names.is_valid(row)) {
            None => Ok(found),
            Some(row) => exec_err!(
                "{} does not list the segment {}, which cannot stand for a vessel_id of type {}. \
                 Add it, or cast vessel_id to text",
                self.table.label,
                names.value(row),
                vessels.data_type()
            ),
        }
    }
}

struct Table {
    label: String,
    rows: RecordBatch,
}

impl Table {
    fn column(&self, name: &str) -> Result<&ArrayRef> {
        Ok(self.rows.column(self.rows.schema_ref().index_of(name)?))
    }

    fn refusal(&self, row: usize, problem: impl Display) -> DataFusionError {
        let id = self.rows.column_by_name(AREA_ID).and_then(|ids| array_value_to_string(ids, row).ok());
        let id = id.map(|id| format!(" (area_id {id})")).unwrap_or_default();
        exec_datafusion_err!("{}, row {}{id}: {problem}", self.label, row + 1)
    }

    fn positions(&self) -> Result<Vec<Option<(f64, f64)>>> {
        let numbers = |name| self.column(name).map(|column| column.as_primitive::<Float64Type>().iter());
        Ok(numbers(LON)?.zip(numbers(LAT)?).map(|(lon, lat)| lon.zip(lat)).collect())
    }

    /// Also sorts the rows, so that a tie between places does not depend on the order in which they arrived.
    fn index_places(&mut self) -> Result<Ports> {
        for (row, position) in self.positions()?.into_iter().enumerate() {
            if let Some((lon, lat)) = position
                && !((-180.0..=360.0).contains(&lon) && lat.abs() <= 90.0)
            {
                let fix = "Give degrees of WGS 84, or filter the row out";
                return Err(self.refusal(row, format!("longitude {lon}, latitude {lat} is not a position. {fix}")));
            }
        }
        let comparator = |column: &ArrayRef| make_comparator(column, column, SortOptions::default().nulls_last()).ok();
        let comparators: Vec<_> = self.rows.columns().iter().filter_map(comparator).collect();
        let mut order: Vec<u32> = (0..self.rows.num_rows() as u32).collect();
        order.sort_by(|&a, &b| {
            let mut orders = comparators.iter().map(|compare| compare(a as usize, b as usize));
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        self.rows = take_record_batch(&self.rows, &UInt32Array::from(order))?;
        Ok(Ports::new(self.positions()?.into_iter().map(|place| place.unwrap_or((f64::NAN, f64::NAN))).collect()))
    }

    fn index_areas(&self) -> Result<AreaIndex> {
        let (field, geometries) = (self.rows.schema_ref().field_with_name(GEOMETRY)?, self.column(GEOMETRY)?);
        let area = |row| polygons(field, &geometries.slice(row, 1)).map_err(|problem| self.refusal(row, problem));
        let areas = (0..geometries.len()).map(area).collect::<Result<Vec<_>>>()?;
        Ok(AreaIndex::new(areas.iter().map(Vec::as_slice)))
    }

    fn index_segments(&self) -> Result<HashMap<String, u32>> {
        let (segments, vessels) = (as_text(self.column(SEGMENT_ID)?)?, as_text(self.column(VESSEL_ID)?)?);
        let mut rows = HashMap::default();
        for (row, ids) in segments.iter().zip(&vessels).enumerate() {
            let (Some(segment), Some(vessel)) = ids else { continue };
            let earlier = vessels.value(*rows.entry(segment.to_string()).or_insert(row as u32) as usize);
            if earlier != vessel {
                let problem = format!("the segment {segment} belongs to both {earlier} and {vessel}. Keep one");
                return Err(self.refusal(row, problem));
            }
        }
        Ok(rows)
    }
}

fn as_text(values: &ArrayRef) -> Result<StringArray> {
    Ok(cast(values, &DataType::Utf8)?.as_string::<i32>().clone())
}

/// The polygons of the one value in `geometry`. NULL has none.
fn polygons(field: &Field, geometry: &ArrayRef) -> wakeline_kernels::Result<Vec<Polygon>> {
    let encoded = convert(field, geometry, Type::Geometry)?;
    let Some(bytes) = encoded.as_binary::<i32>().iter().next().flatten() else { return Ok(Vec::new()) };
    let geometry = wkb::read(bytes)?.geometry;
    let Some(polygons) = Area::polygons_of(&geometry) else {
        refuse!("the geometry is not a polygon or a multipolygon. Filter the row out");
    };
    if let Some(point) = geometry.coords_iter().find(|point| !is_position(point.x, point.y)) {
        refuse!(
            "({}, {}) is not a longitude and latitude. Convert projected coordinates to WGS 84 (EPSG:4326), \
             and cut an area that passes 180° at the antimeridian",
            point.x,
            point.y
        );
    }
    if let Err(problem) = check_polygons(polygons) {
        refuse!("the polygon is invalid: {problem}. Repair it, or filter the row out");
    }
    Ok(polygons.to_vec())
}
