//! Reads one line. A feed has no start by which to detect its format, since it can be joined at any point, and may mix
//! formats. So each line's first character tells its own.

use std::io;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use wakeline_kernels::nmea::{self, Decoder};
use wakeline_kernels::running::Reading;
use wakeline_planner::blocking::block_on;

use super::columns::{Columns, FIELDS};
use super::schema::Schema;
use super::values::Values;
use super::{Message, SECOND};
use crate::formats::csv::{Fields, MAX_RECORD_BYTES};
use crate::io::Files;
use crate::io::storage::without_query;
use crate::io::text::{utf8_or_windows, without_bom};
use crate::stream::{Options, plainly, usage};

/// So many different sets of JSON keys are remembered.
const MOST_KEY_SETS: usize = 16;
const NO_NAMES: [Option<String>; FIELDS.len()] = [const { None }; FIELDS.len()];

/// What a sound line held.
#[derive(Debug)]
pub(in crate::stream) enum Parsed {
    Position(Message),
    /// A position from a receiver that writes no times.
    Untimed(Message),
    /// An AIS message about the ship itself.
    Particulars {
        mmsi: u32,
        time: Option<i64>,
    },
    Header,
    Nothing,
}

/// What the earlier lines of a partition mean for the next.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::stream) struct Context {
    /// The last CSV header.
    header: Option<Arc<str>>,
    #[serde(skip)]
    columns: Option<Columns>,
    nmea: Decoder,
}

impl Context {
    pub fn header(&self) -> Option<Arc<str>> {
        self.header.clone()
    }

    pub fn set_header(&mut self, header: &[u8]) {
        if self.header.as_deref().map(str::as_bytes) != Some(header) {
            (self.header, self.columns) = (Some(utf8_or_windows(header).into()), None);
        }
    }

    /// How many NMEA messages were given up since the last call.
    pub fn take_incomplete(&mut self) -> u64 {
        self.nmea.take_abandoned()
    }

    /// Gives up the NMEA messages that still wait for a part at the end of the input, and counts all that were given up.
    pub fn finish(&mut self) -> u64 {
        self.nmea.finish()
    }
}

pub(in crate::stream) struct Parser {
    schema: Schema,
    values: Values,
    key_sets: Vec<(Vec<String>, Columns)>,
    fields: Fields,
    has_assumed_brest: bool,
}

impl Parser {
    pub fn new(options: &Options, files: &Files) -> io::Result<Self> {
        let schema = match &options.schema {
            Some(path) => {
                let (text, path) = (block_on(files.read_text(path)).map_err(plainly)?, without_query(path));
                Schema::parse(&text, path)
                    .map_err(|problem| usage(format!("cannot use the schema {path}: {problem}")))?
            }
            None => Schema::Named(NO_NAMES),
        };
        Ok(Self {
            schema,
            values: Values::new(options)?,
            key_sets: vec![],
            fields: Fields::default(),
            has_assumed_brest: false,
        })
    }

    /// Gives what the line held, or why it is malformed.
    pub fn parse(&mut self, context: &mut Context, line: &[u8]) -> Result<Parsed, String> {
        if line.len() > MAX_RECORD_BYTES {
            return Err(format!("it is past the line length limit of {} MiB", MAX_RECORD_BYTES >> 20));
        }
        let line = without_bom(line);
        let knows_columns = context.header.is_some() || matches!(self.schema, Schema::Indexed(_));
        match line.trim_ascii_start() {
            [] => Ok(Parsed::Nothing),
            [b'{', ..] if !knows_columns || line.trim_ascii_end().ends_with(b"}") => self.json(line),
            [b'['] | [b'[', b'{', ..] => Err("it starts a JSON array, but a stream needs one object a line".into()),
            [b'!' | b'$' | b'\\', ..] if !knows_columns => self.nmea(context, line),
            _ if !knows_columns && nmea::is_nmea(line) => self.nmea(context, line),
            _ => self
                .delimited(context, line)
                .map(Parsed::Position)
                .or_else(|why| self.unless_header(context, line, why)),
        }
    }

