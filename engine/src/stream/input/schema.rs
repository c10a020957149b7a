//! datAcron's schema file, which says where each value of a message is.

use serde_json::{Map, Value};
use wakeline_kernels::suggest::did_you_mean;

use super::columns::{Columns, FIELDS, REQUIRED};

const OTHER_KEYS: [&str; 3] = ["format", "delimiter", "doc"];

#[derive(Debug, Clone)]
pub(super) enum Schema {
    /// Delimited fields at fixed places.
    Indexed(Columns),
    /// For each of [`FIELDS`], the name of its CSV column or JSON key, where that is not a usual one.
    Named([Option<String>; FIELDS.len()]),
}

impl Schema {
    pub fn parse(text: &str, path: &str) -> Result<Self, String> {
        let entries: Map<String, Value> = serde_json::from_str(text)
            .map_err(|error| format!("it must be a JSON object such as {{\"id\":0,\"timestamp\":1,…}}: {error}"))?;
        for key in entries.keys().filter(|key| !FIELDS.contains(&key.as_str()) && !OTHER_KEYS.contains(&key.as_str())) {
            log::warn!("{path}: {key} is ignored.{}", did_you_mean(key, FIELDS.into_iter().chain(OTHER_KEYS)));
        }
        let is_known = |format: &str| ["csv", "json", "nmea"].contains(&format.to_lowercase().as_str());
        if let Some(format) = entries.get("format").filter(|format| !format.as_str().is_some_and(is_known)) {
            return Err(format!("its format is {format}, but must be \"csv\", \"json\" or \"nmea\""));
        }
        let given = FIELDS.map(|field| entries.get(field).filter(|place| !place.is_null()));
        if given.iter().flatten().all(|place| place.is_string()) {
            return Ok(Self::Named(given.map(|name| Some(name?.as_str()?.to_string()))));
        }
        let mut places = [None; FIELDS.len()];
        for (at, field) in FIELDS.into_iter().enumerate() {
            places[at] = given[at].and_then(Value::as_u64).and_then(|index| u16::try_from(index).ok()).map(usize::from);
            match given[at] {
                None if at < REQUIRED => return Err(format!("it has no \"{field}\". Add its column's index, from 0")),
                Some(place) if places[at].is_none() => {
                    return Err(format!("its \"{field}\" is {place}, but must be a column's index, from 0"));
                }
                _ => {}
            }
        }
        Ok(Self::Indexed(Columns::indexed(places, entries.get("delimiter").map_or(Ok(b','), delimiter)?)))
    }
}

/// datAcron splits by a regular expression, so its users write a tab as `\\t` and a bar as `\\|`.
fn delimiter(given: &Value) -> Result<u8, String> {
    match given.as_str().unwrap_or_default().as_bytes() {
        br"\t" => Ok(b'\t'),
        [byte] | [b'\\', byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err(format!("its delimiter is {given}, but must be one punctuation mark, a space or a tab")),
    }
}
