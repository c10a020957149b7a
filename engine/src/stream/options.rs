//! What a stream is asked to do.

use std::io;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use wakeline_planner::table_function::parse_duration;

use super::endpoint::Endpoint;
use super::usage;

/// The options of `wakeline stream`, whose help explains each. One that is `None` may come from `config`.
#[derive(Clone, Default)]
#[expect(missing_docs)]
pub struct Options {
    pub config: Option<PathBuf>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub schema: Option<String>,
    pub time_format: Option<String>,
    pub timezone: Option<String>,
    pub kafka: Vec<(String, String)>,
    pub kafka_file: Option<PathBuf>,
    pub delay_scale: Option<f64>,
    pub areas: Option<String>,
    pub format: Format,
    pub delimiter: Option<String>,
    pub time_unit: Option<TimeUnit>,
    pub reorder: Option<Duration>,
    pub rejects: Option<PathBuf>,
    pub checkpoint: Option<String>,
    pub checkpoint_every: Option<Duration>,
    pub group: Option<String>,
}

impl Options {
    /// The source and the destination, which is standard output unless another is named.
    pub(super) fn endpoints(&self, how_to_name_a_source: &str) -> io::Result<(Endpoint, Endpoint)> {
        let from = self.from.as_deref().ok_or_else(|| usage(format!("there is no input: {how_to_name_a_source}")))?;
        let (from, to) = (Endpoint::parse(from)?, Endpoint::destination(self.to.as_deref().unwrap_or("-"))?);
        let rejects = self.rejects.as_ref().map(|path| Endpoint::Path(path.display().to_string()));
        if from.is_same_place(&to) {
            return Err(usage(format!("{to} is both the input and the output. Give --to another place")));
        }
        if let Some(rejects) = rejects.filter(|rejects| rejects.is_same_place(&from) || rejects.is_same_place(&to)) {
            return Err(usage(format!("{rejects} is also the input or the output. Give --rejects a file of its own")));
        }
        Ok((from, to))
    }
}

/// How an enriched message is written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    /// 29 delimited fields.
    #[default]
    Datacron,
    /// A JSON object that names them.
    Ndjson,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name.to_lowercase().as_str() {
            "datacron" => Ok(Self::Datacron),
            "ndjson" => Ok(Self::Ndjson),
            _ => Err("give datacron or ndjson"),
        }
    }
}

/// A unit of time, as its length in nanoseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TimeUnit(pub(super) i64);

impl FromStr for TimeUnit {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let thousands = ["ns", "us", "ms", "s"].iter().position(|unit| *unit == name).ok_or("give s, ms, us or ns")?;
        Ok(Self(1000_i64.pow(thousands as u32)))
    }
}

/// A length of time such as `60 seconds`. `0` and `off` are none.
pub fn parse_span(text: &str) -> Result<Duration, &'static str> {
    let micros = if matches!(text, "0" | "off") { Some(0) } else { parse_duration(text) };
    let micros = micros.and_then(|micros| u64::try_from(micros).ok());
    micros.map(Duration::from_micros).ok_or("give a length of time with its unit, such as '60 seconds'")
}
