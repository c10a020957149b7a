//! The options of `read_positions`.

use datafusion::common::Result;
use encoding_rs::Encoding;
use wakeline_planner::table_function::{Arguments, Parameter};

use super::csv_options::Delimited;
use crate::values::column_type::ColumnType;
use crate::values::layout::Hints;
use crate::values::options::Options;
use crate::values::time::{Spelling, Zone};

pub(super) const PARAMETERS: [Parameter; 10] = [
    Parameter::new("id", "the column that names the moving object; found by its name unless given"),
    Parameter::new("t", "the column of times; found by its name unless given"),
    Parameter::new("lon", "the column of longitudes; found by its name unless given"),
    Parameter::new("lat", "the column of latitudes; found by its name unless given"),
    Parameter::new(
        "id_type",
        "'bigint' or 'text'; by default an MMSI is a BIGINT and any other id in a text file is text",
    ),
    Parameter::new(
        "time_format",
        "a strftime pattern such as '%d/%m/%Y %H:%M', or 'epoch_s', 'epoch_ms', 'epoch_us' or 'epoch_ns'",
    ),
    Parameter::new(
        "timezone",
        "the zone of times that have no offset, such as 'Europe/Paris' or '+02:00'; UTC by default",
    ),
    Parameter::new(
        "types",
        "types for other columns of a text file, such as 'imo text, draught double'; inferred by default",
    ),
    Parameter::new("encoding", "such as 'windows-1251' or 'gbk'; UTF-8, UTF-16 and Windows-1252 are detected"),
    Parameter::new(
        "on_error",
        "'fail' stops at a malformed row; 'skip', the default for NMEA and GPX, leaves such rows out and counts them",
    ),
];

/// What the user said about the files.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReadOptions {
    pub columns: Hints,
    pub time_spelling: Option<Spelling>,
    pub zone: Option<Zone>,
    pub encoding: Option<&'static Encoding>,
    pub skips_malformed: Option<bool>,
    /// Whether the files are read as a table of any columns, by `FROM 'path'`.
    pub keeps_own_columns: bool,
    /// Whether JSON's columns come in the file's order. `FROM 'path'` gives those of NDJSON in order of name.
    pub keeps_key_order: bool,
    /// What `read_csv` adds, if it is the reader.
    pub delimited: Option<Delimited>,
    /// The folder that holds all the files.
    pub common_folder: String,
}

impl ReadOptions {
    /// Those of `FROM 'path'`.
    pub fn for_own_columns() -> Self {
        Self { keeps_own_columns: true, ..Self::default() }
    }

    pub fn given(arguments: &mut Arguments<'_>) -> Result<Self> {
        let named = [arguments.text("id")?, arguments.text("t")?, arguments.text("lon")?, arguments.text("lat")?];
        let id_kind = arguments.parsed("id_type", "'bigint' or 'text'", |text| {
            ColumnType::named(text).filter(|kind| matches!(kind, ColumnType::Integer | ColumnType::Text))
        })?;
        let wanted = "a pattern such as '%d/%m/%Y %H:%M', or 'epoch_s' or 'epoch_ms'";
        let time_spelling = arguments.parsed("time_format", wanted, Spelling::named)?;
        let zone = arguments.parsed("timezone", "a zone such as 'Europe/Paris' or '+02:00'", Zone::named)?;
        let column = |entry: &str| {
            let (name, kind) = entry.trim().rsplit_once(' ')?;
            Some((name.trim().to_lowercase(), ColumnType::named(kind)?))
        };
        let wanted = "like 'imo text, draught double', with bigint, double, boolean, timestamp or text";
        let kinds = arguments.parsed("types", wanted, |text| text.split(',').map(column).collect())?;
        let skips_malformed =
            arguments.one_of("on_error", "'fail' or 'skip'", &[("skip", true), ("fail", false), ("error", false)])?;
        Ok(Self {
            columns: Hints { named, id_kind, kinds: kinds.unwrap_or_default() },
            time_spelling,
            zone,
            encoding: encoding(arguments)?,
            skips_malformed,
            ..Self::default()
        })
    }
}

pub(super) fn encoding(arguments: &mut Arguments<'_>) -> Result<Option<&'static Encoding>> {
    arguments.parsed("encoding", "a name such as 'windows-1251', 'gbk' or 'shift_jis'", |name| {
        Encoding::for_label_no_replacement(name.as_bytes())
    })
}
