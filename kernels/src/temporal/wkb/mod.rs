//! MEOS-WKB, MobilityDB's binary form.

mod bytes;
mod spans;
mod temporal;

pub use bytes::{Reader, Writer};
pub use temporal::WkbBase;

use super::Point;
use crate::{Error, Result, refuse};

/// Why a third coordinate is refused.
pub const FLAT_ONLY: &str = "Z and M coordinates are not supported: points have two dimensions";

/// The flag of boxes and temporal points that have Z coordinates.
const HAS_Z: u8 = 0x10;
/// The flag of those on the globe.
const GEODETIC: u8 = 0x20;
/// The flag of those whose SRID follows.
const HAS_SRID: u8 = 0x40;

/// A value that can be written as MEOS-WKB.
pub trait Encode {
    /// Writes everything after the byte-order mark.
    fn encode(&self, writer: &mut Writer) -> Result<()>;

    /// The WKB in the byte order called `NDR` (little-endian, also the empty name) or `XDR`.
    fn to_wkb(&self, byte_order: &str) -> Result<Vec<u8>> {
        let mut writer = match byte_order.to_ascii_uppercase().as_str() {
            "" | "NDR" => Writer::new(false),
            "XDR" => Writer::new(true),
            _ => refuse!("'{byte_order}' is not a byte order: write 'NDR' (little-endian) or 'XDR' (big-endian)"),
        };
        self.encode(&mut writer).map(|()| writer.finish())
    }
}

/// A value that can be read from MEOS-WKB.
pub trait Decode: Sized {
    /// Reads everything after the byte-order mark.
    fn decode(reader: &mut Reader) -> Result<Self>;
}

/// Decodes the whole of `bytes` as the SQL type `type_name`, whose points are on the globe if `geodetic` is set.
pub fn read<T: Decode>(bytes: &[u8], type_name: &str, geodetic: bool) -> Result<T> {
    let mut reader = Reader::new(bytes, geodetic);
    let value = reader.byte_order().and_then(|()| T::decode(&mut reader));
    let value = value.and_then(|value| reader.end().map(|()| value));
    value.map_err(|error| Error(format!("cannot read {} bytes of WKB as {type_name}: {error}", bytes.len())))
}

/// Decodes a point and its SRID from the WKB or EWKB of a geometry.
pub fn read_point(bytes: &[u8]) -> Result<(Point, i32)> {
    temporal::read_geometry(&mut Reader::new(bytes, false))
}

/// Bytes in upper-case hexadecimal.
pub fn to_hex(bytes: &[u8]) -> String {
    hex::encode_upper(bytes)
}

/// The bytes of hexadecimal text.
pub fn from_hex(text: &str) -> Result<Vec<u8>> {
    hex::decode(text.trim()).map_err(|error| Error(format!("the text is not hexadecimal WKB: {error}")))
}
