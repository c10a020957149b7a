//! `inspect_positions`: what `read_positions` makes of each file.

use datafusion::catalog::Session;
use datafusion::common::config::ConfigOptions;
use datafusion::common::{DataFusionError, Result, ScalarValue};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident, lit};
use wakeline_planner::blocking::block_on;
use wakeline_planner::table_function::{Arguments, Spec, TableFunction};

use super::options::ReadOptions;
use super::parquet::{Footer, ParquetFiles};
use super::survey::{Start, look};
use super::text::{Head, TextSpec};
use crate::formats::csv::Csv;
use crate::io::{File, Files, Found, blocking};
use crate::values::layout::{Column, TIME};

const COLUMNS: [&str; 9] =
    ["file", "format", "layout", "encoding", "separator", "decimal_mark", "time_format", "columns", "problem"];

type Row = [Option<String>; COLUMNS.len()];

#[derive(Debug)]
pub(super) struct InspectPositions {
    pub files: Files,
}

impl TableFunction for InspectPositions {
    fn spec(&self) -> Spec {
        super::spec(
            "inspect_positions",
            "One row for each file: what read_positions detects in it, or why it refuses it.",
            "FROM inspect_positions('examples/data/noaa_new_york_week.csv.zst')",
        )
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let (paths, options) = (arguments.paths("path")?, ReadOptions::given(arguments)?);
        let rows = block_on(self.rows(&paths, &options, arguments.settings()))?;
        let values = rows.into_iter().map(|row| row.map(|text| lit(ScalarValue::Utf8(text))).to_vec()).collect();
        let named = COLUMNS.iter().zip(1..).map(|(name, number)| ident(format!("column{number}")).alias(*name));
        LogicalPlanBuilder::values(values)?.project(named)?.build()
    }
}

impl InspectPositions {
    async fn rows(&self, paths: &[String], options: &ReadOptions, settings: &ConfigOptions) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for path in paths {
            match self.files.find(path).await? {
                Found::Files(files) => {
                    for file in files {
                        let (name, found) = (file.name(), self.of_file(file, options, settings).await);
                        rows.extend(found.unwrap_or_else(|error| vec![refused(name, &error)]));
                    }
                }
                Found::Table(folder) => {
                    let (name, session) = (folder.name(), self.files.planning_state(settings));
                    let found = async { of_parquet(Footer::of_table(folder).await?, "table", options, &session).await };
                    rows.push(found.await.unwrap_or_else(|error| refused(name, &error)));
                }
            }
        }
        Ok(rows)
    }

    async fn of_file(&self, file: File, options: &ReadOptions, settings: &ConfigOptions) -> Result<Vec<Row>> {
        let session = self.files.planning_state(settings);
        match look(file, 0, options, &session).await? {
            Start::Parquet(footer) => Ok(vec![of_parquet(*footer, "Parquet", options, &session).await?]),
            Start::Texts(heads) => {
                let options = options.clone();
                let row = move |head: Head| {
                    of_text(&head, &options).unwrap_or_else(|error| refused(head.document.name(), &error))
                };
                blocking(move || Ok(heads.into_iter().map(row).collect())).await
            }
        }
    }
}

async fn of_parquet(footer: Footer, format: &str, options: &ReadOptions, session: &dyn Session) -> Result<Row> {
    let name = footer.name();
    let files = ParquetFiles::new(vec![footer], options, session).await?;
    let ((layout, times), columns) = (files.layout_and_time_format(), listed(files.columns()));
    Ok([Some(name), Some(format.into()), Some(layout), None, None, None, Some(times), Some(columns), None])
}

fn of_text(head: &Head, options: &ReadOptions) -> Result<Row> {
    let spec = TextSpec::of(std::slice::from_ref(head), options)?;
    let format = spec.framing.format;
    let separator = match spec.framing.dialect.separator {
        b'\t' => "tab".into(),
        other => char::from(other).to_string(),
    };
    let time_format = match format.about().decoded_times {
        Some(source) => source.into(),
        None => {
            let times = head.rows.iter().map(|row| &row[spec.columns[TIME].source_index]);
            spec.times.describe(times.map(Vec::as_slice).find(|time| !time.is_empty()))
        }
    };
    Ok([
        Some(head.document.name()),
        Some(format.about().name.into()),
        Some(spec.layout),
        Some(head.document.encoding().map_err(|error| head.document.file.unreadable(error))?.into()),
        format.is(&Csv).then_some(separator),
        Some(if spec.decimal_comma { "," } else { "." }.into()),
        Some(time_format),
        Some(listed(&spec.columns)),
        None,
    ])
}

fn listed(columns: &[Column]) -> String {
    let pairs: Vec<String> = columns.iter().map(|column| format!("{} → {}", column.source_name, column.name)).collect();
    pairs.join(", ")
}

fn refused(name: String, error: &DataFusionError) -> Row {
    let problem = error.find_root().message().replacen(&format!("cannot read {name}: "), "", 1);
    let mut row = Row::default();
    (row[0], row[COLUMNS.len() - 1]) = (Some(name), Some(problem));
    row
}
