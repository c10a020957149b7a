//! Bins of time.

use super::{Interval, Zone, month_number};
use crate::temporal::time::{self, DAY, MEOS_EPOCH, Time};
use crate::{Result, refuse};

/// The clock from which DuckDB and TimescaleDB count bins: 2000-01-01 for months, and else Monday 2000-01-03.
pub fn default_origin(width: Interval) -> i64 {
    if width.months == 0 { MEOS_EPOCH + 2 * DAY } else { MEOS_EPOCH }
}

/// The start of the bin that holds `time`. Bins are laid out on the clocks of `zone`, and one starts at the clock `origin`.
pub fn bucket(width: Interval, time: Time, origin: i64, zone: Zone) -> Result<Time> {
    let (clock, length) = (zone.clock(time), width.length());
    if length <= 0 {
        refuse!("the width of a bin must be more than zero");
    }
    let start = if width.months == 0 {
        clock - (clock - origin).rem_euclid(length)
    } else if width.days == 0 && width.micros == 0 {
        let after = |months: i64| time::Interval { months: months as i32, micros: 0 }.after(origin);
        let (months, step) = (month_number(clock) - month_number(origin), i64::from(width.months));
        let months = months - months.rem_euclid(step);
        if after(months)? <= clock { after(months)? } else { after(months - step)? }
    } else {
        refuse!("the width of a bin is either months, or days and smaller units");
    };
    Ok(zone.start(time::check(start)?, time, length % DAY == 0))
}
