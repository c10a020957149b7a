//! `read_positions`: position reports from files, as one relation with standard columns.
//!
//! Planning looks at the start of each file, groups the files that are alike, and decides how each column is read.
//! Scanning then only applies those decisions, so it gives the same rows on any core or executor.

mod inspect;
mod kind;
mod layout;
mod numbers;
mod options;
mod parquet;
mod provider;
mod short_decimal;
#[cfg(feature = "kafka")]
pub(crate) mod single;
mod survey;
mod text;
mod time;
mod values;

use std::sync::Arc;

use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Result, TableReference};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use wakeline_planner::Parts;
use wakeline_planner::relation::{Arguments, Parameter, Spec, TableFunction, block_on};

use crate::files::{File, Files, Found};
use options::ReadOptions;
use provider::PositionsTable;

pub(crate) fn register(parts: &mut Parts, files: &Files) {
    parts.table_functions.push(Arc::new(ReadPositions { files: files.clone() }));
    parts.table_functions.push(Arc::new(inspect::InspectPositions { files: files.clone() }));
    parts.codecs.push(Arc::new(text::TextScanCodec));
    parts.codecs.push(Arc::new(parquet::StandardizeCodec));
}

/// Text files as a table of their own columns. NMEA and GPX have none, and give positions.
pub(crate) async fn text_table(found: Vec<File>, session: &dyn Session) -> Result<Arc<dyn TableProvider>> {
    let options = ReadOptions { keeps_own_columns: true, ..ReadOptions::default() };
    Ok(Arc::new(PositionsTable::new(survey::survey(vec![Found::Files(found)], options, session).await?)?))
}

#[derive(Debug)]
struct ReadPositions {
    files: Files,
}

impl TableFunction for ReadPositions {
    fn spec(&self) -> Spec {
        spec(
            "read_positions",
            "One row for each position report in the files, with the columns id, t, lon and lat first.",
            "SELECT count(DISTINCT id) FROM read_positions('examples/data/noaa_new_york_week.csv.zst')",
        )
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let (paths, options) = (paths(arguments)?, ReadOptions::given(arguments)?);
        let session = self.files.planning_state(arguments.settings());
        let groups = block_on(async {
            let mut found = Vec::new();
            for path in &paths {
                found.push(self.files.find(path).await?);
            }
            survey::survey(found, options, &session).await
        })?;
        let table = provider_as_source(Arc::new(PositionsTable::new(groups)?));
        LogicalPlanBuilder::scan(TableReference::bare(arguments.function()), table, None)?.build()
    }
}

fn spec(name: &'static str, description: &'static str, example: &'static str) -> Spec {
    let arguments = vec![Parameter::new("path", "a file, folder, glob or URL, or a list of them")];
    Spec { name, description, example, arguments, options: options::PARAMETERS.to_vec() }
}

fn paths(arguments: &mut Arguments<'_>) -> Result<Vec<String>> {
    let paths = arguments.texts("path")?.filter(|paths| !paths.is_empty());
    paths.ok_or_else(|| arguments.error("path", "is empty. Name a file, a folder or a glob"))
}
