//! Values in text: `format`'s braces, `printf`'s percent signs, and PostgreSQL's patterns for numbers.

use crate::{Error, Result, refuse};

/// A value to put into text.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// A whole number.
    Int(i64),
    /// Any other number.
    Float(f64),
    /// Anything else, as text.
    Text(String),
}

/// The largest width or precision. A slip of the keys should not ask for gigabytes.
const WIDEST: usize = 1000;

/// How one value is written.
#[derive(Debug, Default)]
struct Style {
    fill: Option<char>,
    align: Option<char>,
    /// What stands before a number that is not negative.
    plus: Option<char>,
    has_zeros: bool,
    has_commas: bool,
    width: usize,
    precision: Option<usize>,
    kind: Option<char>,
}

/// Fills in each `{}`, `{1}` or `{:>8.2f}`, as Python and DuckDB do.
pub fn format(pattern: &str, values: &[&Value]) -> Result<String> {
    let (mut text, mut rest, mut next) = (String::new(), pattern, 0);
    while let Some(at) = rest.find(['{', '}']) {
        text += &rest[..at];
        rest = &rest[at..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            text += &rest[..1];
            rest = &rest[2..];
            continue;
        }
        let Some((inside, after)) = rest.strip_prefix('{').and_then(|rest| rest.split_once('}')) else {
            refuse!("'{pattern}' has a brace without its pair. Write {{{{ or }}}} for the brace itself");
        };
        let (place, mut spec) = inside.split_once(':').unwrap_or((inside, ""));
        let mut style = Style::default();
        if spec.chars().nth(1).is_some_and(|second| "<>^".contains(second)) {
            style.fill = take(&mut spec, |_| true);
        }
        style.align = take(&mut spec, |letter| "<>^".contains(letter));
        style.read(&mut spec)?;
        let place = if place.is_empty() { Some(next) } else { place.parse().ok() };
        let Some(place) = place.filter(|_| spec.is_empty()) else {
            refuse!("{{{inside}}} is not a place for a value, such as {{}}, {{0}} or {{:.2f}}");
        };
        text += &style.write(value_at(values, place, pattern)?)?;
        (rest, next) = (after, next + 1);
    }
    Ok(text + rest)
}

/// Fills in each `%s`, `%d` or `%8.2f`, as C does.
pub fn printf(pattern: &str, values: &[&Value]) -> Result<String> {
    let (mut text, mut rest, mut next) = (String::new(), pattern, 0);
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        rest = after;
        if take(&mut rest, |letter| letter == '%').is_some() {
            text.push('%');
            continue;
        }
        let mut style = Style::default();
        style.read(&mut rest)?;
        if style.kind.is_none() {
            refuse!("'{pattern}' has a % without a letter such as s, d or f. Write %% for the sign itself");
        }
        style.align = style.align.or((!style.has_zeros).then_some('>'));
        text += &style.write(value_at(values, next, pattern)?)?;
        next += 1;
    }
    Ok(text + rest)
}

fn value_at<'a>(values: &[&'a Value], place: usize, pattern: &str) -> Result<&'a Value> {
    let missing = || Error(format!("'{pattern}' needs more values than the {} given", values.len()));
    values.get(place).copied().ok_or_else(missing)
}

fn take(rest: &mut &str, is_wanted: impl Fn(char) -> bool) -> Option<char> {
    let letter = rest.chars().next().filter(|letter| is_wanted(*letter))?;
    *rest = &rest[letter.len_utf8()..];
    Some(letter)
}

fn take_size(rest: &mut &str) -> Result<usize> {
    let mut size = 0;
    while let Some(digit) = take(rest, |letter| letter.is_ascii_digit()).and_then(|digit| digit.to_digit(10)) {
        size = size * 10 + digit as usize;
        if size > WIDEST {
            refuse!("a width or precision is at most {WIDEST}");
        }
    }
    Ok(size)
}

impl Style {
    /// Reads the flags, width, precision and letter.
    fn read(&mut self, rest: &mut &str) -> Result<()> {
        while let Some(flag) = take(rest, |letter| "-+ 0,".contains(letter)) {
            match flag {
                '-' => self.align = Some('<'),
                '0' => self.has_zeros = true,
                ',' => self.has_commas = true,
                plus => self.plus = Some(plus),
            }
        }
        self.width = take_size(rest)?;
        self.has_commas |= take(rest, |letter| letter == ',').is_some();
        self.precision = take(rest, |letter| letter == '.').map(|_| take_size(rest)).transpose()?;
        self.kind = take(rest, |letter| letter.is_ascii_alphabetic());
        Ok(())
    }

