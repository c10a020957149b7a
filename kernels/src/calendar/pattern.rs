//! Patterns that write and read times, such as `%Y-%m-%d`.

use std::fmt::Write;

use chrono::NaiveDateTime;
use chrono::format::{Item, Parsed, StrftimeItems, parse_and_remainder};

use super::zone::offset_text;
use super::{Interval, Part, Zone, fields};
use crate::temporal::time::{self, SECOND, Time};
use crate::{Error, Result, refuse};

/// A pattern, ready to write or read many times.
#[derive(Debug, Clone)]
pub struct Pattern {
    pub(super) written: String,
    pub(super) pieces: Vec<Piece>,
}

#[derive(Debug, Clone)]
pub(super) enum Piece {
    Text(char),
    /// What chrono knows by `code`, changed by `recase` and padded with spaces to `width`.
    Field {
        code: String,
        items: Vec<Item<'static>>,
        recase: fn(&mut str),
        width: usize,
    },
    /// A number that chrono has no code for, and its least number of digits.
    Number(fn(NaiveDateTime) -> u32, usize),
    /// This many digits of the fraction of a second.
    Fraction(usize),
    /// `st`, `nd`, `rd` or `th`, to suit the number before it.
    Ordinal(fn(&mut str)),
    /// The offset from UTC: `+02`, or `+05:30`.
    Offset,
    OffsetHours,
    OffsetMinutes,
    ZoneName,
    ZoneAbbreviation,
}

impl Piece {
    pub(super) fn field(code: &str, recase: fn(&mut str), width: usize) -> Result<Self> {
        let items = StrftimeItems::new(code).parse_to_owned();
        let items = items.map_err(|_| Error(format!("{code} is not a code such as %Y, %m, %d, %H, %M or %S")))?;
        Ok(Self::Field { code: code.into(), items, recase, width })
    }
}

impl Pattern {
    /// A pattern with the codes of DuckDB's `strftime`.
    pub fn strftime(written: &str) -> Result<Self> {
        let (mut pieces, mut letters) = (Vec::new(), written.chars());
        while let Some(letter) = letters.next() {
            if letter != '%' {
                pieces.push(Piece::Text(letter));
                continue;
            }
            let mut code = String::from('%');
            code.extend(letters.next());
            if code == "%-" {
                code.extend(letters.next());
            }
            pieces.push(match code.as_str() {
                "%g" => Piece::Fraction(3),
                "%f" => Piece::Fraction(6),
                "%n" => Piece::Fraction(9),
                "%z" => Piece::Offset,
                "%Z" => Piece::ZoneName,
                "%c" => Piece::field("%F %T", |_| {}, 0)?,
                "%x" => Piece::field("%F", |_| {}, 0)?,
                code => Piece::field(code, |_| {}, 0)?,
            });
        }
        Ok(Self { written: written.into(), pieces })
    }

    /// A pattern of `strftime`'s if it has a `%`, and else one of PostgreSQL's.
    pub fn of_either_kind(written: &str) -> Result<Self> {
        if written.contains('%') { Self::strftime(written) } else { Self::postgres(written) }
    }

    /// Whether the text that it reads tells its own zone.
    pub fn has_zone(&self) -> bool {
        let is_zone = |piece: &Piece| {
            matches!(piece, Piece::Offset | Piece::OffsetHours | Piece::ZoneName | Piece::ZoneAbbreviation)
        };
        self.pieces.iter().any(is_zone)
    }

    /// A time as the clocks of `zone` show it.
    pub fn write(&self, time: Time, zone: Zone) -> Result<String> {
        let (mut text, clock) = (String::new(), zone.clock(time));
        for piece in &self.pieces {
            let start = text.len();
            match piece {
                Piece::Text(letter) => text.push(*letter),
                Piece::Field { code, items, recase, width } => {
                    let field = fields(clock).and_utc().format_with_items(items.iter());
                    write!(text, "{field:width$}").map_err(|_| Error(format!("{code} cannot be written")))?;
                    recase(&mut text[start..]);
                }
                Piece::Number(number, digits) => text += &format!("{:0digits$}", number(fields(clock))),
                Piece::Fraction(digits) => text += &fraction(clock)[..*digits],
                Piece::Ordinal(recase) => {
                    text += match text.as_bytes() {
                        [.., b'1', _] => "th",
                        [.., b'1'] => "st",
                        [.., b'2'] => "nd",
                        [.., b'3'] => "rd",
                        _ => "th",
                    };
                    recase(&mut text[start..]);
                }
                Piece::Offset => text += offset_text(clock - time).trim_end_matches(":00"),
                Piece::OffsetHours => text += &offset_text(clock - time)[..3],
                Piece::OffsetMinutes => text += &offset_text(clock - time)[4..],
                Piece::ZoneName => text += &zone.name(),
                Piece::ZoneAbbreviation => text += &zone.abbreviation(time),
            }
        }
        Ok(text)
    }

