//! `COPY` as DuckDB and PostgreSQL write it, in the forms that our parser has.
//!
//! ```text
//! COPY t TO 'f' (FORMAT parquet, PARTITION_BY (a), OVERWRITE)
//!     →  COPY t TO 'f' STORED AS parquet PARTITIONED BY (a) OPTIONS ('overwrite' 'true')
//! COPY t FROM 'f.csv' (HEADER, DELIMITER ';')
//!     →  INSERT INTO t SELECT * FROM read_csv('f.csv', header => 'true', delimiter => ';', all_varchar => true)
//! ```

use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::tokenizer::Token;

use super::shorthands::{Edit, Written, tokens_of};

/// Options by their lower-case names. A value is one token or a list in brackets, and without one is `true`.
type Options = Vec<(String, Vec<Token>)>;

/// DuckDB's and PostgreSQL's names of options, each with the name that DataFusion's writers have for it.
const WRITE_OPTIONS: [(&str, &str); 9] = [
    ("header", "has_header"),
    ("delim", "delimiter"),
    ("sep", "delimiter"),
    ("null", "null_value"),
    ("nullstr", "null_value"),
    ("codec", "compression"),
    ("dateformat", "date_format"),
    ("timestampformat", "timestamp_tz_format"),
    ("row_group_size", "max_row_group_size"),
];
/// DataFusion wants a level for these codecs in Parquet.
const USUAL_LEVELS: [(&str, u8); 3] = [("zstd", 3), ("gzip", 6), ("brotli", 5)];

impl Written {
    pub(super) fn copy(&self) -> Result<Vec<Edit>> {
        let start = usize::from(self.is(0, "EXPLAIN")) + usize::from(self.is(1, "ANALYZE"));
        let direction = self.same_depth(start).find(|&at| self.is(at, "TO FROM")).filter(|_| self.is(start, "COPY"));
        let Some(direction) = direction else { return Ok(vec![]) };
        let Some(Token::SingleQuotedString(path)) = self.0.get(direction + 1) else {
            return match self.is(direction + 1, "STDIN STDOUT") {
                true => {
                    plan_err!("COPY reads standard input as '-'. To print a result, run the query with --format csv")
                }
                false => Ok(vec![]),
            };
        };
        let (first, end) = (direction + 2, self.end(0));
        if self.is(direction, "TO") && (first == end || self.is(first, "STORED PARTITIONED OPTIONS")) {
            return Ok(vec![]);
        }
        let mut options = self.options(first + usize::from(self.is(first, "WITH")), end)?;
        let ending = path.trim_end_matches(".gz").trim_end_matches(".zst").rsplit('.').next().unwrap_or_default();
        let format = take(&mut options, "format").map(|format| text_of(&format).to_lowercase());
        if self.is(direction, "TO") {
            let codec = [(".gz", "gzip"), (".zst", "zstd")].into_iter().find(|(ending, _)| path.ends_with(ending));
            if let Some((_, codec)) = codec.filter(|_| options.iter().all(|(name, _)| name != "compression")) {
                options.push(("compression".into(), tokens_of(codec)));
            }
            let format = format.or_else(|| codec.map(|_| ending.to_lowercase()));
            return Ok(vec![(first..end, writing(format, &ending.to_lowercase(), options))]);
        }
        let source = reading(format.as_deref().unwrap_or(&ending.to_lowercase()), path, options);
        Ok(vec![(start..start + 1, tokens_of("INSERT INTO")), (direction..end, source)])
    }

    /// Reads `(a, b 1, c (x, y))`, or PostgreSQL's older `CSV HEADER DELIMITER ';'`.
    fn options(&self, start: usize, end: usize) -> Result<Options> {
        let has_brackets = self.is(start, "(");
        let (mut at, end) = if has_brackets { (start + 1, self.end(start + 1)) } else { (start, end) };
        if has_brackets && end + 1 != self.end(0) {
            return plan_err!("the options of COPY must come last, in one pair of brackets");
        }
        let mut options = Options::new();
        while at < end {
            let Token::Word(name) = &self.0[at] else {
                return plan_err!("expected an option of COPY, such as HEADER, and found {}", self.0[at]);
            };
            at += 1 + usize::from(self.is(at + 1, "AS") || self.0.get(at + 1) == Some(&Token::Eq));
            let value_end = match has_brackets {
                true => self.same_depth(at).find(|&next| self.is(next, ",")).unwrap_or(end),
                false => at + usize::from(matches!(self.0.get(at), Some(Token::SingleQuotedString(_)))),
            };
            options.push(match (name.value.to_lowercase(), self.0[at..value_end].to_vec()) {
                (name, _) if name == "csv" => ("format".into(), tokens_of("csv")),
                (name, value) if value.is_empty() => (name, tokens_of("true")),
                given => given,
            });
            at = value_end + usize::from(has_brackets);
        }
        Ok(options)
    }
}

