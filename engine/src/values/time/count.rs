//! Times as a count of seconds, or of a smaller unit, since 1970.

use std::ops::Range;

use super::calendar::billionths;
use crate::values::numbers;

/// Microseconds from the epoch to the years 1 and 10000.
pub(super) const PLAUSIBLE: Range<i64> = -62_135_596_800_000_000..253_402_300_800_000_000;
/// The numbers by which a spreadsheet knows the days from 1954 to 2119.
pub(super) const DAY_NUMBERS: Range<i64> = 20_000..80_000;

#[derive(Clone, Copy)]
pub(crate) struct Count {
    whole: i64,
    /// The fraction of a unit, which has the sign of the count.
    billionths: i64,
    pub unit_nanos: i64,
}

impl Count {
    /// Without a unit, the size of the count tells it.
    pub fn whole(whole: i64, unit_nanos: Option<i64>) -> Self {
        let unit_nanos = unit_nanos.unwrap_or(match whole.unsigned_abs() {
            0..100_000_000_000 => 1_000_000_000,
            100_000_000_000..100_000_000_000_000 => 1_000_000,
            100_000_000_000_000..100_000_000_000_000_000 => 1_000,
            _ => 1,
        });
        Self { whole, billionths: 0, unit_nanos }
    }

    pub fn read(text: &[u8], unit_nanos: Option<i64>) -> Option<Self> {
        let mark = text.iter().position(|byte| matches!(byte, b'.' | b',')).unwrap_or(text.len());
        let whole = Self::whole(numbers::integer(&text[..mark], false)?, unit_nanos);
        let fraction = text.get(mark + 1..).map_or(Some(0), billionths)?;
        Some(Self { billionths: if text[0] == b'-' { -fraction } else { fraction }, ..whole })
    }

    /// The precision of SQL's times.
    pub fn micros(self) -> Option<i64> {
        let Self { whole, billionths, unit_nanos } = self;
        let micros = if unit_nanos < 1000 { whole.div_euclid(1000) } else { whole.checked_mul(unit_nanos / 1000)? };
        micros.checked_add(billionths * unit_nanos / 1_000_000_000_000).filter(|micros| PLAUSIBLE.contains(micros))
    }
}

#[cfg(feature = "kafka")]
impl Count {
    /// The precision of a stream's times.
    pub fn nanos(self) -> Option<i64> {
        self.whole.checked_mul(self.unit_nanos)?.checked_add(self.billionths * self.unit_nanos / 1_000_000_000)
    }

    /// Whether it is likelier a spreadsheet's day with a time of day.
    pub fn is_day_number(self) -> bool {
        DAY_NUMBERS.contains(&self.whole) && self.billionths != 0
    }
}
