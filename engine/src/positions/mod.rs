//! `read_positions`: position reports from files, as one relation with standard columns.
//!
//! Planning looks at the start of each file, groups the files that are alike, and decides how each column is read.
//! Scanning then only applies those decisions, so it gives the same rows on any core or executor.

mod kind;
mod layout;
mod numbers;
mod options;
mod parquet;
mod provider;
mod survey;
mod text;
mod time;
mod values;

use std::sync::Arc;

use datafusion::common::{Result, TableReference};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use wakeline_planner::Parts;
use wakeline_planner::relation::{Arguments, Parameter, Spec, TableFunction, block_on};

use crate::files::Files;
use options::ReadOptions;
use provider::PositionsTable;

pub(crate) fn register(parts: &mut Parts, files: &Files) {
    parts.table_functions.push(Arc::new(ReadPositions { files: files.clone() }));
    parts.codecs.push(Arc::new(text::TextScanCodec));
    parts.codecs.push(Arc::new(parquet::StandardizeCodec));
}

#[derive(Debug)]
struct ReadPositions {
    files: Files,
}

impl TableFunction for ReadPositions {
    fn spec(&self) -> Spec {
        Spec {
            name: "read_positions",
            description: "One row for each position report in the files, with the columns id, t, lon and lat first.",
            example: "SELECT count(DISTINCT id) FROM read_positions('examples/data/noaa_new_york_week.csv.zst')",
            arguments: vec![Parameter::new("path", "a file, folder, glob or URL, or a list of them")],
            options: options::PARAMETERS.to_vec(),
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let paths = arguments.texts("path")?.filter(|paths| !paths.is_empty());
        let paths = paths.ok_or_else(|| arguments.error("path", "is empty. Name a file, a folder or a glob"))?;
        let options = ReadOptions::given(arguments)?;
        let groups = block_on(survey::survey(&self.files, &paths, &options, arguments.settings()))?;
        let table = provider_as_source(Arc::new(PositionsTable::new(groups)?));
        LogicalPlanBuilder::scan(TableReference::bare(arguments.function()), table, None)?.build()
    }
}
