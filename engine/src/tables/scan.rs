//! Reads a table as a plain Parquet scan of the files that may hold the wanted rows.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, UInt64Array};
use datafusion::arrow::datatypes::{FieldRef, Schema};
use datafusion::catalog::Session;
use datafusion::common::stats::Precision;
use datafusion::common::{DFSchema, Result, ScalarValue, Statistics, exec_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, ParquetSource};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::functions::math::nanvl;
use datafusion::physical_expr::ScalarFunctionExpr;
use datafusion::physical_expr::expressions::col;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::projection::ProjectionExec;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use object_store::{ObjectMeta, ObjectStoreExt};
use wakeline_planner::exec::{PhysicalOperator, Plan};

use super::data_file::DataFile;
use super::layout::Layout;
use super::log::Snapshot;
use super::numbered::{FILE, NumberRows, ROW, address_fields};
use super::pruning::Pruning;
use super::statistics::FileStatistics;
use crate::formats::parquet;
use crate::io::Folder;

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
    /// What to do about one of them that is lost.
    pub when_lost: &'a str,
}

impl Snapshot {
    /// All its files.
    pub fn whole(&self) -> Scan<'_> {
        Scan { folder: &self.folder, layout: &self.layout, files: &self.files, when_lost: RESTORE }
    }
}

impl<'a> Scan<'a> {
    /// A scan of these columns, which may include [`FILE`] and [`ROW`].
    pub fn plan(self, session: &'a dyn Session, columns: &'a Schema) -> BoxFuture<'a, Result<Plan>> {
        self.plan_pruned(session, columns, Pruning::default(), None)
    }

    /// Like [`Self::plan`]. It skips the files, row groups and pages that `pruning` rules out, but not single rows.
    pub fn plan_pruned(
        self,
        session: &'a dyn Session,
        columns: &'a Schema,
        pruning: Pruning,
        limit: Option<usize>,
    ) -> BoxFuture<'a, Result<Plan>> {
        async move {
            let mut files = pruning.keep(self.statistics())?;
            if files.is_empty() {
                return Ok(Arc::new(EmptyExec::new(Arc::new(columns.clone()))) as _);
            }
            if let Some(limit) = limit {
                files.truncate(enough_for(limit as u64, &files));
            }
            let kept = Scan { files: &files, ..self };
            let mut scan = kept.parquet_scan(session, columns, &pruning, limit).await?;
            if columns.index_of(ROW).is_ok() {
                scan = NumberRows.over(&[scan])?;
            }
            kept.projected(scan, columns)
        }
        .boxed()
    }

    async fn parquet_scan(
        self,
        session: &dyn Session,
        columns: &Schema,
        pruning: &Pruning,
        limit: Option<usize>,
    ) -> Result<Plan> {
        let is_partition = |field: &FieldRef| self.layout.partitioned_by.contains(field.name());
        let (mut partitions, in_files): (Vec<_>, Vec<_>) =
            self.layout.columns.fields().iter().cloned().partition(is_partition);
        let [file, _] = address_fields();
        partitions.extend(columns.index_of(FILE).is_ok().then(|| Arc::new(file)));
        let table = TableSchema::builder(Arc::new(Schema::new(in_files))).with_table_partition_cols(partitions).build();
        let schema = Arc::clone(table.table_schema());
        let stored = columns.fields().iter().filter(|field| field.name() != ROW);
        let places = stored.map(|field| schema.index_of(field.name())).collect::<Result<Vec<_>, _>>()?;

        let mut source = ParquetSource::new(table.clone());
        if let Some(condition) = pruning.within(self.statistics()) {
            let named = DFSchema::try_from(Arc::clone(&schema))?;
            source = source.with_predicate(session.create_physical_expr(condition, &named)?);
        }
        let groups = self.located(&table).await?.split_files(session.config().target_partitions());
        // With an exact count, `count(*)` would not notice a damaged file.
        let rows = self.statistics().rows().map_or(Precision::Absent, |rows| Precision::Inexact(rows as usize));
        let config = FileScanConfigBuilder::new(self.folder.store_url.clone(), Arc::new(source))
            .with_file_groups(groups)
            .with_statistics(Statistics::new_unknown(&schema).with_num_rows(rows))
            .with_projection_indices(Some(places))?
            .with_batch_size(self.batch_rows().filter(|rows| *rows < session.config().batch_size()))
            .with_limit(limit);
        parquet::reader(session).create_physical_plan(session, config.build()).await
    }

    /// Puts the columns in order, and hides from the optimizer those that may hold NaN.
    ///
    /// It would hand the scan conditions on them, from filters, joins and `ORDER BY … LIMIT`, which then skip pages by
    /// bounds that leave NaN out. `nanvl(x, x)` is always `x`, but no bounds are known for it.
    fn projected(self, scan: Plan, columns: &Schema) -> Result<Plan> {
        let (schema, names) = (scan.schema(), || columns.fields().iter().map(|field| field.name()));
        let is_in_order = names().eq(schema.fields().iter().map(|field| field.name()));
        if is_in_order && !names().any(|name| self.statistics().may_hold_nan(name)) {
            return Ok(scan);
        }
        let mut projection = Vec::new();
        for name in names() {
            let mut column = col(name, &schema)?;
            if self.statistics().may_hold_nan(name) {
                let twice = vec![Arc::clone(&column), column];
                column = Arc::new(ScalarFunctionExpr::try_new(nanvl(), twice, &schema, Arc::default())?);
            }
            projection.push((column, name.clone()));
        }
        Ok(Arc::new(ProjectionExec::try_new(projection, scan)?))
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
        let values = table.table_partition_cols().iter().map(|field| match field.name().as_str() {
            FILE => Ok(Arc::new(UInt64Array::from_iter_values(self.files.iter().map(DataFile::key))) as ArrayRef),
            name => self.statistics().partition_values(name),
        });
        let values = values.collect::<Result<Vec<_>>>()?;
        let found = look_up(self.folder, self.files, self.when_lost).await?;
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

/// How many of the first files are sure to hold so many rows.
fn enough_for(mut rows: u64, files: &[DataFile]) -> usize {
    let is_enough = |file: &DataFile| {
        rows = rows.saturating_sub(file.rows().unwrap_or(0));
        rows == 0
    };
    files.iter().position(is_enough).map_or(files.len(), |last| last + 1)
}
