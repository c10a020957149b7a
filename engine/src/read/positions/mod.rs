//! `read_positions`: position reports from files, as one relation with standard columns.
//!
//! Planning looks at the start of each file, groups the files that are alike, and decides how each column is read.
//! Scanning then only applies those decisions, so it gives the same rows on any core or executor.

mod csv_options;
mod inspect;
mod options;
mod parquet;
mod provider;

mod survey;
mod text;

use std::sync::Arc;

use datafusion::catalog::{Session, TableProvider};
use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use wakeline_planner::Plugins;
use wakeline_planner::blocking::block_on;
use wakeline_planner::codec::codec_of;
use wakeline_planner::table_function::{Arguments, Parameter, Spec, TableFunction};

use crate::io::plan::scan_of;
use crate::io::{File, Files, Folder};
use crate::read::path_columns::{self, PathColumns};
pub(crate) use csv_options::CSV_PARAMETERS;
pub(crate) use options::ReadOptions;
use provider::PositionsTable;

pub(crate) fn register(plugins: &mut Plugins, files: &Files) {
    plugins.table_functions.push(Arc::new(ReadPositions { files: files.clone() }));
    plugins.table_functions.push(Arc::new(inspect::InspectPositions { files: files.clone() }));
    plugins.codecs.push(Arc::new(text::TextScanCodec));
    plugins.codecs.push(codec_of::<parquet::Standardize>());
}

/// Files and stored `tables` as one table, of positions or of their own columns.
pub(super) async fn open(
    files: Vec<File>,
    tables: Vec<Folder>,
    options: ReadOptions,
    labels: PathColumns,
    session: &dyn Session,
) -> Result<Arc<dyn TableProvider>> {
    let has_table = !tables.is_empty();
    let table = Arc::new(PositionsTable::new(survey::survey(files.clone(), tables, options, session).await?)?);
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
        spec.options.extend(path_columns::PARAMETERS);
        spec
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let (paths, options) = (arguments.paths("path")?, ReadOptions::given(arguments)?);
        let session = self.files.planning_state(arguments.settings());
        let labels = PathColumns::given(arguments)?;
        let table = block_on(async {
            let (files, tables) = self.files.find_all(&paths).await?;
            open(files, tables, options, labels, &session).await
        })?;
        scan_of(arguments.function(), table)?.build()
    }
}

fn spec(name: &'static str, description: &'static str, example: &'static str) -> Spec {
    let arguments = vec![Parameter::new("path", "a file, folder, glob or URL, or a list of them")];
    Spec { name, description, example, arguments, options: options::PARAMETERS.to_vec() }
}