    /// The fields of an interval. Days that the pattern has no place for count as hours.
    pub fn write_interval(&self, mut interval: Interval) -> Result<String> {
        let mut text = String::new();
        if interval.length() < 0 {
            text.push('-');
            interval = interval.scaled(|field| -field)?;
        }
        if !self.pieces.iter().any(|piece| matches!(piece, Piece::Field { code, .. } if code.ends_with('d'))) {
            interval = Interval { days: 0, micros: Interval { months: 0, ..interval }.length(), ..interval };
        }
        for piece in &self.pieces {
            let unsuited =
                || Error(format!("'{}' has a field that an interval lacks. Use DD, HH24, MI and SS", self.written));
            match piece {
                Piece::Text(letter) => text.push(*letter),
                Piece::Fraction(digits) => text += &fraction(interval.micros)[..*digits],
                Piece::Field { code, .. } => {
                    let (part, digits) = match code.trim_start_matches(['%', '-']) {
                        "Y" => (Part::Year, 4),
                        "m" => (Part::Month, 2),
                        "d" => (Part::Day, 2),
                        "H" | "I" => (Part::Hour, 2),
                        "M" => (Part::Minute, 2),
                        "S" => (Part::Second, 2),
                        _ => return Err(unsuited()),
                    };
                    let digits = if code.contains('-') { 0 } else { digits };
                    text += &format!("{:0digits$}", part.of_interval(interval)?);
                }
                _ => return Err(unsuited()),
            }
        }
        Ok(text)
    }

    /// Reads a time. Without a zone in the text it is in UTC, and fields that are left out are those of 1900-01-01 00:00.
    pub fn read(&self, text: &str) -> Result<Time> {
        match self.try_read(text.trim()) {
            Some(time) => time::check(time),
            None => refuse!("'{text}' is not a time of the form '{}'", self.written),
        }
    }

    fn try_read(&self, mut rest: &str) -> Option<Time> {
        let (mut parsed, mut zone, mut micros) = (Parsed::new(), Zone::UTC, 0);
        for piece in &self.pieces {
            let mut take = |belongs: fn(char) -> bool| {
                let taken;
                (taken, rest) = rest.split_at(rest.find(|letter| !belongs(letter)).unwrap_or(rest.len()));
                taken
            };
            match piece {
                Piece::Text(letter) if letter.is_whitespace() => rest = rest.trim_start(),
                Piece::Text(letter) => rest = rest.strip_prefix(*letter)?,
                Piece::Field { items, .. } => rest = parse_and_remainder(&mut parsed, rest, items.iter()).ok()?,
                Piece::Fraction(_) => {
                    let digits = take(|letter| letter.is_ascii_digit());
                    micros = format!("{digits:0<6}")[..6].parse().ok().filter(|_| !digits.is_empty())?;
                }
                Piece::Ordinal(_) => rest = rest.get(2..)?,
                Piece::Offset => zone = Zone::named(take(|letter| "+-:Z0123456789".contains(letter))).ok()?,
                Piece::OffsetHours => {
                    zone = Zone::named(rest.get(..3)?).ok()?;
                    rest = &rest[3..];
                }
                Piece::OffsetMinutes => {
                    zone = Zone::named(&format!("{}:{}", &offset_text(zone.offset(0))[..3], rest.get(..2)?)).ok()?;
                    rest = &rest[2..];
                }
                Piece::ZoneName | Piece::ZoneAbbreviation => zone = Zone::named(take(|letter| letter != ' ')).ok()?,
                Piece::Number(..) => return None,
            }
        }
        if parsed.timestamp().is_none() {
            fill_in(&mut parsed);
        }
        let clock = parsed.to_naive_datetime_with_offset(0).ok().filter(|_| rest.is_empty())?;
        Some(zone.time(clock.and_utc().timestamp_micros() + micros))
    }
}

/// The nine digits after the seconds.
fn fraction(micros: i64) -> String {
    format!("{:06}000", micros.rem_euclid(SECOND))
}

/// Sets the fields that the text left out. chrono refuses to set one twice, which keeps those that were read.
fn fill_in(parsed: &mut Parsed) {
    if parsed.year_mod_100().is_none() && parsed.isoyear().is_none() {
        let _ = parsed.set_year(1900);
    }
    if parsed.to_naive_date().is_err() && parsed.ordinal().is_none() {
        let _ = (parsed.set_month(1), parsed.set_day(1));
    }
    let _ = (parsed.set_ampm(false), parsed.set_hour12(12), parsed.set_minute(0));
}
