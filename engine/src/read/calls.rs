//! `read_csv`, `read_parquet` and `read_json`, with DuckDB's names for their options.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::logical_expr::{LogicalPlan, ident};
use wakeline_planner::Plugins;
use wakeline_planner::blocking::block_on;
use wakeline_planner::table_function::{Arguments, Parameter, Spec, TableFunction};

use super::path::open;
use super::path_columns::{self, PathColumns};
use super::positions::{CSV_PARAMETERS, ReadOptions};
use crate::io::Files;
use crate::io::plan::scan_of;
use crate::tables::change_query::find_column;

const UNION_BY_NAME: Parameter =
    Parameter::new("union_by_name", "true, since the columns of several files always line up by name");
const JSON_FORMAT: Parameter =
    Parameter::new("format", "'auto', 'newline_delimited' or 'array'; the file itself shows which");

#[derive(Debug, Clone, Copy, PartialEq)]
enum Family {
    Csv,
    Parquet,
    Json,
}

#[derive(Debug)]
struct ReadFiles {
    name: &'static str,
    family: Family,
    files: Files,
}

pub(crate) fn register(plugins: &mut Plugins, files: &Files) {
    let names = [
        ("read_csv", Family::Csv),
        ("read_csv_auto", Family::Csv),
        ("read_parquet", Family::Parquet),
        ("read_json", Family::Json),
        ("read_json_auto", Family::Json),
        ("read_ndjson", Family::Json),
    ];
    plugins
        .table_functions
        .extend(names.map(|(name, family)| Arc::new(ReadFiles { name, family, files: files.clone() }) as _));
}

impl TableFunction for ReadFiles {
    fn spec(&self) -> Spec {
        let (description, example, own): (_, _, &[Parameter]) = match self.family {
            Family::Csv => (
                "Delimited text as a table of its own columns. What no option says is detected.",
                "FROM read_csv('examples/data/noaa_new_york_week.csv.zst', types => {'MMSI': 'TEXT'}) LIMIT 2",
                &CSV_PARAMETERS,
            ),
            Family::Parquet => (
                "Parquet files as a table of their own columns.",
                "FROM read_parquet('examples/data/three_reports.parquet')",
                &[],
            ),
            Family::Json => (
                "JSON objects as the rows of a table.",
                "FROM read_json('examples/data/three_reports.ndjson')",
                &[JSON_FORMAT],
            ),
        };
        let arguments =
            vec![Parameter::new("path", "a file, folder, glob or URL, a list of them, or '-' for standard input")];
        Spec {
            name: self.name,
            description,
            example,
            arguments,
            options: [own, &path_columns::PARAMETERS, &[UNION_BY_NAME]].concat(),
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let paths = arguments.paths("path")?;
        arguments.boolean(UNION_BY_NAME.name)?;
        let is_known = |format: &String| ["auto", "newline_delimited", "nd", "array"].contains(&format.as_str());
        if self.family == Family::Json && !arguments.text(JSON_FORMAT.name)?.as_ref().is_none_or(is_known) {
            return Err(arguments.error(JSON_FORMAT.name, format_args!("must be {}", JSON_FORMAT.help)));
        }
        let options = match self.family {
            Family::Csv => ReadOptions::of_csv(arguments)?,
            _ => ReadOptions { keeps_key_order: true, ..ReadOptions::for_own_columns() },
        };
        let types = options.delimited.as_ref().map(|csv| csv.types.clone()).unwrap_or_default();
        let labels = PathColumns::given(arguments)?;
        let table = block_on(open(&self.files, &paths, arguments.settings(), options, labels))?;
        let (schema, scan) = (table.schema(), scan_of(self.name, table)?);
        if types.is_empty() {
            return scan.build();
        }
        // The reader knows only a few types. A column of any other is read as text, and cast here.
        let mut columns: Vec<_> = schema.fields().iter().map(|field| ident(field.name())).collect();
        for (column, type_name) in &types {
            let Some(field) = find_column(&schema, column) else {
                let all: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
                return Err(
                    arguments.error("types", format_args!("names {column}, but the columns are: {}", all.join(", ")))
                );
            };
            let value = arguments.cast_column(scan.schema(), field.name(), type_name)?;
            columns[schema.index_of(field.name())?] = value.alias(field.name());
        }
        scan.project(columns)?.alias(self.name)?.build()
    }
}
