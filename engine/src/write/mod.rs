//! `COPY … TO`: results as files for people and for other tools.
//!
//! DataFusion writes plain CSV, Parquet and Arrow, and folders of them. Every other file goes through an [`Encoder`].

mod bulk;
mod format;
mod geojson;
mod map;
mod options;
mod reference;
mod rule;
mod shapes;
mod sink;

pub(crate) mod text;
mod typed;

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::Result;
use datafusion::datasource::file_format::FileFormatFactory;
use wakeline_planner::Parts;

use format::Factory;

use options::Kind;

/// Turns the rows of one result into the bytes of one file.
trait Encoder: Send {
    /// The bytes that these rows add.
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>>;

    /// The bytes that end the file.
    fn finish(self: Box<Self>) -> Result<Vec<u8>>;

    /// The memory that it holds between batches.
    fn held_bytes(&self) -> usize {
        0
    }
}

pub(crate) fn register(parts: &mut Parts) {
    parts.analyzer_rules.push(Arc::new(rule::OwnWriters));
    crate::tables::register_changes(parts, Arc::new(Factory(Kind::Table)));
}

/// The formats that DataFusion lacks.
pub(crate) fn formats() -> [Arc<dyn FileFormatFactory>; 5] {
    [Kind::JsonLines, Kind::GeoJson, Kind::Map, Kind::Bulk, Kind::Table].map(|kind| Arc::new(Factory(kind)) as _)
}
