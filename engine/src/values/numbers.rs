//! Numbers and truth values as text files spell them.

use super::short_decimal::short_decimal;

/// Whether a field of a number or time column stands for no value.
pub(crate) fn is_missing(field: &[u8]) -> bool {
    const SPELLINGS: [&[u8]; 8] = [b"", b"NA", b"None", b"null", b"NaN", b"NaT", b"N/A", b"\\N"];
    SPELLINGS.iter().any(|spelling| field.eq_ignore_ascii_case(spelling))
}

/// A decimal number. With `decimal_comma`, a comma may stand for the point.
#[inline(always)]
pub(crate) fn double(field: &[u8], decimal_comma: bool) -> Option<f64> {
    short_decimal(field).or_else(|| any_double(field, decimal_comma))
}

#[inline(never)]
fn any_double(field: &[u8], decimal_comma: bool) -> Option<f64> {
    match fast_float2::parse::<f64, _>(field) {
        Ok(value) => (!value.is_nan()).then_some(value),
        Err(_) => respelt_double(field, decimal_comma),
    }
}

fn respelt_double(field: &[u8], decimal_comma: bool) -> Option<f64> {
    let (sign, digits) = field.strip_prefix("\u{2212}".as_bytes()).map_or((1.0, field), |digits| (-1.0, digits));
    let mut buffer = [0; 48];
    let respelt = buffer.get_mut(..digits.len())?;
    for (to, &from) in respelt.iter_mut().zip(digits) {
        *to = if decimal_comma && from == b',' { b'.' } else { from };
    }
    fast_float2::parse::<f64, _>(respelt).ok().filter(|value| value.is_finite()).map(|value| sign * value)
}

/// Whether the numbers among a table's fields have a comma for a point. `1,234` alone may be a thousand, unless
/// semicolons separate the fields, as they do where the comma is the decimal mark.
pub(crate) fn have_decimal_comma<'a>(fields: impl Iterator<Item = &'a [u8]>, separator: u8) -> bool {
    let mut numbers = fields.filter(|field| double(field, true).is_some());
    numbers.any(|number| {
        let comma = number.iter().position(|byte| *byte == b',');
        comma.is_some_and(|comma| separator == b';' || number.len() - comma != 4)
    })
}

/// A whole number, also as a spreadsheet saves one: `211000001.0`.
#[inline]
pub(crate) fn integer(field: &[u8], decimal_comma: bool) -> Option<i64> {
    let (is_negative, rest) = match field {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, field),
    };
    let (mut magnitude, mut length) = (0_u64, 0);
    while let Some(digit @ b'0'..=b'9') = rest.get(length) {
        magnitude = magnitude.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        length += 1;
    }
    let is_whole = match &rest[length..] {
        [] => true,
        [mark, zeros @ ..] => {
            (*mark == b'.' || (decimal_comma && *mark == b',')) && zeros.iter().all(|zero| *zero == b'0')
        }
    };
    // Nineteen digits cannot wrap 64 bits.
    if !is_whole || !(1..=19).contains(&length) {
        return None;
    }
    if is_negative { 0_i64.checked_sub_unsigned(magnitude) } else { magnitude.try_into().ok() }
}

pub(crate) fn boolean(field: &[u8]) -> Option<bool> {
    field.eq_ignore_ascii_case(b"true").then_some(true).or(field.eq_ignore_ascii_case(b"false").then_some(false))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_agree_with_the_standard_library() {
        let texts = ["0", "-7", "+7", "007", "9223372036854775807", "-9223372036854775808", "9223372036854775808"];
        for text in texts.into_iter().chain(["", "-", "1.5", "2.11E+08", "99999999999999999999", "1,000"]) {
            assert_eq!(integer(text.as_bytes(), false), text.parse().ok(), "{text}");
        }
        assert_eq!(integer(b"211000001.0", false), Some(211_000_001));
    }

    #[test]
    fn a_comma_is_a_decimal_mark_only_when_asked() {
        assert_eq!(double(b"57,5", true), Some(57.5));
        assert_eq!(double(b"57,5", false), None);
        assert_eq!(double(b"1.057,5", true), None);
        assert_eq!(double("\u{2212}4.25".as_bytes(), false), Some(-4.25));
    }
}
