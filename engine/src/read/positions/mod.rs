//! `read_positions`: position reports from files, as one relation with standard columns.
//!
//! Planning looks at the start of each file, groups the files that are alike, and decides how each column is read.
//! Scanning then only applies those decisions, so it gives the same rows on any core or executor.

mod csv_options;
mod inspect;
pub(crate) mod options;
mod parquet;
mod provider;
#[cfg(feature = "kafka")]
pub(crate) mod single;
mod survey;
pub(crate) mod text;

use std::sync::Arc;

use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Result, TableReference};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use wakeline_planner::Parts;
use wakeline_planner::relation::{Arguments, Parameter, Spec, TableFunction, block_on};

use crate::io::{File, Files, Found};
use crate::read::labels::{self, Labels};
pub(crate) use csv_options::{CSV_PARAMETERS, CsvOptions};
use options::ReadOptions;
use provider::PositionsTable;

pub(crate) fn register(parts: &mut Parts, files: &Files) {
    parts.table_functions.push(Arc::new(ReadPositions { files: files.clone() }));
    parts.table_functions.push(Arc::new(inspect::InspectPositions { files: files.clone() }));
    parts.codecs.push(Arc::new(text::TextScanCodec));
    parts.codecs.push(Arc::new(parquet::StandardizeCodec));
}

/// Text files as a table of their own columns. NMEA and GPX have none, and give positions.
pub(crate) async fn text_table(
    found: Vec<File>,
    csv: Option<CsvOptions>,
    labels: Labels,
    session: &dyn Session,
) -> Result<Arc<dyn TableProvider>> {
    let options =
        csv.map_or_else(|| ReadOptions { keeps_own_columns: true, ..ReadOptions::default() }, |csv| csv.reading);
    labelled_table(vec![Found::Files(found)], options, labels, session).await
}

async fn labelled_table(
    found: Vec<Found>,
    options: ReadOptions,
    labels: Labels,
    session: &dyn Session,
) -> Result<Arc<dyn TableProvider>> {
    let (mut files, mut has_table) = (Vec::new(), false);
    for found in &found {
        match found {
            Found::Files(some) => files.extend(some.iter().cloned()),
            Found::Table(_) => has_table = true,
        }
    }
    let table = Arc::new(PositionsTable::new(survey::survey(found, options, session).await?)?);
    if has_table {
        return labels.refuse_for_table().map(|()| table as _);
    }
    labels.add_to(table.clone(), &files, Box::new(move |names| Ok(Arc::new(table.only(names)))))
}

#[derive(Debug)]
struct ReadPositions {
    files: Files,
}

impl TableFunction for ReadPositions {
    fn spec(&self) -> Spec {
        let mut spec = spec(
            "read_positions",
            "One row for each position report in the files, with the columns id, t, lon and lat first.",
            "SELECT count(DISTINCT id) FROM read_positions('examples/data/noaa_new_york_week.csv.zst')",
        );
        spec.options.extend(labels::PARAMETERS);
        spec
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let (paths, options) = (arguments.paths("path")?, ReadOptions::given(arguments)?);
        let session = self.files.planning_state(arguments.settings());
        let labels = Labels::given(arguments)?;
        let table = block_on(async {
            let mut found = Vec::new();
            for path in &paths {
                found.push(self.files.find(path).await?);
            }
            labelled_table(found, options, labels, &session).await
        })?;
        let table = provider_as_source(table);
        LogicalPlanBuilder::scan(TableReference::bare(arguments.function()), table, None)?.build()
    }
}

fn spec(name: &'static str, description: &'static str, example: &'static str) -> Spec {
    let arguments = vec![Parameter::new("path", "a file, folder, glob or URL, or a list of them")];
    Spec { name, description, example, arguments, options: options::PARAMETERS.to_vec() }
}
