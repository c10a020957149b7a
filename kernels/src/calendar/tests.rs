use chrono::TimeZone;
use chrono_tz::Tz;

use super::*;

/// Zones whose clocks change at two at night, at midnight, and by half an hour.
const ZONES: [Tz; 4] = [Tz::America__New_York, Tz::America__Havana, Tz::America__Sao_Paulo, Tz::Australia__Lord_Howe];

fn half_hours_of_2018() -> impl Iterator<Item = i64> {
    (0..365 * 48).map(|step| 17_532 * DAY + step * 30 * MINUTE)
}

#[test]
fn a_clock_is_read_as_the_last_time_that_shows_it() {
    for zone in ZONES {
        for clock in half_hours_of_2018() {
            if let Some(time) = zone.from_local_datetime(&fields(clock)).latest() {
                assert_eq!(Zone::Named(zone).time(clock), time.timestamp_micros(), "{zone} {}", fields(clock));
            }
        }
    }
}

#[test]
fn a_local_day_starts_when_the_date_changes() {
    for zone in ZONES.map(Zone::Named) {
        let mut start = None;
        for time in half_hours_of_2018() {
            if fields(zone.clock(time)).date() != fields(zone.clock(time - 1)).date() {
                start = Some(time);
            }
            if let Some(start) = start {
                assert_eq!(Part::Day.truncate(time, zone), Ok(start), "{zone:?} {}", fields(time));
            }
        }
    }
}
