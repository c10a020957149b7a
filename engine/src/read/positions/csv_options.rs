//! The options of `read_csv`.

use datafusion::common::Result;
use wakeline_planner::table_function::{Arguments, Parameter};

use super::options::{ReadOptions, encoding};
use crate::values::column_type::ColumnType;
use crate::values::layout::Hints;
use crate::values::options::Options;
use crate::values::time::Spelling;

pub(crate) const CSV_PARAMETERS: [Parameter; 20] = [
    Parameter::new("delim", "the character between fields"),
    Parameter::new("sep", "the same as delim"),
    Parameter::new("delimiter", "the same as delim"),
    Parameter::new("header", "whether the first line names the columns; by default, unless it holds a number"),
    Parameter::new("skip", "the number of lines to pass over first"),
    Parameter::new("names", "a list of names for the first columns"),
    Parameter::new("columns", "the name and type of every column, such as {'mmsi': 'BIGINT', 'name': 'TEXT'}"),
    Parameter::new("types", "the types of some columns, such as {'imo': 'TEXT'}"),
    Parameter::new("dtypes", "the same as types"),
    Parameter::new("all_varchar", "true reads every column as text"),
    Parameter::new("nullstr", "a text that stands for NULL, or a list of them"),
    Parameter::new("dateformat", "a strftime pattern for the dates, such as '%d/%m/%Y'"),
    Parameter::new("timestampformat", "a strftime pattern for the times, such as '%d/%m/%Y %H:%M'"),
    Parameter::new("decimal_separator", "'.' or ','"),
    Parameter::new("encoding", "such as 'windows-1251' or 'gbk'; UTF-8, UTF-16 and Windows-1252 are detected"),
    Parameter::new("ignore_errors", "true leaves out malformed rows, and counts them"),
    Parameter::new("sample_size", "about how many rows decide the types; -1 for the first 64 MiB"),
    Parameter::new("quote", "only '\"'"),
    Parameter::new("escape", "only '\"'"),
    Parameter::new("auto_detect", "whatever it is, what no other option says is detected"),
];
const SAMPLED_BYTES_A_ROW: f64 = 256.0;
const MOST_SAMPLED_BYTES: f64 = (64 << 20) as f64;

/// What only `read_csv` can say of delimited text.
#[derive(Debug, Clone, Default)]
pub(crate) struct Delimited {
    pub separator: Option<u8>,
    pub has_header: Option<bool>,
    pub skipped_lines: Option<usize>,
    pub names: Vec<String>,
    /// Columns, and the names of their SQL types.
    pub types: Vec<(String, String)>,
    pub is_all_text: bool,
    pub null_texts: Vec<String>,
    pub date_spelling: Option<Spelling>,
    pub decimal_comma: Option<bool>,
    pub sample_bytes: Option<usize>,
}

impl ReadOptions {
    /// Those of a call of `read_csv`.
    pub fn of_csv(arguments: &mut Arguments<'_>) -> Result<Self> {
        let mut separator = None;
        for name in ["delim", "sep", "delimiter"] {
            separator = separator.or(arguments.separator(name)?);
        }
        for name in ["quote", "escape"] {
            arguments.parsed(name, "'\"', as no other is read", |text| (text == "\"").then_some(()))?;
        }
        arguments.boolean("auto_detect")?;
        let columns = arguments.pairs("columns")?.unwrap_or_default();
        let names = arguments.texts("names")?.unwrap_or_else(|| columns.iter().map(|(name, _)| name.clone()).collect());
        let types =
            [Some(columns), arguments.pairs("types")?, arguments.pairs("dtypes")?].into_iter().flatten().flatten();
        let types: Vec<(String, String)> = types.collect();
        let pattern = |text: &str| Spelling::named(text).filter(|spelling| matches!(spelling, Spelling::Pattern(_)));
        let date_spelling = arguments.parsed("dateformat", "a pattern such as '%d/%m/%Y'", pattern)?;
        let kind = |wanted: &str| match wanted.trim().eq_ignore_ascii_case("date") && date_spelling.is_some() {
            true => ColumnType::Date,
            false => ColumnType::named(wanted).unwrap_or(ColumnType::Text),
        };
        let kinds = types.iter().map(|(name, wanted)| (name.to_lowercase(), kind(wanted)));
        let hints = Hints { kinds: kinds.collect(), ..Hints::default() };
        let sampled = |rows: f64| {
            if rows < 0.0 { MOST_SAMPLED_BYTES } else { MOST_SAMPLED_BYTES.min(rows * SAMPLED_BYTES_A_ROW) }
        };
        let delimited = Delimited {
            separator,
            has_header: arguments.boolean("header")?,
            skipped_lines: arguments.magnitude("skip")?.map(|lines| lines as usize),
            names,
            types,
            date_spelling,
            is_all_text: arguments.boolean("all_varchar")?.unwrap_or(false),
            null_texts: arguments.texts("nullstr")?.unwrap_or_default(),
            decimal_comma: arguments.one_of("decimal_separator", "'.' or ','", &[(".", false), (",", true)])?,
            sample_bytes: arguments.number("sample_size")?.map(|rows| sampled(rows) as usize),
        };
        Ok(Self {
            columns: hints,
            time_spelling: arguments.parsed(
                "timestampformat",
                "a pattern such as '%d/%m/%Y %H:%M'",
                Spelling::named,
            )?,
            encoding: encoding(arguments)?,
            skips_malformed: arguments.boolean("ignore_errors")?,
            delimited: Some(delimited),
            ..Self::for_own_columns()
        })
    }
}
