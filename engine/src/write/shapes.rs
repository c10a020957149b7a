//! The columns of a result that can be drawn, and their values.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, plan_datafusion_err};
use geo::{CoordsIter, Geometry};
use wakeline_kernels::column_names::PLACES;
use wakeline_kernels::geodesy::{check_position, is_unavailable};
use wakeline_kernels::spatial::trajectory;
use wakeline_kernels::temporal::{Point, Temporal};
use wakeline_kernels::tracks::antimeridian;
use wakeline_kernels::{self as kernels, refuse};
use wakeline_udfs::types::wkb;
use wakeline_udfs::types::{self, Column, Fit, Float, TGeogPoint, TGeomPoint, Type, convert};

/// Something to draw, by the places of its columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A `tgeogpoint` or `tgeompoint`.
    Trip(usize),
    /// WKB, or one of GeoArrow's own layouts.
    Geometry(usize),
    /// A longitude and a latitude.
    Coordinates(usize, usize),
}

impl Source {
    pub(super) fn column(self) -> usize {
        let (Self::Trip(place) | Self::Geometry(place) | Self::Coordinates(place, _)) = self;
        place
    }
}

/// The trajectory and geometry columns in order, then any coordinates.
///
/// A geometry is plain binary in Arrow, so a column's first value in `leading` decides. Without one, it may be geometry.
pub(super) fn sources(schema: &Schema, leading: &[RecordBatch]) -> Vec<Source> {
    let source = |(place, field): (usize, &Field)| match Type::of(field.data_type()) {
        Some(Type::TGeogPoint | Type::TGeomPoint) => Some(Source::Trip(place)),
        _ if field.data_type().is_binary() => {
            starts_with_geometry(leading, place).unwrap_or(true).then_some(Source::Geometry(place))
        }
        _ => (field.extension_type_name().is_some() && Type::Geometry.fit(field) == Some(Fit::Exact))
            .then_some(Source::Geometry(place)),
    };
    let number = |name: &str| {
        schema
            .fields()
            .iter()
            .position(|field| field.name().eq_ignore_ascii_case(name) && field.data_type().is_numeric())
    };
    let coordinates = PLACES.iter().find_map(|[lon, lat]| Some(Source::Coordinates(number(lon)?, number(lat)?)));
    schema.fields().iter().map(AsRef::as_ref).enumerate().filter_map(source).chain(coordinates).collect()
}

/// Whether a binary column has shown no value yet.
pub(super) fn is_in_doubt(schema: &Schema, leading: &[RecordBatch]) -> bool {
    let mut fields = schema.fields().iter().enumerate();
    fields.any(|(place, field)| field.data_type().is_binary() && starts_with_geometry(leading, place).is_none())
}

fn starts_with_geometry(leading: &[RecordBatch], place: usize) -> Option<bool> {
    let column = leading.iter().map(|batch| batch.column(place)).find(|column| column.null_count() < column.len())?;
    let bytes = as_bytes(column).ok()?;
    bytes.as_binary::<i32>().iter().flatten().next().map(wkb::is_geometry)
}

pub(super) fn as_bytes(column: &ArrayRef) -> Result<ArrayRef> {
    Ok(datafusion::arrow::compute::cast(column, &Type::Bytes.data_type())?)
}

pub(super) fn nothing_to_draw(schema: &Schema) -> DataFusionError {
    let pairs: Vec<String> = PLACES.iter().map(|pair| pair.join(" and ")).collect();
    let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    plan_datafusion_err!(
        "the result has nothing to draw. It needs a trajectory column, a geometry column, or numbers named {}. \
         Its columns are: {}",
        pairs.join(", or "),
        names.join(", ")
    )
}

/// What one row has to draw. It is not empty, and is in degrees.
pub(super) enum Shape<'a> {
    Trip(Temporal<'a, Point>),
    /// Cut at the antimeridian.
    Geometry(Geometry),
}

/// The values of one source in one batch.
pub(super) struct Shapes {
    values: Values,
    name: String,
    rows_before: usize,
}

enum Values {
    Geographic(Column<TGeogPoint>),
    Planar(Column<TGeomPoint>),
    Geometry(Column<types::Geometry>),
    Coordinates(Column<Float>, Column<Float>),
}

impl Shapes {
    /// Reads a batch that comes after `rows_before` rows of its result.
    pub fn new(source: Source, schema: &Schema, batch: &RecordBatch, rows_before: usize) -> Result<Self> {
        let (field, column) = (schema.field(source.column()), batch.column(source.column()));
        let values = || match source {
            Source::Trip(_) if Type::of(field.data_type()) == Some(Type::TGeogPoint) => {
                Column::new(column).map(Values::Geographic)
            }
            Source::Trip(_) => Column::new(column).map(Values::Planar),
            Source::Geometry(_) => Column::new(&convert(field, column, Type::Geometry)?).map(Values::Geometry),
            Source::Coordinates(_, lat) => {
                Ok(Values::Coordinates(Column::new(column)?, Column::new(batch.column(lat))?))
            }
        };
        let values = values().map_err(|error| exec_datafusion_err!("column {}: {error}", field.name()))?;
        Ok(Self { values, name: field.name().clone(), rows_before })
    }

    pub fn get(&self, row: usize) -> Result<Option<Shape<'_>>> {
        self.read(row).map_err(|error| self.refusal(row, &error))
    }

    /// The row as a geometry, cut at the antimeridian.
    pub fn geometry(&self, row: usize) -> Result<Option<Geometry>> {
        self.get(row)?
            .map(|shape| match shape {
                Shape::Geometry(geometry) => Ok(geometry),
                Shape::Trip(trip) => antimeridian::split(trajectory(trip)).map_err(|error| self.refusal(row, &error)),
            })
            .transpose()
    }

    fn refusal(&self, row: usize, error: &kernels::Error) -> DataFusionError {
        let (name, row) = (&self.name, self.rows_before + row + 1);
        exec_datafusion_err!("cannot draw row {row} of column {name}, as a map needs WGS 84 degrees: {error}")
    }

    fn read(&self, row: usize) -> kernels::Result<Option<Shape<'_>>> {
        let trip = match &self.values {
            Values::Geographic(trips) => trips.get(row)?,
            Values::Planar(trips) => trips.get(row)?,
            Values::Geometry(shapes) => {
                let Some(shape) = shapes.get(row)?.filter(|shape| shape.geometry.coords_count() > 0) else {
                    return Ok(None);
                };
                require_degrees(shape.srid)?;
                return antimeridian::for_flat_map(shape.geometry.clone()).map(Shape::Geometry).map(Some);
            }
            Values::Coordinates(lon, lat) => {
                let known = lon.get(row)?.zip(lat.get(row)?);
                let known = known.filter(|(lon, lat)| !lon.is_nan() && !lat.is_nan() && !is_unavailable(*lon, *lat));
                return known
                    .map(|point| antimeridian::split(geo::Point::from(point).into()).map(Shape::Geometry))
                    .transpose();
            }
        };
        let Some(trip) = trip else { return Ok(None) };
        require_degrees(trip.form.frame.srid)?;
        trip.x().iter().zip(trip.y()).try_for_each(|(lon, lat)| check_position(*lon, *lat))?;
        Ok(Some(Shape::Trip(trip)))
    }
}

/// Whether a spatial reference is WGS 84, or unstated.
pub(super) fn is_degrees(srid: i32) -> bool {
    srid == 0 || srid == 4326
}

fn require_degrees(srid: i32) -> kernels::Result<()> {
    if !is_degrees(srid) {
        refuse!("its SRID is {srid}, not 4326");
    }
    Ok(())
}
