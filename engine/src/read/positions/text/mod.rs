//! Positions from text files.

mod codec;
mod column;
mod decode;
mod head;
mod header;

mod pieces;
mod rows;
mod shape;
mod source;

use std::collections::HashSet;

use datafusion::catalog::Session;
use datafusion::common::Result;
use wakeline_planner::exec::Plan;

pub(super) use codec::TextScanCodec;
pub(super) use head::Head;

pub(super) use shape::Shape;

use super::options::ReadOptions;
use crate::io::Document;
use crate::values::kind::Kind;
use crate::values::layout::{Column, Role};
use source::TextSource;

/// Text files with one header and dialect, in one store.
#[derive(Debug)]
pub(super) struct TextFiles {
    documents: Vec<Document>,
    shape: Shape,
    /// Stored bytes for each row, roughly.
    row_bytes: u64,
}

impl TextFiles {
    /// Decides how files that are alike are read. It may read on, to learn the order of day and month.
    pub fn new(heads: Vec<Head>, options: &ReadOptions) -> Result<Self> {
        let shape = Shape::of(&heads, options)?;
        let row_bytes = heads[0].stored_row_bytes();
        Ok(Self { documents: heads.into_iter().map(|head| head.document).collect(), shape, row_bytes })
    }

    /// Those of the files that have these names, if any has.
    pub fn only(&self, names: &HashSet<String>) -> Option<Self> {
        let documents: Vec<_> =
            self.documents.iter().filter(|text| names.contains(&text.file.name())).cloned().collect();
        (!documents.is_empty()).then(|| Self { documents, shape: self.shape.clone(), row_bytes: self.row_bytes })
    }

    pub fn columns(&self) -> &[Column] {
        &self.shape.columns
    }

    /// A scan of the named columns, each of which these files have, read as the given kinds.
    pub fn scan(&self, session: &dyn Session, wanted: &[(&str, Kind)], limit: Option<usize>) -> Result<Plan> {
        let mut shape = self.shape.clone();
        let place = |name: &str| shape.columns.iter().position(|column| column.name == name);
        let places: Vec<usize> = wanted.iter().filter_map(|(name, _)| place(name)).collect();
        for (place, (_, kind)) in places.iter().zip(wanted) {
            shape.columns[*place].kind = Some(*kind);
        }
        // With a limit the files are read in order, so that a look at the first rows shows the first rows.
        let partitions = if limit.is_some() { 1 } else { session.config().target_partitions() };
        let least_bytes = session.config_options().optimizer.repartition_file_min_size as u64;
        let stored_bytes: u64 = self.documents.iter().map(Document::stored_bytes).sum();
        let can_split = shape.framing.can_split();
        let source = TextSource::new(shape, places, self.documents[0].file.store_url.clone());
        source.tally.watch(Some(stored_bytes));
        let groups = pieces::share_out(&self.documents, partitions, least_bytes, can_split);
        Ok(source.into_scan(groups, limit, Some((stored_bytes / self.row_bytes) as usize)))
    }
}

/// Whether a column is decoded even when the query does not use it, so that every query meets the same rows.
fn is_always_read(column: &Column, shape: &Shape) -> bool {
    let can_drop_row = shape.skips_malformed && shape.framing.format.about().decoded_times.is_none();
    matches!(column.role, Role::Id | Role::Time | Role::Lon | Role::Lat)
        || (can_drop_row && column.kind.is_some_and(|kind| kind != Kind::Text))
}
