//! Positions from text files.

mod codec;
mod column;
mod decode;
mod head;
mod header;

mod pieces;
mod rows;
mod source;
mod spec;

use std::collections::HashSet;

use datafusion::catalog::Session;
use datafusion::common::Result;
use wakeline_planner::exec::Plan;

pub(super) use codec::TextScanCodec;
pub(super) use head::Head;

pub(super) use spec::TextSpec;

use super::options::ReadOptions;
use crate::io::Document;
use crate::values::column_type::ColumnType;
use crate::values::layout::{Column, Role};
use source::TextSource;

/// Text files with one header and dialect, in one store.
#[derive(Debug)]
pub(super) struct TextFiles {
    documents: Vec<Document>,
    spec: TextSpec,
    /// Stored bytes for each row, roughly.
    row_bytes: u64,
}

impl TextFiles {
    /// Decides how files that are alike are read. It may read on, to learn the order of day and month.
    pub fn new(heads: Vec<Head>, options: &ReadOptions) -> Result<Self> {
        let spec = TextSpec::of(&heads, options)?;
        let row_bytes = heads[0].stored_row_bytes();
        Ok(Self { documents: heads.into_iter().map(|head| head.document).collect(), spec, row_bytes })
    }

    /// Those of the files that have these names, if any has.
    pub fn only(&self, names: &HashSet<String>) -> Option<Self> {
        let documents: Vec<_> =
            self.documents.iter().filter(|text| names.contains(&text.file.name())).cloned().collect();
        (!documents.is_empty()).then(|| Self { documents, spec: self.spec.clone(), row_bytes: self.row_bytes })
    }

    pub fn columns(&self) -> &[Column] {
        &self.spec.columns
    }

    /// A scan of the named columns, each of which these files have, read as the given kinds.
    pub fn scan(&self, session: &dyn Session, wanted: &[(&str, ColumnType)], limit: Option<usize>) -> Result<Plan> {
        let mut spec = self.spec.clone();
        let place = |name: &str| spec.columns.iter().position(|column| column.name == name);
        let places: Vec<usize> = wanted.iter().filter_map(|(name, _)| place(name)).collect();
        for (place, (_, kind)) in places.iter().zip(wanted) {
            spec.columns[*place].kind = Some(*kind);
        }
        // With a limit the files are read in order, so that a look at the first rows shows the first rows.
        let partitions = if limit.is_some() { 1 } else { session.config().target_partitions() };
        let least_bytes = session.config_options().optimizer.repartition_file_min_size as u64;
        let stored_bytes: u64 = self.documents.iter().map(Document::stored_bytes).sum();
        let can_split = spec.framing.can_split();
        let source = TextSource::new(spec, places, self.documents[0].file.store_url.clone());
        source.tally.watch(Some(stored_bytes));
        let groups = pieces::share_out(&self.documents, partitions, least_bytes, can_split);
        Ok(source.into_scan(groups, limit, Some((stored_bytes / self.row_bytes) as usize)))
    }
}

/// Whether a column is decoded even when the query does not use it, so that every query meets the same rows.
fn is_always_read(column: &Column, spec: &TextSpec) -> bool {
    let can_drop_row = spec.skips_malformed && spec.framing.format.about().decoded_times.is_none();
    matches!(column.role, Role::Id | Role::Time | Role::Lon | Role::Lat)
        || (can_drop_row && column.kind.is_some_and(|kind| kind != ColumnType::Text))
}
