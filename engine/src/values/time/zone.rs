//! The zone of times that are written without an offset.

use chrono::{DateTime, LocalResult, TimeZone};
use chrono_tz::{TZ_VARIANTS, Tz};
use serde::{Deserialize, Serialize};

use super::{Moment, Unread, calendar};

/// A zone by its name, or by its offset in seconds east of UTC.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Zone {
    Named(#[serde(with = "by_name")] Tz),
    Fixed(i32),
}

impl Zone {
    pub fn named(name: &str) -> Option<Self> {
        let known = TZ_VARIANTS.iter().find(|zone| zone.name().eq_ignore_ascii_case(name));
        known.copied().map(Self::Named).or_else(|| calendar::offset_seconds(name.as_bytes()).map(Self::Fixed))
    }

    /// The moment at which this zone's clocks showed a time, given as microseconds since their 1970.
    pub fn moment(&self, clock_micros: i64) -> Result<Moment, Unread> {
        let clock = DateTime::from_timestamp_micros(clock_micros).ok_or(Unread::Malformed)?.naive_utc();
        let (micros, is_repeated) = match self {
            Self::Fixed(seconds) => (clock_micros - i64::from(*seconds) * 1_000_000, false),
            Self::Named(zone) => match zone.from_local_datetime(&clock) {
                LocalResult::Single(time) => (time.timestamp_micros(), false),
                LocalResult::Ambiguous(first, _) => (first.timestamp_micros(), true),
                LocalResult::None => return Err(Unread::Skipped),
            },
        };
        Ok(Moment { micros, is_repeated })
    }
}

mod by_name {
    use chrono_tz::Tz;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(zone: &Tz, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(zone.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Tz, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
