//! `COPY … STORED AS WAKELINE` and `INSERT`.
//!
//! ```text
//! DataSinkExec                 on the client: commits the files that it hears of
//!   WriteFilesExec             cuts rows into Parquet files, and gives a row for each
//!     SortExec                 by day, then along a curve through space
//!       RepartitionExec        by day, and by region when there are many rows
//!         PrepareRowsExec      stored types, the added columns, and the place on the curve
//! ```

mod batch;
mod curve;
mod exec;
mod files;
mod prepare;
mod sink;

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::catalog::Session;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, plan_datafusion_err, plan_err};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::physical_plan::collect;
use deltalake_core::protocol::{DeltaOperation, SaveMode};
use futures::FutureExt;
use futures::future::BoxFuture;
use wakeline_planner::exec::{PhysicalOperator, Plan};
use wakeline_planner::rows_scanned;

pub(super) use exec::{PrepareRows, WriteFiles};
pub(super) use files::FILE_BYTES;

use super::change;
use super::commit::{Change, Transaction, WriteId, conflict};
use super::data_file::DataFile;
use super::features::check_writable;
use super::layout::Layout;
use super::log::Snapshot;
use super::versions::{self, TableRead};
use crate::io::Folder;
use crate::values::options::{CopyOptions, Options};
use batch::EarlierRows;
use files::Target;
use sink::CommitSink;

/// Fewer rows make one file a day. More are shared out by region, so that every core has some.
const ROWS_WORTH_SHARING: usize = 1_000_000;
/// Statistics keep a name whole up to this length.
const LONGEST_BATCH_NAME: usize = 200;

/// The plan of `COPY … TO path STORED AS WAKELINE`.
pub(crate) async fn plan_copy(
    input: Plan,
    session: &dyn Session,
    path: &str,
    options: &HashMap<String, String>,
) -> Result<Plan> {
    let folder = Folder::at(session.runtime_env(), path)?;
    if let Some(kind) = options.get(change::OPTION) {
        return change::plan(input, session, folder, kind).await;
    }
    let mut given = CopyOptions::new(options);
    let batch = given.take("batch");
    let modes = [("append", Mode::Append), ("replace", Mode::ReplaceTable)];
    let mode = given.one_of("mode", "'append' or 'replace'", &modes)?.unwrap_or(Mode::Append);
    given.finish("a table")?;
    if batch.as_ref().is_some_and(|name| name.is_empty() || name.len() > LONGEST_BATCH_NAME) {
        return plan_err!("a batch needs a name of 1 to {LONGEST_BATCH_NAME} bytes, such as its date");
    }

    let reading = versions::for_statement(session, &folder, None).await?;
    Write::new(folder, reading, &input.schema(), batch, mode).await?.plan(input, session)
}

/// What a write does with what the table had.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Append,
    /// The columns stay, with their types, their NOT NULL and the partitioning.
    ReplaceRows,
    ReplaceTable,
}

/// One write to a table.
#[derive(Debug)]
pub(super) struct Write {
    id: WriteId,
    folder: Folder,
    /// What its statement reads of the table, if there is a table yet.
    reading: Option<Arc<TableRead>>,
    /// The columns that its files have.
    layout: Layout,
    batch: Option<String>,
    mode: Mode,
}

impl Write {
    /// Checks that the table can take rows of the `given` columns.
    pub async fn new(
        folder: Folder,
        reading: Option<Arc<TableRead>>,
        given: &Schema,
        batch: Option<String>,
        mode: Mode,
    ) -> Result<Self> {
        let before = match &reading {
            Some(reading) => check_writable(&reading.snapshot).map(|()| Some(reading.snapshot.layout.clone()))?,
            None => folder.refuse_other_data().await.map(|()| None)?,
        };
        let before = before.filter(|_| mode != Mode::ReplaceTable).unwrap_or_else(Layout::blank);
        let layout = before.taking(given, batch.is_some()).map_err(|problems| {
            plan_datafusion_err!("these columns do not fit the table {}: {problems}", folder.name())
        })?;
        Ok(Self { id: WriteId::random(), folder, reading, layout, batch, mode })
    }

