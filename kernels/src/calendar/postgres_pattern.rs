//! PostgreSQL's patterns, such as `YYYY-MM-DD HH24:MI`.

use chrono::{Datelike, Timelike};

use super::Pattern;
use super::pattern::Piece;
use crate::Result;

/// The first key that matches is taken, so a longer key such as `HH24` comes before its prefix `HH`.
const KEYS: [&str; 41] = [
    "HH24", "HH12", "HH", "MI", "SSSSS", "SSSS", "SS", "MS", "US", "FF1", "FF2", "FF3", "FF4", "FF5", "FF6", "AM",
    "PM", "YYYY", "YYY", "YY", "IYYY", "IY", "IW", "ID", "MONTH", "MON", "MM", "DAY", "DY", "DDD", "DD", "D", "WW",
    "W", "Q", "CC", "TZH", "TZM", "TZ", "OF", "FM",
];

impl Pattern {
    /// A pattern with the keys of PostgreSQL's `to_char`. Text in double quotes stays as it is.
    pub fn postgres(written: &str) -> Result<Self> {
        let (mut pieces, mut rest, mut is_padded) = (Vec::new(), written, true);
        while let Some(letter) = rest.chars().next() {
            let starts_with = |key: &&str| rest.get(..key.len()).is_some_and(|start| start.eq_ignore_ascii_case(key));
            let follows_number = matches!(pieces.last(), Some(Piece::Field { .. } | Piece::Number(..)));
            let ordinal = Some("TH").filter(|key| follows_number && starts_with(key) && !rest.starts_with("THH"));
            if let Some(key) = ordinal.or_else(|| KEYS.into_iter().find(starts_with)) {
                if key != "FM" {
                    pieces.push(piece(key, &rest[..key.len()], is_padded)?);
                }
                (rest, is_padded) = (&rest[key.len()..], key != "FM");
            } else if letter == '"' {
                let (quoted, after) = rest[1..].split_once('"').unwrap_or((&rest[1..], ""));
                pieces.extend(quoted.chars().map(Piece::Text));
                rest = after;
            } else {
                pieces.push(Piece::Text(letter));
                rest = &rest[letter.len_utf8()..];
            }
        }
        Ok(Self { written: written.into(), pieces })
    }
}

/// The piece for a key. A name takes the letter case in which its key is `spelled`.
fn piece(key: &str, spelled: &str, is_padded: bool) -> Result<Piece> {
    let recase: fn(&mut str) = match spelled {
        _ if spelled == key => str::make_ascii_uppercase,
        _ if spelled == key.to_ascii_lowercase() => str::make_ascii_lowercase,
        _ => |_| {},
    };
    let padded = |width| if is_padded { width } else { 0 };
    let number = |code: &str| Piece::field(&format!("%{}{code}", if is_padded { "" } else { "-" }), recase, 0);
    Ok(match key {
        "HH24" => number("H")?,
        "HH12" | "HH" => number("I")?,
        "MI" => number("M")?,
        "SS" => number("S")?,
        "YYYY" => number("Y")?,
        "YY" => number("y")?,
        "IYYY" => number("G")?,
        "IY" => number("g")?,
        "IW" => number("V")?,
        "ID" => number("u")?,
        "MM" => number("m")?,
        "DDD" => number("j")?,
        "DD" => number("d")?,
        "AM" | "PM" => Piece::field("%p", recase, 0)?,
        "MONTH" => Piece::field("%B", recase, padded(9))?,
        "MON" => Piece::field("%b", recase, 0)?,
        "DAY" => Piece::field("%A", recase, padded(9))?,
        "DY" => Piece::field("%a", recase, 0)?,
        "SSSSS" | "SSSS" => Piece::Number(|clock| clock.num_seconds_from_midnight(), 0),
        "YYY" => Piece::Number(|clock| clock.year_ce().1 % 1000, padded(3)),
        "CC" => Piece::Number(|clock| clock.year_ce().1.div_ceil(100), padded(2)),
        "D" => Piece::Number(|clock| clock.weekday().number_from_sunday(), 0),
        "WW" => Piece::Number(|clock| clock.ordinal0() / 7 + 1, padded(2)),
        "W" => Piece::Number(|clock| clock.day0() / 7 + 1, 0),
        "Q" => Piece::Number(|clock| clock.month0() / 3 + 1, 0),
        "TH" => Piece::Ordinal(recase),
        "OF" => Piece::Offset,
        "TZH" => Piece::OffsetHours,
        "TZM" => Piece::OffsetMinutes,
        "TZ" => Piece::ZoneAbbreviation,
        "MS" => Piece::Fraction(3),
        _ => Piece::Fraction(key.strip_prefix("FF").and_then(|digits| digits.parse().ok()).unwrap_or(6)),
    })
}
