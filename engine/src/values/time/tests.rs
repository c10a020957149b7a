use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// 2024-05-14T10:00:00Z.
const TEN_O_CLOCK: i64 = 1_715_680_800_000_000;

fn read(text: &str, spelling: Spelling, zone: Option<&str>) -> Result<i64, Unread> {
    let reader = TimeReader { spelling, zone: zone.map(|name| Zone::named(name).unwrap()) };
    reader.read(text.as_bytes()).map(|moment| moment.micros)
}

#[test]
fn one_moment_in_many_spellings() {
    for text in [
        "2024-05-14T10:00:00Z",
        "2024-05-14T12:00:00+02:00",
        "2024-05-14 06:30:00.000-0330",
        "2024/5/14 10:00",
        "2024-05-14 10:00:00 UTC",
        "20240514_100000",
        "20240514100000",
        "14.05.2024 10.00.00",
        "5/14/2024 10:00:00 AM",
        "14-May-24 10:00",
        "May 14, 2024 10:00",
        "1715680800",
        "1715680800.0",
        "1715680800000",
        "1715680800000000000",
    ] {
        let spelling = match Spelling::of([text.as_bytes()].into_iter()).unwrap() {
            Spelling::Calendar(_) => Spelling::Calendar(shown_order(text.as_bytes())),
            other => other,
        };
        assert_eq!(read(text, spelling, None), Ok(TEN_O_CLOCK), "{text}");
    }
}

#[test]
fn doubtful_times_are_refused() {
    assert_eq!(read("03/04/2024 10:00", Spelling::Calendar(None), None), Err(Unread::OrderUnknown));
    for text in
        ["2024-02-30 10:00", "2024-05-14 25:00", "14/05/24 10:00", "10:00:00", "2024-05-14 10:00 CET", "2024-05-14T"]
    {
        assert_eq!(read(text, Spelling::Calendar(Some(Order::DayFirst)), None), Err(Unread::Malformed), "{text}");
    }
    assert_eq!(read("1.71568E+12", Spelling::Epoch(None), None), Err(Unread::Malformed));
    assert!(Spelling::of([&b"45426.4166"[..]].into_iter()).is_err());
}

#[test]
fn a_zone_applies_only_where_no_offset_is_written() {
    let paris = |text| read(text, Spelling::Calendar(None), Some("Europe/Paris"));
    assert_eq!(paris("2024-05-14 12:00"), Ok(TEN_O_CLOCK));
    assert_eq!(paris("2024-05-14 10:00Z"), Ok(TEN_O_CLOCK));
    assert_eq!(paris("2024-03-31 02:30"), Err(Unread::Skipped));
    assert_eq!(read("14/05/24 12h", Spelling::named("%d/%m/%y %Hh").unwrap(), Some("+02:00")), Ok(TEN_O_CLOCK));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_chrono_writes_reads_back(micros in 0..4_000_000_000_000_000_i64, offset_quarters in -48..48_i32) {
        let offset = chrono::FixedOffset::east_opt(offset_quarters * 900).unwrap();
        let time = chrono::DateTime::from_timestamp_micros(micros).unwrap().with_timezone(&offset);
        for pattern in ["%+", "%d/%m/%Y %H:%M:%S%.f%z", "%Y%m%dT%H%M%S%.f%:z", "%-d %B %Y %-I:%M:%S%.f %p %z"] {
            let text = time.format(pattern).to_string();
            prop_assert_eq!(read(&text, Spelling::Calendar(Some(Order::DayFirst)), None), Ok(micros), "{}", text);
        }
    }

    #[test]
    fn no_text_panics(text in "[-0-9:/., TZ+PMay]{0,30}") {
        for spelling in [Spelling::Calendar(Some(Order::MonthFirst)), Spelling::Epoch(None)] {
            prop_assert!(read(&text, spelling, Some("Asia/Tokyo")).ok().is_none_or(|micros| micros < count::PLAUSIBLE.end + 200_000_000_000));
        }
    }
}
