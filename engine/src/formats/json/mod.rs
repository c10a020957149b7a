//! JSON objects, one on each line or all in one array. `{"a": {"b": 1}}` has the key `a.b`.

mod geojson;

use std::fmt;
use std::io::{self, BufRead, BufReader};
use std::sync::Arc;

use datafusion::common::error::GenericError;
use datafusion::common::{DataFusionError, plan_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::file_format::json::JsonFormat;
use datafusion::execution::SessionState;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Deserialize, DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use wakeline_planner::report::warn;

use super::csv::{Lines, MAX_RECORD_BYTES, too_long};
use super::entries::{Context, Entry, MOST_NESTING, Parser, too_deep};
use super::features::{Feature, whole_text};
use super::{About, FileStart, Format, Opened};
use crate::io::{Stream, text};

pub(super) enum Json {
    Lines,
    Array,
}

impl Format for Json {
    fn about(&self) -> About {
        match self {
            Self::Lines => About { has_row_a_line: true, ..About::named("NDJSON") },
            Self::Array => About::named("JSON"),
        }
    }

    fn owns_content(&self, start: &[u8]) -> bool {
        let notes = start
            .split_inclusive(|byte| *byte == b'\n')
            .take_while(|line| is_note(line) || line.trim_ascii().is_empty());
        match (self, &start[notes.map(<[u8]>::len).sum()..]) {
            (Self::Lines, [b'{' | geojson::RECORD_SEPARATOR, ..]) => true,
            (Self::Array, [b'[', rest @ ..]) => matches!(rest.trim_ascii_start(), [b'{' | b'[' | b']', ..]),
            _ => false,
        }
    }

    fn parser(&self, input: Stream, context: Context<'_>) -> io::Result<Box<dyn Parser>> {
        Ok(Box::new(match self {
            Self::Lines => Objects::OnLines(Lines::new(input, context.offset)),
            Self::Array => {
                Objects::InArray(Array { input: BufReader::new(input), offset: 0, is_open: false, item: vec![] })
            }
        }))
    }

    fn features(&self, opened: Opened, _: Option<&str>) -> Result<Vec<Feature>, GenericError> {
        Ok(geojson::features(&whole_text(opened)?)?)
    }

    /// DataFusion learns of compression only from a file's name, and reads only an object on each line.
    fn typed_reader(
        &self,
        start: &FileStart,
        _: &SessionState,
    ) -> Result<Option<Arc<dyn FileFormat>>, DataFusionError> {
        let (extension, compression) = start.extensions();
        match extension.as_str() {
            "geojson" => plan_err!("{} is GeoJSON. Read its polygons with FROM read_areas('path')", start.file.name()),
            "json" | "ndjson" | "jsonl" if start.bytes.starts_with(b"{") || compression.is_some() => {
                let compression = compression.map_or(Ok(FileCompressionType::UNCOMPRESSED), str::parse)?;
                warn_of_times_as_text(&start.bytes);
                Ok(Some(Arc::new(JsonFormat::default().with_file_compression_type(compression))))
            }
            _ => Ok(None),
        }
    }
}

/// DataFusion's reader leaves a time as text, and programs rely on that. But text with a `T` sorts after the same time
/// written with a space, so a filter would keep the wrong rows.
fn warn_of_times_as_text(start: &[u8]) {
    let first = serde_json::Deserializer::from_slice(start).into_iter().next();
    let Some(Ok(serde_json::Value::Object(first))) = first else { return };
    let is_time = |text: &str| chrono::NaiveDateTime::parse_and_remainder(text, "%Y-%m-%dT%H:%M").is_ok();
    for (key, _) in first.iter().filter(|(_, value)| value.as_str().is_some_and(is_time)) {
        warn(format!("the JSON key {key} is read as text. Cast it to TIMESTAMP before comparing it with a time"));
    }
}

enum Objects {
    OnLines(Lines<Stream>),
    InArray(Array),
}

impl Parser for Objects {
    fn next(&mut self, entry: &mut Entry) -> io::Result<bool> {
        loop {
            let object = match self {
                Self::OnLines(lines) => lines.next(&mut entry.offset)?,
                Self::InArray(array) => array.next(&mut entry.offset)?,
            };
            match object {
                None => return Ok(false),
                Some(note) if is_note(note) => {}
                Some(object) => return fill(entry, object.strip_suffix(b",").unwrap_or(object)).map(|()| true),
            }
        }
    }
}

/// Whether a line is a comment, or the fence around text that was pasted.
fn is_note(line: &[u8]) -> bool {
    matches!(line, [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

fn fill(entry: &mut Entry, object: &[u8]) -> io::Result<()> {
    if memchr::memchr2_iter(b'{', b'[', object).nth(MOST_NESTING).is_some() {
        let mut nesting = Nesting::default();
        object.iter().try_for_each(|byte| nesting.step(*byte))?;
    }
    let mut read = |object: &str| {
        let mut json = serde_json::Deserializer::from_str(object);
        json.deserialize_map(ValueAtKey { key: &mut String::new(), entry }).and_then(|()| json.end())
    };
    let object = text::utf8_or_windows(object);
    if let Err(error) = read(&object)
        && read(&with_nulls(&object)).is_err()
    {
        entry.malformed(format_args!("it is not one JSON object ({error} of that object)"));
    }
    Ok(())
}

/// Python writes `NaN` and `Infinity`, which JSON lacks.
fn with_nulls(object: &str) -> String {
    let mut nesting = Nesting::default();
    let mut parts = String::new();
    for part in object.split_inclusive('"') {
        let is_in_string = nesting.is_in_string;
        // The depth has been checked.
        let _ = part.bytes().try_for_each(|byte| nesting.step(byte));
        let words = if is_in_string { &[][..] } else { &["NaN", "-Infinity", "Infinity"] };
        parts += &words.iter().fold(part.to_string(), |part, word| part.replace(word, "null"));
    }
    parts
}

/// Follows brackets and strings.
#[derive(Default)]
struct Nesting {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    fn step(&mut self, byte: u8) -> io::Result<()> {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'\\' => self.is_escaped = self.is_in_string,
            b'"' => self.is_in_string = !self.is_in_string,
            _ if self.is_in_string => {}
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        if self.depth > MOST_NESTING { Err(too_deep()) } else { Ok(()) }
    }
}

/// The items of an array, one at a time.
struct Array {
    input: BufReader<Stream>,
    offset: u64,
    is_open: bool,
    item: Vec<u8>,
}

impl Array {
    fn next(&mut self, start: &mut u64) -> io::Result<Option<&[u8]>> {
        self.item.clear();
        let mut nesting = Nesting::default();
        while let Some(&byte) = self.input.fill_buf()?.first() {
            self.input.consume(1);
            if self.item.is_empty() {
                *start = self.offset;
            }
            self.offset += 1;
            let is_between_items = nesting.depth == 0 && !nesting.is_in_string;
            match byte {
                b'[' if !self.is_open => self.is_open = true,
                // A note may stand before or after the array.
                b'#' | b'/' | b'`' if !self.is_open && self.item.is_empty() => {
                    self.offset += self.input.skip_until(b'\n')? as u64
                }
                b',' | b']' if is_between_items => {
                    self.is_open &= byte == b',';
                    if !self.item.is_empty() {
                        return Ok(Some(&self.item));
                    }
                }
                _ if self.item.is_empty() && (byte.is_ascii_whitespace() || !byte.is_ascii() && !self.is_open) => {}
                _ if self.item.len() == MAX_RECORD_BYTES => return Err(too_long()),
                _ => {
                    nesting.step(byte)?;
                    self.item.push(byte);
                }
            }
        }
        if self.is_open || !self.item.is_empty() {
            return Err(io::Error::other("its JSON array does not end, so it is cut off. Download or copy it again"));
        }
        Ok(None)
    }
}

/// Puts a value into the entry under `key`, or its members under longer keys.
struct ValueAtKey<'a> {
    key: &'a mut String,
    entry: &'a mut Entry,
}

impl ValueAtKey<'_> {
    fn put<E>(self, value: impl fmt::Display) -> Result<(), E> {
        self.entry.put(self.key, value);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for ValueAtKey<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ValueAtKey<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let outer_length = self.key.len();
        while let Some(name) = members.next_key::<String>()? {
            self.key.extend([if outer_length > 0 { "." } else { "" }, name.trim()]);
            members.next_value_seed(ValueAtKey { key: self.key, entry: self.entry })?;
            self.key.truncate(outer_length);
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<(), A::Error> {
        self.put(serde_json::Value::deserialize(SeqAccessDeserializer::new(items))?)
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        if self.entry.learns_keys { self.put("") } else { Ok(()) }
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<(), E> {
        self.put(value)
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.put(value)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.put(value)
    }

    /// With its decimal point, so that a column that starts with `10.0` is not taken for integers.
    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        self.put(format_args!("{value:?}"))
    }

    fn visit_str<E: Error>(self, value: &str) -> Result<(), E> {
        self.put(value)
    }
}
