//! Reads a table as a plain Parquet scan of the files that may hold the wanted rows.

use std::sync::Arc;

use datafusion::arrow::datatypes::{FieldRef, Schema};
use datafusion::catalog::Session;
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, Result, ScalarValue, Statistics, exec_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, ParquetSource};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use object_store::{ObjectMeta, ObjectStoreExt};
use wakeline_planner::box_ranges;

use super::layout::{Layout, box_columns};
use super::log::{DataFile, Snapshot};
use super::statistics::FileStatistics;
use crate::files::Folder;

/// A batch holds about this much of a file, since one row may be a long trip.
const BATCH_FILE_BYTES: u64 = 4 << 20;
const CONCURRENT_LOOKS: usize = 32;
/// What to do about a committed file that is lost.
pub(super) const RESTORE: &str = "Restore it from a backup, or write its batch again";

/// Some files of a table.
#[derive(Clone, Copy)]
pub(super) struct Scan<'a> {
    pub folder: &'a Folder,
    pub layout: &'a Layout,
    pub files: &'a [DataFile],
}

impl Snapshot {
    /// All its files.
    pub fn whole(&self) -> Scan<'_> {
        Scan { folder: &self.folder, layout: &self.layout, files: &self.files }
    }
}

impl<'a> Scan<'a> {
    /// A scan of these columns. It skips files, row groups and pages that cannot pass `filters`, but not single rows.
    pub fn plan(
        self,
        session: &'a dyn Session,
        columns: &'a Schema,
        filters: &'a [Expr],
        limit: Option<usize>,
    ) -> BoxFuture<'a, Result<Arc<dyn ExecutionPlan>>> {
        async move {
            let is_partition = |field: &FieldRef| self.layout.partitioned_by.contains(field.name());
            let (partitions, in_files): (Vec<_>, Vec<_>) =
                self.layout.columns.fields().iter().cloned().partition(is_partition);
            let table = TableSchema::builder(Arc::new(Schema::new(in_files))).with_table_partition_cols(partitions);
            let table = table.build();
            let schema = Arc::clone(table.table_schema());
            let places = columns.fields().iter().map(|field| schema.index_of(field.name()));
            let places = places.collect::<Result<Vec<_>, _>>()?;

            let (mut source, mut files) = (ParquetSource::new(table.clone()), self.files.to_vec());
            let named = DFSchema::try_from(Arc::clone(&schema))?;
            if let Some(condition) = condition(filters, &named, session) {
                let predicate = session.create_physical_expr(condition, &named)?;
                let pruning = PruningPredicateBuilder::new().with_file_schema(Arc::clone(&schema));
                if let Some(pruning) = pruning.build(Arc::clone(&predicate)) {
                    let mut may_match = pruning.prune(&self.statistics())?.into_iter();
                    files.retain(|_| may_match.next().unwrap_or(true));
                }
                source = source.with_predicate(predicate);
            }
            if files.is_empty() {
                return Ok(Arc::new(EmptyExec::new(Arc::new(schema.project(&places)?))) as _);
            }
            if let Some(limit) = limit.filter(|_| filters.is_empty()) {
                files.truncate(enough_for(limit as u64, &files));
            }
            let kept = Scan { files: &files, ..self };
            let groups = kept.located(&table).await?.split_files(session.config().target_partitions());
            // With an exact count, `count(*)` would not notice a damaged file.
            let rows = kept.statistics().rows().map_or(Precision::Absent, |rows| Precision::Inexact(rows as usize));
            let config = FileScanConfigBuilder::new(self.folder.store_url.clone(), Arc::new(source))
                .with_file_groups(groups)
                .with_statistics(Statistics::new_unknown(&schema).with_num_rows(rows))
                .with_projection_indices(Some(places))?
                .with_batch_size(kept.batch_rows().filter(|rows| *rows < session.config().batch_size()))
                .with_limit(limit);
            let format = ParquetFormat::default().with_options(session.default_table_options().parquet);
            format.create_physical_plan(session, config.build()).await
        }
        .boxed()
    }

    pub fn statistics(self) -> FileStatistics<'a> {
        FileStatistics { layout: self.layout, files: self.files }
    }

    fn batch_rows(self) -> Option<usize> {
        let rows_that_fit = |file: &DataFile| (BATCH_FILE_BYTES * file.rows()?).checked_div(file.entry.size as u64);
        let large = self.files.iter().filter(|file| file.entry.size as u64 > BATCH_FILE_BYTES);
        large.filter_map(rows_that_fit).min().map(|rows| rows.max(1) as usize)
    }

    async fn located(self, table: &TableSchema) -> Result<FileGroup> {
        let values = table.table_partition_cols().iter().map(|field| self.statistics().partition_values(field.name()));
        let values = values.collect::<Result<Vec<_>>>()?;
        let found = look_up(self.folder, self.files, RESTORE).await?;
        let file = |(place, meta): (usize, ObjectMeta)| {
            let values = values.iter().map(|values| ScalarValue::try_from_array(values, place));
            Ok(PartitionedFile::new_from_meta(meta).with_partition_values(values.collect::<Result<_>>()?))
        };
        found.into_iter().enumerate().map(file).collect::<Result<_>>().map(FileGroup::new)
    }
}

/// Finds each file in the store, with the size that it should have. The error for one that is not ends in `fix`.
pub(super) async fn look_up(folder: &Folder, files: &[DataFile], fix: &str) -> Result<Vec<ObjectMeta>> {
    let looks: Vec<_> = files.iter().map(|file| look_at(folder, file, fix).boxed()).collect();
    stream::iter(looks).buffered(CONCURRENT_LOOKS).try_collect().await
}

async fn look_at(folder: &Folder, file: &DataFile, fix: &str) -> Result<ObjectMeta> {
    let problem = match folder.store.head(&file.location(folder)?).await {
        Ok(meta) if meta.size == file.entry.size as u64 => return Ok(meta),
        Ok(meta) => format!("has {} bytes, and should have {}", meta.size, file.entry.size),
        Err(object_store::Error::NotFound { .. }) => "is missing".into(),
        Err(error) => return Err(error.into()),
    };
    exec_err!("the file {} of the table {} {problem}. {fix}", file.entry.path, folder.name())
}

/// What statistics can decide of the filters. A condition on a trip becomes one on its box.
fn condition(filters: &[Expr], schema: &DFSchema, session: &dyn Session) -> Option<Expr> {
    let terms = || filters.iter().flat_map(split_conjunction);
    let is_plain = |term: &&Expr| !term.exists(|part| Ok(matches!(part, Expr::ScalarFunction(_)))).unwrap_or(true);
    let boxes = terms().filter_map(|term| box_ranges(term, schema, box_columns, session.config_options()));
    conjunction(terms().filter(is_plain).cloned().chain(boxes))
}

/// How many of the first files are sure to hold so many rows.
fn enough_for(mut rows: u64, files: &[DataFile]) -> usize {
    let is_enough = |file: &DataFile| {
        rows = rows.saturating_sub(file.rows().unwrap_or(0));
        rows == 0
    };
    files.iter().position(is_enough).map_or(files.len(), |last| last + 1)
}
