//! GeoJSON: a collection, a feature or a bare geometry, or a sequence of those.

use ::geojson::{GeometryValue, Position};
use geo::{Coord, Geometry, GeometryCollection, LineString, MultiPolygon, Polygon};
use serde_json::{Deserializer, Value};
use wakeline_kernels::{Error, Result, refuse};

use crate::formats::features::{Feature, no_areas};

/// It may stand before each text of a sequence (RFC 8142).
pub(super) const RECORD_SEPARATOR: u8 = 0x1e;

pub(super) fn features(text: &str) -> Result<Vec<Feature>> {
    let text = text.replace(char::from(RECORD_SEPARATOR), " ");
    if !text.trim_start().trim_start_matches('[').trim_start().starts_with('{') {
        return Err(no_areas());
    }
    let mut features = Vec::new();
    for value in Deserializer::from_str(&text).into_iter::<Value>() {
        let mut value = value.map_err(|error| Error(format!("its JSON is broken: {error}. Export it again")))?;
        match value.get_mut("features").map(Value::take).unwrap_or(value) {
            Value::Array(several) => features.extend(several),
            one => features.push(one),
        }
    }
    Ok(features.into_iter().zip(1..).map(|(feature, number)| to_feature(feature, number)).collect())
}

fn to_feature(mut feature: Value, number: usize) -> Feature {
    let properties = feature.get("properties").and_then(Value::as_object).into_iter().flatten();
    let named = feature.get("id").map(|id| ("id", id)).into_iter();
    let attributes = named.chain(properties.map(|(name, value)| (name.as_str(), value))).map(|(name, value)| {
        let text = match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        (name.to_string(), text)
    });
    let attributes = attributes.collect();
    let geometry = match feature.get_mut("geometry").map(Value::take).unwrap_or(feature) {
        Value::Null => Ok(None),
        geometry => serde_json::from_value::<::geojson::Geometry>(geometry)
            .map_err(|error| Error(format!("it has no GeoJSON geometry: {error}")))
            .and_then(|geometry| to_geo(&geometry.value).map(Some)),
    };
    Feature { place: format!("feature {number}"), attributes, geometry }
}

/// The crate's own conversion panics on a position with one number.
fn to_geo(value: &GeometryValue) -> Result<Geometry> {
    Ok(match value {
        GeometryValue::Polygon { coordinates } => polygon(coordinates)?.into(),
        GeometryValue::MultiPolygon { coordinates } => {
            MultiPolygon(coordinates.iter().map(|rings| polygon(rings)).collect::<Result<_>>()?).into()
        }
        GeometryValue::GeometryCollection { geometries } => {
            let parts = geometries.iter().map(|part| to_geo(&part.value));
            Geometry::GeometryCollection(GeometryCollection(parts.collect::<Result<_>>()?))
        }
        other => refuse!("a {} is not an area. Keep only polygons in the file", other.type_name()),
    })
}

fn polygon(rings: &[Vec<Position>]) -> Result<Polygon> {
    let corner = |position: &Position| match *position.as_slice() {
        [x, y, ..] => Ok(Coord { x, y }),
        _ => refuse!("the position {:?} needs a longitude and a latitude", position.as_slice()),
    };
    let mut rings = rings.iter().map(|ring| ring.iter().map(corner).collect::<Result<LineString>>());
    let shell = rings.next().transpose()?.unwrap_or_else(|| LineString(vec![]));
    Ok(Polygon::new(shell, rings.collect::<Result<_>>()?))
}
