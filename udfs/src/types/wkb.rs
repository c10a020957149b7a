//! Geometries in columns: WKB in a plain binary column, extended as PostGIS does when there is an SRID.
//!
//! Nothing depends on field metadata, which plan serialization drops.

use ::wkb::Endianness;
use ::wkb::reader::Wkb;
use ::wkb::writer::{WriteOptions, geometry_wkb_size, write_geometry};
use geo::{Geometry, GeometryCollection, Point};
use geo_traits::to_geo::{ToGeoGeometry, ToGeoPoint};
use geo_traits::{GeometryCollectionTrait, GeometryTrait, GeometryType, MultiPointTrait};
use wakeline_kernels::temporal::Frame;
use wakeline_kernels::{Error, Result, refuse};

const HEADER: usize = 5;
const HAS_Z: u32 = 0x8000_0000;
const HAS_M: u32 = 0x4000_0000;
const HAS_SRID: u32 = 0x2000_0000;
const POINT_HEADER: [u8; HEADER] = [1, 1, 0, 0, 0];

/// A decoded geometry.
#[derive(Debug, Clone, PartialEq)]
pub struct Shape {
    /// The geometry in two dimensions. An empty point reads as an empty collection.
    pub geometry: Geometry,
    /// The spatial reference, or 0 for none.
    pub srid: i32,
}

/// Decodes WKB or EWKB. Z and M are left out, as planar functions ignore them.
pub fn read(bytes: &[u8]) -> Result<Shape> {
    let geometry = match read_point(bytes) {
        Some(point) => Point::from(point).into(),
        None => to_geo(&check(bytes)?),
    };
    Ok(Shape { geometry, srid: srid(bytes) })
}

/// The coordinates, if the bytes are a point as [`point`] writes it. For anything else, use [`read`].
#[inline]
pub fn read_point(bytes: &[u8]) -> Option<(f64, f64)> {
    let ([x, y], []) = bytes.strip_prefix(&POINT_HEADER)?.as_chunks() else { return None };
    let (x, y) = (f64::from_le_bytes(*x), f64::from_le_bytes(*y));
    (!x.is_nan() || !y.is_nan()).then_some((x, y))
}

/// Encodes a point with no SRID.
#[inline]
pub fn point(x: f64, y: f64) -> [u8; 21] {
    let mut bytes = [0; 21];
    bytes[..HEADER].copy_from_slice(&POINT_HEADER);
    bytes[HEADER..HEADER + 8].copy_from_slice(&x.to_le_bytes());
    bytes[HEADER + 8..].copy_from_slice(&y.to_le_bytes());
    bytes
}

/// Encodes a geometry. An SRID of 0 gives plain WKB.
pub fn write(geometry: &impl GeometryTrait<T = f64>, srid: i32) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(geometry_wkb_size(geometry) + 4);
    write_geometry(&mut bytes, geometry, &WriteOptions { endianness: Endianness::LittleEndian })
        .expect("writing to a vector cannot fail");
    with_srid(bytes, srid)
}

/// Encodes the members as a multi-geometry if they are of one simple kind, or else as a collection. `None` if there
/// are none.
pub(crate) fn collect(members: &[&[u8]], srid: i32) -> Result<Option<Vec<u8>>> {
    const COLLECTION: u32 = 7;
    let members = members.iter().map(|member| Ok(write(&check(member)?, 0))).collect::<Result<Vec<_>>>()?;
    // An ISO code is the kind, from 1 to 7, plus thousands for Z and M.
    let code = |member: &Vec<u8>| u32::from_le_bytes([member[1], member[2], member[3], member[4]]);
    let Some(first) = members.first().map(code) else { return Ok(None) };
    if members.iter().any(|member| code(member) / 1000 != first / 1000) {
        refuse!("some geometries have Z or M and others do not: collect them apart");
    }
    let is_uniform = first % 1000 <= 3 && members.iter().all(|member| code(member) == first);
    let kind = if is_uniform { first + 3 } else { first / 1000 * 1000 + COLLECTION };
    let bytes = [&[1][..], &kind.to_le_bytes(), &(members.len() as u32).to_le_bytes(), &members.concat()].concat();
    Ok(Some(with_srid(bytes, srid)))
}

