//! The text of base values.

use std::fmt::Write;

use super::{Literal, Parse, Scanner, Style};
use crate::Result;
use crate::temporal::Point;
use crate::temporal::wkb::{FLAT_ONLY, read_point};

fn ends_value(c: char) -> bool {
    c.is_whitespace() || matches!(c, '@' | ',' | ')' | ']' | '}')
}

/// Rounds to `digits` after the decimal point, with halves away from zero.
pub fn round(value: f64, digits: usize) -> f64 {
    let scale = 10_f64.powi(digits.min(400) as i32);
    // Adding zero turns -0 into 0.
    if (value * scale).is_finite() { (value * scale).round() / scale + 0.0 } else { value }
}

/// Writes the shortest text that reads back as `value`, cut to `digits` after the decimal point.
fn write_float(out: &mut String, value: f64, digits: usize) {
    if value.is_infinite() {
        return out.push_str(if value < 0.0 { "-Infinity" } else { "Infinity" });
    }
    let scientific = value != 0.0 && !(1e-8 < value.abs() && value.abs() < 1e15);
    let start = out.len();
    let _ = if scientific { write!(out, "{value:e}") } else { write!(out, "{value}") };
    let decimals = out[start..].split_once('.').map_or(0, |(_, rest)| rest.find('e').unwrap_or(rest.len()));
    if decimals > digits {
        // A tie in the shortest text goes to the even digit, whichever side of it the binary value lies on.
        let is_tie = !scientific && decimals == digits + 1 && out.ends_with('5');
        let is_odd = out[start..].bytes().rev().skip(1).find(u8::is_ascii_digit).is_some_and(|digit| digit % 2 == 1);
        let value =
            if is_tie { f64::from_bits(if is_odd { value.to_bits() + 1 } else { value.to_bits() - 1 }) } else { value };
        out.truncate(start);
        let _ = if scientific { write!(out, "{value:.digits$e}") } else { write!(out, "{value:.digits$}") };
        let end = out[start..].find('e').map_or(out.len(), |exponent| start + exponent);
        if digits > 0 {
            out.drain(out[..end].trim_end_matches('0').trim_end_matches('.').len()..end);
        }
    }
    if &out[start..] == "-0" {
        out.remove(start);
    } else if let Some(exponent) = out[start..].find('e').filter(|_| value.abs() > 1.0) {
        out.insert(start + exponent + 1, '+');
    }
}

impl Literal for f64 {
    fn write(&self, out: &mut String, style: Style) {
        write_float(out, *self, style.digits);
    }
}

impl Parse for f64 {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.word("a number", ends_value, |word| word.parse().ok().filter(|number: &f64| !number.is_nan()))
    }
}

impl Literal for i64 {
    fn write(&self, out: &mut String, _style: Style) {
        let _ = write!(out, "{self}");
    }
}

impl Parse for i64 {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.word("an integer", ends_value, |word| word.parse().ok())
    }
}

impl Literal for bool {
    fn write(&self, out: &mut String, _style: Style) {
        out.push(if *self { 't' } else { 'f' });
    }
}

impl Parse for bool {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.word("true or false", ends_value, |word| match word.to_ascii_lowercase().as_str() {
            "t" | "true" | "y" | "yes" | "on" | "1" => Some(true),
            "f" | "false" | "n" | "no" | "off" | "0" => Some(false),
            _ => None,
        })
    }
}

impl Literal for String {
    fn write(&self, out: &mut String, _style: Style) {
        out.push('"');
        for c in self.chars() {
            if matches!(c, '"' | '\\') {
                out.push('\\');
            }
            out.push(c);
        }
        out.push('"');
    }
}

impl Parse for String {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        let Some(quoted) = scanner.rest().strip_prefix('"') else {
            return scanner.word("a text", |c| c == '@', |word| Some(word.into()));
        };
        let mut text = Self::new();
        let mut characters = quoted.char_indices().peekable();
        while let Some((index, c)) = characters.next() {
            if c == '"' {
                scanner.advance(index + 2);
                return Ok(text);
            }
            text.push(characters.next_if(|(_, next)| c == '\\' && matches!(next, '"' | '\\')).map_or(c, |(_, c)| c));
        }
        Err(scanner.refuse("a quote opens and never closes"))
    }
}

impl Literal for Point {
    fn write(&self, out: &mut String, style: Style) {
        out.push_str("POINT(");
        self.x.write(out, style);
        out.push(' ');
        self.y.write(out, style);
        out.push(')');
    }
}

impl Parse for Point {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.srid_prefix()?;
        // PostgreSQL prints points, and so dumps them, as hexadecimal EWKB.
        if scanner.rest().starts_with('0') {
            let bytes = scanner.word("a point in hexadecimal WKB", ends_value, |word| hex::decode(word).ok())?;
            let (point, srid) = read_point(&bytes).map_err(|error| scanner.refuse(&error.0))?;
            scanner.use_srid(srid)?;
            return Ok(point);
        }
        scanner.expect("POINT")?;
        if scanner.rest().starts_with(['Z', 'z', 'M', 'm']) {
            return Err(scanner.refuse(FLAT_ONLY));
        }
        scanner.expect("(")?;
        let point = Self { x: f64::read(scanner)?, y: f64::read(scanner)? };
        if f64::read(&mut scanner.clone()).is_ok() {
            return Err(scanner.refuse(FLAT_ONLY));
        }
        scanner.expect(")")?;
        Ok(point)
    }
}
