//! What a reported coordinate or measure means: "not available", wrapped, coded or in another unit.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanBufferBuilder, Float64Array};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer};
use datafusion::arrow::datatypes::Float64Type;
use serde::{Deserialize, Serialize};

use crate::io::report::{Notice, Tally};

/// What a reported pair of coordinates is.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Position {
    /// Longitude and latitude.
    At(f64, f64),
    NotAvailable,
    OutOfRange,
}

impl Position {
    /// Reads a pair in which a missing coordinate is NaN.
    #[inline]
    fn reported(lon: f64, lat: f64, is_ais: bool) -> Self {
        if Self::is_ordinary(lon, lat) {
            Self::At(lon, lat)
        } else if lon.is_nan() || lat.is_nan() || lat == 91.0 || (is_ais && lon == 181.0) {
            Self::NotAvailable
        } else if lat.abs() <= 90.0 && (180.0..=360.0).contains(&lon) {
            Self::At(lon - 360.0, lat)
        } else {
            Self::OutOfRange
        }
    }

    /// Whether a pair stands as it is.
    #[inline]
    fn is_ordinary(lon: f64, lat: f64) -> bool {
        (lon.abs() <= 180.0) & (lat.abs() <= 90.0)
    }
}

/// Why a file with these sampled `(lon, lat)` pairs is refused, if nearly all are out of range.
pub(crate) fn range_refusal(pairs: impl Iterator<Item = (f64, f64)>, is_ais: bool) -> Option<String> {
    let (mut good, mut bad, mut example) = (0, 0, None);
    for (lon, lat) in pairs {
        match Position::reported(lon, lat, is_ais) {
            Position::At(..) => good += 1,
            Position::NotAvailable => {}
            Position::OutOfRange => (bad, example) = (bad + 1, example.or(Some((lon, lat)))),
        }
    }
    let (lon, lat) = example.filter(|_| bad >= 9 * good)?;
    let fix = if Position::is_ordinary(lat, lon) {
        "Longitude and latitude seem swapped: name them with lon => and lat =>"
    } else {
        "They must be WGS 84 degrees. If a spreadsheet lost the decimal points, export the file again; \
         if they are projected, convert them, or name other columns with lon => and lat =>"
    };
    Some(format!("{bad} of the first {} positions are out of range, such as lon {lon}, lat {lat}. {fix}", good + bad))
}

/// How a source's speed, course, heading or turn becomes ours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Measure {
    AsItIs,
    AisSpeed,
    MetresPerSecond,
    AisCourse,
    /// NOAA's course, which overflowed a signed 12-bit field.
    WrappedCourse,
    Heading,
    /// AIS's coded rate of turn.
    CodedTurn,
}

impl Measure {
    /// The value in knots, degrees or degrees a minute, or `None` for "not available".
    #[inline]
    pub fn read(self, value: f64) -> Option<f64> {
        // A tolerance, since 102.3 may have been stored as a 32-bit float.
        let unless = |value: f64, not_available: f64| ((value - not_available).abs() > 1e-4).then_some(value);
        match self {
            _ if value.is_nan() => None,
            Self::AsItIs => Some(value),
            Self::AisSpeed => unless(value, 102.3),
            Self::MetresPerSecond => Some(value * 3600.0 / 1852.0),
            Self::WrappedCourse if value < 0.0 => unless(((value + 409.6) * 1e4).round() / 1e4, 360.0),
            Self::AisCourse | Self::WrappedCourse => unless(value, 360.0),
            Self::Heading => unless(value, 511.0),
            Self::CodedTurn => (value.abs() < 127.0).then(|| (value / 4.733).powi(2).copysign(value)),
        }
    }
}

/// Two columns of reported doubles as `lon` and `lat`: wrapped, and both NULL where there is no position.
pub(crate) fn standard_coordinates(lon: &ArrayRef, lat: &ArrayRef, is_ais: bool, tally: &Tally) -> [ArrayRef; 2] {
    let (lon, lat) = (lon.as_primitive::<Float64Type>(), lat.as_primitive::<Float64Type>());
    let (x, y) = (&lon.values()[..], &lat.values()[..lon.len()]);
    let ordinary = BooleanBuffer::collect_bool(x.len(), |row| Position::is_ordinary(x[row], y[row]));
    let reported = NullBuffer::union(lon.nulls(), lat.nulls());
    let (present, unusual) = match &reported {
        Some(reported) => (reported.inner() & &ordinary, reported.inner() & &!&ordinary),
        None => (ordinary.clone(), !&ordinary),
    };
    let mut has_position = BooleanBufferBuilder::new(x.len());
    has_position.append_buffer(&present);
    let mut wrapped: Option<Vec<f64>> = None;
    for row in unusual.set_indices() {
        match Position::reported(x[row], y[row], is_ais) {
            Position::At(lon, _) => {
                wrapped.get_or_insert_with(|| x.to_vec())[row] = lon;
                has_position.set_bit(row, true);
            }
            Position::NotAvailable => {}
            Position::OutOfRange => tally.add(Notice::OutOfRange, 1),
        }
    }
    let nulls = Some(NullBuffer::new(has_position.finish())).filter(|nulls| nulls.null_count() > 0);
    let x = wrapped.map_or_else(|| lon.values().clone(), Into::into);
    [Arc::new(Float64Array::new(x, nulls.clone())), Arc::new(Float64Array::new(lat.values().clone(), nulls))]
}