    fn names(&self) -> &[Option<String>; FIELDS.len()] {
        static USUAL: [Option<String>; FIELDS.len()] = NO_NAMES;
        if let Schema::Named(names) = &self.schema { names } else { &USUAL }
    }

    fn delimited(&mut self, context: &mut Context, line: &[u8]) -> Result<Message, String> {
        if let (Some(header), None) = (&context.header, &context.columns) {
            context.columns = Columns::of_header(header.as_bytes(), self.names());
        }
        if let (Schema::Indexed(columns), _) | (_, Some(columns)) = (&self.schema, &context.columns) {
            return self.values.message(columns.pick(line, &mut self.fields)?, columns);
        }
        let Ok(texts) = Columns::BREST.pick(line, &mut self.fields) else {
            return Err("no header names its id, time, longitude and latitude. Say where they are with --schema".into());
        };
        let message = self.values.message(texts, &Columns::BREST)?;
        if !std::mem::replace(&mut self.has_assumed_brest, true) {
            log::warn!(
                "with no header and no --schema, lines are read in the order of the Brest data: \
                 id, status, turn, speed, course, heading, longitude, latitude, timestamp"
            );
        }
        Ok(message)
    }

    /// A line that is no message may be a header: the first, or that of a file which was appended.
    fn unless_header(&self, context: &mut Context, line: &[u8], why: String) -> Result<Parsed, String> {
        if line.iter().all(|byte| b",;|\t ".contains(byte)) {
            return Ok(Parsed::Nothing);
        }
        Columns::of_header(line, self.names()).ok_or(why)?;
        context.set_header(line);
        Ok(Parsed::Header)
    }

    fn json(&mut self, line: &[u8]) -> Result<Parsed, String> {
        let object: Map<String, Value> =
            serde_json::from_slice(line).map_err(|error| format!("it is not a JSON object: {error}"))?;
        if !self.key_sets.iter().any(|(keys, _)| keys.iter().eq(object.keys())) {
            let keys: Vec<String> = object.keys().cloned().collect();
            let columns = Columns::named(&keys, self.names())
                .map_err(|field| format!("it has no known key for the {field}. Name one with --schema"))?;
            self.key_sets.truncate(MOST_KEY_SETS - 1);
            self.key_sets.insert(0, (keys, columns));
        }
        let known = self.key_sets.iter().find(|(keys, _)| keys.iter().eq(object.keys()));
        let (_, columns) = known.unwrap_or(&self.key_sets[0]);
        let texts = columns.places.map(|place| match place.and_then(|place| object.values().nth(place)) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.trim().to_string(),
            Some(other) => other.to_string(),
        });
        self.values.message(texts.each_ref().map(String::as_bytes), columns).map(Parsed::Position)
    }

    fn nmea(&self, context: &mut Context, line: &[u8]) -> Result<Parsed, String> {
        let Some(decoded) = context.nmea.feed(line).map_err(|reason| reason.to_string())? else {
            return Ok(Parsed::Nothing);
        };
        let time = decoded.time.map(|micros| micros.checked_mul(1000).ok_or("its time is out of range")).transpose()?;
        let Some(at) = decoded.position else { return Ok(Parsed::Particulars { mmsi: decoded.mmsi, time }) };
        let (heading, turn) = (at.heading.map(f64::from), at.turn.map(f64::from));
        let mut message = Message {
            id: decoded.mmsi.to_string(),
            reading: Reading { t: 0, lon: at.lon, lat: at.lat, speed: Some(at.sog), turn, heading },
            unit: self.values.unit(SECOND),
            course: Some(at.cog),
            status: at.status.map(f64::from),
        };
        let Some(time) = time else { return Ok(Parsed::Untimed(message)) };
        message.set_time(time);
        Ok(Parsed::Position(message))
    }
}
