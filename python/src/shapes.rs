//! Geometries on their way in and out. In the engine they are WKB that holds its own SRID.

use std::sync::Arc;

use serde_json::Value;
use wakeline::datafusion::arrow::array::{Array, ArrayRef, AsArray, BinaryArray};
use wakeline::datafusion::arrow::datatypes::Field;
use wakeline_kernels::Result;
use wakeline_kernels::geodesy::is_unavailable;
use wakeline_kernels::spatial::trajectory;
use wakeline_kernels::tracks::antimeridian;
use wakeline_udfs::types::{Column, Float, TGeogPoint, TGeomPoint, Type, convert, wkb};

/// Whether a field is marked as any of GeoArrow's layouts.
pub fn is_geoarrow(field: &Field) -> bool {
    field.extension_type_name().is_some_and(|name| name.starts_with("geoarrow.")) && Type::Geometry.fit(field).is_some()
}

/// The SRID for a GeoArrow field's values, or `None` if its coordinate system has no EPSG code.
///
/// WGS 84 gives 0, like a field that names no system, so that these geometries mix with those of `ST_Point`.
pub fn srid(field: &Field) -> Option<i32> {
    let about: Value = field.extension_type_metadata().and_then(|text| text.parse().ok()).unwrap_or_default();
    let code = match &about["crs"] {
        Value::Null => return Some(0),
        Value::String(code) => code.to_ascii_uppercase(),
        definition => format!("{}:{}", definition["id"]["authority"], definition["id"]["code"]).replace('"', ""),
    };
    match code.as_str() {
        "OGC:CRS84" | "EPSG:4326" => Some(0),
        code => code.strip_prefix("EPSG:")?.parse().ok(),
    }
}

/// A GeoArrow column as WKB with this SRID.
pub fn imported(field: &Field, column: &ArrayRef, srid: i32) -> Result<ArrayRef> {
    let geometries = convert(field, column, Type::Geometry)?;
    if srid == 0 {
        return Ok(geometries);
    }
    let values = geometries.as_binary::<i32>();
    built(values.len(), |row| {
        values.is_valid(row).then(|| Ok(wkb::write(&wkb::check(values.value(row))?, srid))).transpose()
    })
}

/// The line of each trip. One on the globe is cut at the antimeridian, as in GeoJSON.
pub fn lines(trips: &ArrayRef) -> Result<ArrayRef> {
    if Type::of(trips.data_type()) == Some(Type::TGeogPoint) {
        let column = Column::<TGeogPoint>::new(trips)?;
        let line = |trip| Ok(wkb::write(&antimeridian::split(trajectory(trip))?, 0));
        return built(trips.len(), |row| column.get(row)?.map(line).transpose());
    }
    let column = Column::<TGeomPoint>::new(trips)?;
    built(trips.len(), |row| Ok(column.get(row)?.map(|trip| wkb::write(&trajectory(trip), trip.form.frame.srid))))
}

/// The point of each row, or NULL where its position is unknown.
pub fn points(lons: &ArrayRef, lats: &ArrayRef) -> Result<ArrayRef> {
    let (lon, lat) = (Column::<Float>::new(lons)?, Column::<Float>::new(lats)?);
    let is_known = |&(lon, lat): &(f64, f64)| !lon.is_nan() && !lat.is_nan() && !is_unavailable(lon, lat);
    built(lons.len(), |row| Ok(lon.get(row)?.zip(lat.get(row)?).filter(is_known).map(|(x, y)| wkb::point(x, y))))
}

fn built<B: AsRef<[u8]>>(rows: usize, value: impl Fn(usize) -> Result<Option<B>>) -> Result<ArrayRef> {
    Ok(Arc::new((0..rows).map(value).collect::<Result<BinaryArray>>()?))
}
