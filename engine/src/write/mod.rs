//! `COPY … TO`: results as files for people and for other tools.
//!
//! DataFusion writes plain CSV, Parquet and Arrow, and folders of them. Every other file goes through an [`Encoder`].

mod bulk;
mod file_type;
mod format;
mod geojson;
mod geometry_column;
mod map;
mod marks;
mod rule;
mod shapes;
mod sink;

pub(crate) mod text;
mod typed;

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Result, plan_err};
use datafusion::datasource::file_format::FileFormatFactory;
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::{Plugins, analyzer_rule};

use file_type::FileType;
use format::Factory;
pub use marks::{Marks, main_source};
pub use shapes::Source;

use crate::tables::change_query::find_column;

/// Turns the rows of one result into the bytes of one file.
trait Encoder: Send {
    /// The bytes that these rows add.
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>>;

    /// The bytes that end the file.
    fn finish(self: Box<Self>) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// The memory that it holds between batches.
    fn held_bytes(&self) -> usize {
        0
    }
}

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.analyzer_rules.push(analyzer_rule("wakeline_own_writers", |plan, _| rule::with_own_writers(plan)));
    crate::tables::register_changes(plugins, Arc::new(Factory(FileType::Table)));
}

/// The formats that DataFusion lacks.
pub(crate) fn formats() -> [Arc<dyn FileFormatFactory>; 5] {
    [FileType::JsonLines, FileType::GeoJson, FileType::Map, FileType::Bulk, FileType::Table]
        .map(|kind| Arc::new(Factory(kind)) as _)
}

/// The place of the column that an option names.
fn column_named(schema: &Schema, option: &str, name: &str) -> Result<usize> {
    if let Some(field) = find_column(schema, name) {
        return Ok(schema.index_of(field.name())?);
    }
    let names = || schema.fields().iter().map(|field| field.name().as_str());
    let (hint, all) = (did_you_mean(name, names()), names().collect::<Vec<_>>().join(", "));
    plan_err!("{option} names '{name}', which is not a column of the result.{hint} Its columns are: {all}")
}