    pub fn plan(self, input: Plan, session: &dyn Session) -> Result<Plan> {
        let target = Target::new(&self.folder, self.id, &self.layout, rows_scanned(&input)? >= ROWS_WORTH_SHARING)?;
        let rows = PrepareRows::new(&self.layout, self.batch.clone()).over(&[input])?;
        let files = WriteFiles(Arc::new(target)).over_unsorted(rows, session.config().target_partitions())?;
        Ok(Arc::new(DataSinkExec::new(files, Arc::new(CommitSink::new(self, session)), None)))
    }

    /// Makes the table, with no rows.
    pub async fn commit_nothing(&self) -> Result<()> {
        let mut transaction = Transaction::new(&self.folder, self.id);
        // If another writer was quicker, the table is there all the same.
        let outcome = transaction.commit(&self.change(self.layout.clone(), Vec::new(), Vec::new()), None).await;
        transaction.end(outcome).await.map(drop)
    }

    /// Commits the `written` files, over whatever version the table has by now, unless that conflicts.
    fn commit<'a>(
        &'a self,
        transaction: &'a mut Transaction,
        written: &'a [DataFile],
        session: &'a dyn Session,
    ) -> BoxFuture<'a, Result<()>> {
        async move {
            let mut earlier = EarlierRows::new(self.id);
            let mut base = self.reading.as_ref().map(|reading| Arc::clone(&reading.snapshot));
            loop {
                base = Snapshot::newest(&self.folder, base).await?;
                let (mut layout, mut added, mut removed) = (self.layout.clone(), written.to_vec(), Vec::new());
                if let Some(base) = &base {
                    // A write that replaces every row would also drop those that its filters passed over.
                    if let Some(reading) = &self.reading
                        && reading.is_outdated_by(base, self.mode != Mode::Append)?
                    {
                        return Err(conflict(&self.folder));
                    }
                    if self.mode != Mode::ReplaceTable {
                        layout = base.layout.including(&layout).ok_or_else(|| self.overtaken())?;
                    }
                    if self.mode != Mode::Append {
                        removed.clone_from(&base.files);
                    } else if let Some(name) = &self.batch {
                        earlier.take_out(name, base, session, &mut added, &mut removed).await?;
                    }
                }
                if transaction.commit(&self.change(layout, added, removed), base.as_deref()).await? {
                    return Ok(());
                }
            }
        }
        .boxed()
    }

    fn change(&self, layout: Layout, added: Vec<DataFile>, removed: Vec<DataFile>) -> Change {
        let is_append = self.mode == Mode::Append && removed.is_empty();
        let mode = if is_append { SaveMode::Append } else { SaveMode::Overwrite };
        let operation =
            DeltaOperation::Write { mode, partition_by: Some(layout.partitioned_by.clone()), predicate: None };
        let has_read = self.reading.as_ref().is_some_and(|reading| reading.has_scans());
        Change { operation, batch: self.batch.clone(), layout, added, removed, has_read }
    }

    fn overtaken(&self) -> DataFusionError {
        let table = self.folder.name();
        plan_datafusion_err!(
            "another writer changed the columns of {table}, so this write changed nothing. Run it again"
        )
    }
}

/// A physical plan that writes is good for one run, since it is tied to one version and one set of file names.
pub(super) fn already_run() -> DataFusionError {
    exec_datafusion_err!("this plan has already written to its table. Plan the statement again")
}

/// Writes rows of a table to new files of that table, here and now. Nothing is committed.
pub(super) async fn rewrite(rows: Plan, table: &Snapshot, id: WriteId, session: &dyn Session) -> Result<Vec<DataFile>> {
    write_prepared(PrepareRows::new(&table.layout, None).over(&[rows])?, table, id, session).await
}

/// Like [`rewrite`], for rows that have been through a [`PrepareRows`] node.
pub(super) async fn write_prepared(
    rows: Plan,
    table: &Snapshot,
    id: WriteId,
    session: &dyn Session,
) -> Result<Vec<DataFile>> {
    let target = Target::new(&table.folder, id, &table.layout, false)?;
    let plan = WriteFiles(Arc::new(target)).over_unsorted(rows, session.config().target_partitions())?;
    let mut written = Vec::new();
    collect(plan, session.task_ctx()).await?.iter().try_for_each(|batch| files::read_entries(batch, &mut written))?;
    Ok(written)
}
