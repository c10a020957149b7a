//! Arrow's types, DataFusion's literals and Rust's debug text, where they stand in a message.

use datafusion::arrow::datatypes::DataType;
use wakeline_udfs::types::sql_type_name;

/// The message with each type under its SQL name, and each literal such as `Int64(1)` as it is written in SQL.
///
/// What stands in quotes may be the user's own text, and is kept.
pub(super) fn with_sql_names(message: &str) -> String {
    let (mut plain, mut rest) = (String::new(), message);
    while let Some(first) = rest.chars().next() {
        let starts_word = plain.chars().next_back().is_none_or(|last| last.is_whitespace() || "(,[".contains(last));
        let (text, length) = match first {
            '\'' | '"' if starts_word => {
                let length = rest[1..].find(first).map_or(1, |end| end + 2);
                (rest[..length].to_string(), length)
            }
            'A'..='Z' if starts_word && let Some(found) = dump_at(rest) => found,
            _ => (first.to_string(), first.len_utf8()),
        };
        plain += &text;
        rest = &rest[length..];
    }
    plain
}

/// What to write for the type or literal at the start of `text`, and how long that is there.
fn dump_at(text: &str) -> Option<(String, usize)> {
    let word = text.find(|letter: char| !letter.is_ascii_alphanumeric()).unwrap_or(text.len());
    let (name, after) = text.split_at(word);
    if !after.starts_with('(') {
        let ends_word = after
            .trim_start_matches('.')
            .chars()
            .next()
            .is_none_or(|next| next.is_whitespace() || "),:]".contains(next));
        return Some((sql_type_name(&name.parse::<DataType>().ok().filter(|_| ends_word)?), word));
    }
    let mut depth = 0;
    let close = after.find(|sign| {
        depth += i32::from(sign == '(') - i32::from(sign == ')');
        depth == 0
    })?;
    let (length, inside) = (word + close + 1, &after[1..close]);
    if name.parse::<DataType>().is_ok() {
        let quoted = inside.strip_prefix('"').and_then(|inside| inside.strip_suffix('"'));
        return Some((quoted.map_or_else(|| inside.to_string(), |text| format!("'{text}'")), length));
    }
    Some((sql_type_name(&text[..length].parse().ok()?), length))
}

/// The message up to the first struct that is printed as Rust's debug text, such as `Ident { value: …`, if it has one.
pub(super) fn before_debug_text(message: &str) -> Option<&str> {
    let is_dump = |&(place, _): &(usize, &str)| {
        let name = message[..place].rsplit([' ', '(']).next().unwrap_or_default();
        let field = message[place + " { ".len()..].split(' ').next().unwrap_or_default();
        name.starts_with(|first: char| first.is_ascii_uppercase()) && field.ends_with(':')
    };
    let (place, _) = message.match_indices(" { ").find(is_dump)?;
    Some(message[..place].rsplit_once(' ').map_or("", |(before, _)| before).trim_end_matches([':', ',']))
}