fn with_srid(mut bytes: Vec<u8>, srid: i32) -> Vec<u8> {
    if srid != 0 {
        // ISO adds 1000 to the kind for Z and 2000 for M. Beside an SRID, readers expect PostGIS's flags instead.
        let code = u32::from_le_bytes([bytes[1], bytes[2], bytes[3], bytes[4]]);
        let flags = [0, HAS_Z, HAS_M, HAS_Z | HAS_M][(code / 1000) as usize];
        bytes[1..HEADER].copy_from_slice(&((code % 1000) | flags | HAS_SRID).to_le_bytes());
        bytes.splice(HEADER..HEADER, srid.to_le_bytes());
    }
    bytes
}

/// The SRID of encoded bytes, or 0 for none.
pub fn srid(bytes: &[u8]) -> i32 {
    word(bytes, 1).filter(|kind| kind & HAS_SRID != 0).and_then(|_| word(bytes, HEADER)).map_or(0, u32::cast_signed)
}

/// Whether encoded bytes have neither Z nor M.
pub fn is_flat(bytes: &[u8]) -> bool {
    word(bytes, 1).is_some_and(|kind| kind & !HAS_SRID < 1000)
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    let word = *bytes.get(at..)?.first_chunk()?;
    Some(if bytes[0] == 0 { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
}

/// Checks the encoding, and gives a view of it that keeps Z and M.
pub fn check(bytes: &[u8]) -> Result<Wkb<'_>> {
    Wkb::try_new(bytes).map_err(|cause| {
        Error(format!(
            "a value of {} bytes is not a WKB geometry ({cause}). Make geometries with ST_GeomFromText or ST_Point.",
            bytes.len()
        ))
    })
}

pub(crate) fn to_wkt(geometry: &Wkb) -> Result<String> {
    let mut text = String::new();
    wkt::to_wkt::write_geometry(&mut text, geometry).map(|()| text).map_err(|error| Error(error.to_string()))
}

/// Whether bytes are a geometry, as opposed to other binary data.
pub fn is_geometry(bytes: &[u8]) -> bool {
    exactly_one(bytes).is_some()
}

/// A view of bytes that are exactly one geometry. MEOS-WKB can begin like one, but differs in type code or length.
pub(crate) fn exactly_one(bytes: &[u8]) -> Option<Wkb<'_>> {
    let code = word(bytes, 1)? & !(HAS_Z | HAS_M | HAS_SRID);
    check(bytes).ok().filter(|geometry| code < 4000 && geometry.buf().len() == bytes.len())
}

/// `geo` has no empty point, so those are left out of their collections.
fn to_geo(geometry: &impl GeometryTrait<T = f64>) -> Geometry {
    match geometry.as_type() {
        GeometryType::MultiPoint(points) => {
            Geometry::MultiPoint(points.points().filter_map(|point| point.try_to_point()).collect())
        }
        GeometryType::GeometryCollection(parts) => {
            Geometry::GeometryCollection(GeometryCollection(parts.geometries().map(|part| to_geo(&part)).collect()))
        }
        _ => geometry.try_to_geometry().unwrap_or_else(|| Geometry::GeometryCollection(GeometryCollection(vec![]))),
    }
}

/// The SRID of two geometries. One that names none takes the other's.
pub(crate) fn common_srid(a: i32, b: i32) -> Result<i32> {
    if a == 0 { Ok(b) } else { Frame::new(a, false).require_srid(b).map(|()| a) }
}

/// An SRID that a user gave.
pub(crate) fn to_srid(number: i64) -> Result<i32> {
    let srid = i32::try_from(number).ok().filter(|srid| *srid >= 0);
    srid.ok_or_else(|| Error(format!("{number} is not an SRID: give a code such as 4326, or 0 for none")))
}
