//! Coordinates from a GeoParquet column of points.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::{Result, exec_datafusion_err, exec_err};
use geo::{Geometry, HasDimensions};
use wakeline_udfs::types::wkb;

use crate::formats::parquet::GeoNote;
use crate::values::layout::Role;

/// The place of the file's main geometry column, if it has one. It fails for projected coordinates.
pub(super) fn geometry_column(schema: &Schema) -> Result<Option<usize>, &'static str> {
    let note = GeoNote::of(schema);
    if note.is_projected() {
        return Err("its points are in projected coordinates. Convert them to WGS 84 (EPSG:4326)");
    }
    let mut places = note.main_names().into_iter().filter_map(|name| schema.index_of(name).ok());
    Ok(places.find(|place| holds_points(schema.field(*place).data_type())))
}

/// Whether a column is WKB, or GeoArrow's struct of `x` and `y`.
pub(super) fn holds_points(data_type: &DataType) -> bool {
    match data_type {
        DataType::Struct(fields) => fields.find("x").is_some() && fields.find("y").is_some(),
        other => other.is_binary(),
    }
}

/// A stored column as the doubles of `lon` or `lat`.
pub(super) fn coordinates(stored: &ArrayRef, role: Role) -> Result<ArrayRef> {
    let is_lon = role == Role::Lon;
    if let Some(points) = stored.as_struct_opt()
        && let Some(axis) = points.column_by_name(if is_lon { "x" } else { "y" })
    {
        let absent = datafusion::arrow::compute::is_null(points)?;
        return Ok(datafusion::arrow::compute::nullif(&cast(axis, &DataType::Float64)?, &absent)?);
    }
    if !stored.data_type().is_binary() {
        return Ok(cast(stored, &DataType::Float64)?);
    }
    let coordinate = |bytes: &[u8]| match wkb::read(bytes).map_err(|error| exec_datafusion_err!("{error}"))?.geometry {
        Geometry::Point(point) => Ok(if is_lon { point.x() } else { point.y() }),
        other if other.is_empty() => Ok(f64::NAN),
        _ => exec_err!("it holds lines or polygons, and positions are points. Read it with FROM 'path' or read_areas"),
    };
    let encoded = cast(stored, &DataType::Binary)?;
    let values = encoded.as_binary::<i32>().iter().map(|bytes| bytes.map(coordinate).transpose());
    Ok(Arc::new(values.collect::<Result<Float64Array>>()?))
}