fn take(options: &mut Options, name: &str) -> Option<Vec<Token>> {
    options.iter().position(|(known, _)| known == name).map(|place| options.remove(place).1)
}

fn text_of(value: &[Token]) -> String {
    match value {
        [Token::SingleQuotedString(text)] => text.replace("\\t", "\t"),
        [Token::EscapedStringLiteral(text)] => text.clone(),
        [Token::Word(word)] => word.value.to_lowercase(),
        _ => value.iter().map(ToString::to_string).collect(),
    }
}

fn text(value: &str) -> Token {
    Token::SingleQuotedString(value.into())
}

fn writing(format: Option<String>, ending: &str, mut options: Options) -> Vec<Token> {
    let is_array = take(&mut options, "array").is_some_and(|value| text_of(&value) == "true");
    let is_partitioned = options.iter().any(|(name, _)| name == "partition_by");
    let format = match format.as_deref() {
        Some("json") if !is_array && !is_partitioned => Some("ndjson"),
        // Without a known ending, DuckDB writes CSV.
        None if !["csv", "parquet", "json", "ndjson", "arrow", "geojson", "html"].contains(&ending) => Some("csv"),
        other => other,
    };
    let mut written = tokens_of(" ");
    if let Some(format) = format {
        written.extend([tokens_of("STORED AS "), vec![Token::make_word(format, None)], tokens_of(" ")].concat());
    }
    if let Some(columns) = take(&mut options, "partition_by") {
        let names = columns.into_iter().filter(|token| !matches!(token, Token::LParen | Token::RParen));
        let names = names.map(|name| {
            if let Token::SingleQuotedString(name) = &name { Token::make_word(name, Some('"')) } else { name }
        });
        written.extend([tokens_of("PARTITIONED BY ("), names.collect(), tokens_of(") ")].concat());
    }
    let mut listed = Vec::new();
    for (name, value) in &options {
        let name = WRITE_OPTIONS.iter().find(|(theirs, _)| theirs == name).map_or(name.as_str(), |(_, ours)| ours);
        let mut value = text_of(value);
        let level = USUAL_LEVELS.iter().find(|(codec, _)| name == "compression" && value.eq_ignore_ascii_case(codec));
        if let Some((codec, level)) = level.filter(|_| format.unwrap_or(ending) == "parquet") {
            value = format!("{codec}({level})");
        }
        if name == "timestamp_tz_format" {
            listed.extend([text("timestamp_format"), text(&value), Token::Comma]);
        }
        // A header is the default, and a file with no options can go to our own writers.
        if !(name == "has_header" && ["true", "1", "on"].contains(&value.as_str())) {
            listed.extend([text(name), text(&value), Token::Comma]);
        }
    }
    if !listed.is_empty() {
        written.extend([tokens_of("OPTIONS ("), listed, tokens_of(")")].concat());
    }
    written
}

fn reading(format: &str, path: &str, options: Options) -> Vec<Token> {
    let function = match format {
        "parquet" | "arrow" => "read_parquet",
        "json" | "ndjson" | "jsonl" => "read_json",
        _ => "read_csv",
    };
    let mut written = [tokens_of(&format!("SELECT * FROM {function}(")), vec![text(path)]].concat();
    // The table's own types decide what each text means, unless the reader is told how.
    if function == "read_csv"
        && !options
            .iter()
            .any(|(name, _)| ["dateformat", "timestampformat", "decimal_separator"].contains(&name.as_str()))
    {
        written.extend(tokens_of(", all_varchar => true"));
    }
    for (name, value) in &options {
        let name = if name == "null" { "nullstr" } else { name };
        written.extend([Token::Comma, Token::make_word(name, Some('"')), Token::RArrow, text(&text_of(value))]);
    }
    [written, tokens_of(")")].concat()
}
