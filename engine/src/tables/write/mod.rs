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
mod codec;
mod curve;
mod exec;
mod files;
mod prepare;
mod sink;

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::catalog::Session;
use datafusion::common::{DataFusionError, Result, plan_datafusion_err, plan_err};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{ExecutionPlan, collect};
use deltalake_core::protocol::{DeltaOperation, SaveMode};
use futures::FutureExt;
use futures::future::BoxFuture;
use object_store::ObjectStoreExt;
use wakeline_planner::rows_scanned;

pub(super) use codec::WriteCodec;
pub(super) use files::{FILE_BYTES, discard};

use super::commit::{Attempts, Change, check_writable};
use super::layout::Layout;
use super::log::{DataFile, Snapshot, commit_path};
use crate::files::Folder;
use crate::outputs::Given;
use batch::EarlierRows;
use exec::{PrepareRowsExec, WriteFilesExec};
use prepare::Preparation;
use sink::CommitSink;

type Plan = Arc<dyn ExecutionPlan>;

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
    let mut given = Given::new(options);
    let (batch, mode) = (given.take("batch"), given.take("mode"));
    given.finish("a table")?;
    if batch.as_ref().is_some_and(|name| name.is_empty() || name.len() > LONGEST_BATCH_NAME) {
        return plan_err!("a batch needs a name of 1 to {LONGEST_BATCH_NAME} bytes, such as its date");
    }
    let replaces_all = match mode.map(|mode| mode.to_lowercase()).as_deref() {
        None | Some("append") => false,
        Some("replace") => true,
        Some(other) => return plan_err!("mode must be 'append' or 'replace', not '{other}'"),
    };
    Write::new(Folder::at(session.runtime_env(), path)?, &input.schema(), batch, replaces_all)
        .await?
        .plan(input, session)
}

/// Refuses a `COPY` of plain files to a table's folder, where no query would find them.
pub(crate) async fn refuse_plain_copy(plan: &LogicalPlan, session: &dyn Session) -> Result<()> {
    let LogicalPlan::Copy(copy) = plan else { return Ok(()) };
    let Ok(folder) = Folder::at(session.runtime_env(), &copy.output_url) else { return Ok(()) };
    let is_plain = copy.file_type.get_ext() != "wakeline" && folder.path.extension().is_none();
    if is_plain && folder.store.head(&commit_path(&folder, 0)).await.is_ok() {
        return plan_err!(
            "{} is a stored table. Write to it STORED AS WAKELINE, or name another folder",
            folder.name()
        );
    }
    Ok(())
}

/// One write to a table.
#[derive(Debug)]
pub(super) struct Write {
    folder: Folder,
    /// The columns that its files have.
    layout: Layout,
    batch: Option<String>,
    replaces_all: bool,
}

impl Write {
    /// Checks that the table can take rows of the `given` columns.
    pub async fn new(folder: Folder, given: &Schema, batch: Option<String>, replaces_all: bool) -> Result<Self> {
        let before = match Snapshot::newest(&folder, None).await? {
            Some(snapshot) => check_writable(&snapshot).map(|()| Some(snapshot.layout.clone()))?,
            None => folder.refuse_other_data().await.map(|()| None)?,
        };
        let before = before.filter(|_| !replaces_all).unwrap_or_else(Layout::blank);
        let layout = before.taking(given, batch.is_some()).map_err(|problems| {
            plan_datafusion_err!("these columns do not fit the table {}: {problems}", folder.name())
        })?;
        Ok(Self { folder, layout, batch, replaces_all })
    }

    pub fn plan(self, input: Plan, session: &dyn Session) -> Result<Plan> {
        let by_region = rows_scanned(&input)? >= ROWS_WORTH_SHARING;
        let files = files_plan(input, &self.folder, &self.layout, self.batch.clone(), by_region, session)?;
        let sink = CommitSink::new(self, session);
        Ok(Arc::new(DataSinkExec::new(files, Arc::new(sink), None)))
    }

    /// Makes the table, with no rows.
    pub async fn commit_nothing(&self) -> Result<()> {
        // If another writer was quicker, the table is there all the same.
        self.change(self.layout.clone(), Vec::new(), Vec::new()).commit(&self.folder, None).await.map(drop)
    }

    /// Commits the `written` files, over whatever version the table has by now.
    fn commit<'a>(&'a self, written: &'a [DataFile], session: &'a dyn Session) -> BoxFuture<'a, Result<()>> {
        async move {
            let (mut attempts, mut earlier) = (Attempts::default(), EarlierRows::default());
            loop {
                let base = Snapshot::newest(&self.folder, None).await?;
                let (mut layout, mut added, mut removed) = (self.layout.clone(), written.to_vec(), Vec::new());
                match (&base, &self.batch) {
                    (None, _) => {}
                    (Some(base), _) if self.replaces_all => removed.clone_from(&base.files),
                    (Some(base), batch) => {
                        layout = base.layout.including(&layout).ok_or_else(|| self.overtaken())?;
                        if let Some(name) = batch {
                            earlier.take_out(name, base, session, &mut added, &mut removed).await?;
                        }
                    }
                }
                if self.change(layout, added, removed).commit(&self.folder, base.as_deref()).await? {
                    return Ok(());
                }
                attempts.lost(&self.folder).await?;
            }
        }
        .boxed()
    }

    fn change(&self, layout: Layout, added: Vec<DataFile>, removed: Vec<DataFile>) -> Change {
        let mode = if self.replaces_all || !removed.is_empty() { SaveMode::Overwrite } else { SaveMode::Append };
        let operation =
            DeltaOperation::Write { mode, partition_by: Some(layout.partitioned_by.clone()), predicate: None };
        Change { operation, batch: self.batch.clone(), layout, added, removed }
    }

    fn overtaken(&self) -> DataFusionError {
        let table = self.folder.name();
        plan_datafusion_err!(
            "another writer changed the columns of {table}, so this write changed nothing. Run it again"
        )
    }
}

/// Writes rows of a table to new files of that table, here and now. Nothing is committed.
pub(super) async fn rewrite(rows: Plan, table: &Snapshot, session: &dyn Session) -> Result<Vec<DataFile>> {
    let plan = files_plan(rows, &table.folder, &table.layout, None, false, session)?;
    let mut written = Vec::new();
    collect(plan, session.task_ctx()).await?.iter().try_for_each(|batch| files::read_entries(batch, &mut written))?;
    Ok(written)
}

fn files_plan(
    input: Plan,
    folder: &Folder,
    layout: &Layout,
    batch: Option<String>,
    by_region: bool,
    session: &dyn Session,
) -> Result<Plan> {
    for name in &layout.partitioned_by {
        let kind = layout.stored.field_with_name(name)?.data_type();
        if !(kind.is_integer() || matches!(kind, DataType::Utf8 | DataType::Date32 | DataType::Boolean)) {
            return plan_err!(
                "Wakeline cannot write to the table {}, whose partition column {name} is {kind}. Use the tool that made it",
                folder.name()
            );
        }
    }
    let rows = PrepareRowsExec::new(input, Preparation { layout: layout.clone(), batch });
    rows.report_to(session.config());
    let target = files::Target::new(folder, layout.clone(), by_region);
    WriteFilesExec::over_unsorted(Arc::new(rows), target, session.config().target_partitions())
}