    fn write(&self, value: &Value) -> Result<String> {
        let (is_negative, mut body) = match (value, self.kind) {
            (Value::Text(text), None | Some('s')) => {
                let text: String = text.chars().take(self.precision.unwrap_or(usize::MAX)).collect();
                return Ok(self.padded(&text, '<'));
            }
            (Value::Text(text), Some(kind)) => refuse!("the letter {kind} is for numbers, and '{text}' is not one"),
            (Value::Int(number), None | Some('s' | 'd' | 'i')) => (*number < 0, number.unsigned_abs().to_string()),
            (Value::Int(number), Some('x' | 'X')) => (*number < 0, format!("{:x}", number.unsigned_abs())),
            (Value::Int(number), Some('o')) => (*number < 0, format!("{:o}", number.unsigned_abs())),
            (Value::Int(number), Some('b')) => (*number < 0, format!("{:b}", number.unsigned_abs())),
            (Value::Int(number), _) => (*number < 0, self.digits((*number as f64).abs())?),
            (Value::Float(number), _) => (*number < 0.0, self.digits(number.abs())?),
        };
        if self.kind.is_some_and(|kind| kind.is_ascii_uppercase()) {
            body.make_ascii_uppercase();
        }
        if self.has_commas {
            let whole = body.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(body.len());
            (1..whole).rev().filter(|at| (whole - at).is_multiple_of(3)).for_each(|at| body.insert(at, ','));
        }
        let sign: String = if is_negative { Some('-') } else { self.plus }.into_iter().collect();
        let width = if self.has_zeros && self.align.is_none() { self.width.saturating_sub(sign.len()) } else { 0 };
        Ok(self.padded(&format!("{sign}{body:0>width$}"), '>'))
    }

    fn digits(&self, number: f64) -> Result<String> {
        let scientific = |decimals: usize| {
            let text = format!("{number:.decimals$e}");
            let (digits, power) = text.split_once('e').unwrap_or((&text, "0"));
            (digits.to_string(), power.parse::<i32>().unwrap_or_default())
        };
        let precision = self.precision.unwrap_or(6);
        Ok(match self.kind.map(|kind| kind.to_ascii_lowercase()) {
            _ if !number.is_finite() => number.to_string().to_lowercase(),
            None | Some('s') if self.precision.is_none() => format!("{number:?}"),
            Some('f') => format!("{number:.precision$}"),
            Some('e') => {
                let (digits, power) = scientific(precision);
                format!("{digits}e{power:+03}")
            }
            None | Some('g' | 's') => {
                let decimals = precision.saturating_sub(1);
                let short = |digits: &str| match digits.contains('.') {
                    true => digits.trim_end_matches('0').trim_end_matches('.').to_string(),
                    false => digits.to_string(),
                };
                match scientific(decimals) {
                    (digits, power) if power < -4 || power > decimals as i32 => {
                        format!("{}e{power:+03}", short(&digits))
                    }
                    (_, power) => short(&format!("{number:.*}", (decimals as i32 - power) as usize)),
                }
            }
            Some(kind) => refuse!("the letter {kind} does not suit the number {number}. Use f, e or g"),
        })
    }

    fn padded(&self, text: &str, usual_align: char) -> String {
        let missing = self.width.saturating_sub(text.chars().count());
        let before = match self.align.unwrap_or(usual_align) {
            '<' => 0,
            '^' => missing / 2,
            _ => missing,
        };
        let fill = |count| self.fill.unwrap_or(' ').to_string().repeat(count);
        format!("{}{text}{}", fill(before), fill(missing - before))
    }
}

/// A number in a pattern of PostgreSQL's `to_char`, such as `FM9,990.00`. One that does not fit is written with `#`.
pub fn number_in_pattern(number: f64, pattern: &str) -> Result<String> {
    let upper = pattern.to_ascii_uppercase();
    let places = upper.strip_prefix("FM").unwrap_or(&upper).replace('G', ",").replace('D', ".");
    let (whole, fraction) = places.split_once('.').unwrap_or((&places, ""));
    let is_known = whole.chars().all(|c| "09,".contains(c)) && fraction.chars().all(|c| "09".contains(c));
    if !is_known || places.len() > WIDEST {
        refuse!(
            "a pattern for a number is made of FM, 9, 0, commas and a point, unlike '{pattern}'. For more, use format"
        );
    }
    let scale = 10f64.powi(fraction.len().min(15) as i32);
    let rounded = format!("{:.*}", fraction.len(), (number.abs() * scale).round() / scale);
    let (digits, decimals) = rounded.split_once('.').unwrap_or((&rounded, ""));
    let mut digits: Vec<char> = digits.chars().filter(|_| digits != "0" || fraction.is_empty()).collect();
    let mut text = String::new();
    for (at, place) in whole.char_indices().rev() {
        if !digits.is_empty() || whole[..=at].contains('0') {
            text.insert(0, if place == ',' { place } else { digits.pop().unwrap_or('0') });
        }
    }
    let is_trimmed = upper.starts_with("FM");
    if !digits.is_empty() || !number.is_finite() {
        text = places.replace(['0', '9'], "#");
    } else if places.contains('.') {
        let needed = decimals.trim_end_matches('0').len().max(fraction.trim_end_matches('9').len());
        text = format!("{text}.{}", if is_trimmed { &decimals[..needed] } else { decimals });
    }
    let width = if is_trimmed { 0 } else { places.len() + 1 };
    Ok(format!("{:>width$}", format!("{}{text}", if number < 0.0 { "-" } else { "" })))
}
