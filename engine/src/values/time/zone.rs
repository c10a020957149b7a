//! The zone of times that are written without an offset.

use chrono::{DateTime, LocalResult, TimeZone};
use chrono_tz::TZ_VARIANTS;
use serde::{Deserialize, Serialize};

use super::{Moment, Unread, calendar};

/// A zone by its name, or by its offset in seconds east of UTC.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Zone {
    /// Its place among the known zones, which is the same in every process of a cluster.
    Named(usize),
    Fixed(i32),
}

impl Zone {
    pub fn named(name: &str) -> Option<Self> {
        let known = TZ_VARIANTS.iter().position(|zone| zone.name().eq_ignore_ascii_case(name));
        known.map(Self::Named).or_else(|| calendar::offset_seconds(name.as_bytes()).map(Self::Fixed))
    }

    /// The moment at which this zone's clocks showed a time, given as microseconds since their 1970.
    pub fn moment(&self, clock_micros: i64) -> Result<Moment, Unread> {
        let clock = DateTime::from_timestamp_micros(clock_micros).ok_or(Unread::Malformed)?.naive_utc();
        let (micros, is_repeated) = match self {
            Self::Fixed(seconds) => (clock_micros - i64::from(*seconds) * 1_000_000, false),
            Self::Named(place) => match TZ_VARIANTS[*place].from_local_datetime(&clock) {
                LocalResult::Single(time) => (time.timestamp_micros(), false),
                LocalResult::Ambiguous(first, _) => (first.timestamp_micros(), true),
                LocalResult::None => return Err(Unread::Skipped),
            },
        };
        Ok(Moment { micros, is_repeated })
    }
}
