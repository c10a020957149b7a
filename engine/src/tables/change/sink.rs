//! The last step of a `DELETE` or `UPDATE`, on the client: it hears of the matching rows, and replaces their files.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::compute::can_cast_types;
use datafusion::arrow::datatypes::{DataType, Float64Type, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::{Result, exec_err, plan_err};
use datafusion::datasource::sink::{DataSink, DataSinkExec};
use datafusion::execution::{SendableRecordBatchStream, SessionState, TaskContext};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, execute_stream};
use deltalake_core::protocol::DeltaOperation;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, future, stream};
use wakeline_planner::exec::Plan;

use super::matches::Matches;
use super::{NEW, UPDATE, carried_columns};
use crate::io::{Files, Folder, lock};
use crate::tables::commit::{Transaction, WriteId, conflict};
use crate::tables::data_file::DataFile;
use crate::tables::features::{check_rows_removable, check_writable};
use crate::tables::layout::find;
use crate::tables::log::{Snapshot, no_table};
use crate::tables::numbered::address_fields;
use crate::tables::scan::Scan;
use crate::tables::types;
use crate::tables::versions::{self, TableRead};
use crate::tables::write::{PrepareRows, already_run, write_prepared};

type Rows = BoxStream<'static, Result<RecordBatch>>;

/// The plan that deletes or updates the rows of `matching`, as `kind` says.
pub(in crate::tables) async fn plan(matching: Plan, session: &dyn Session, folder: Folder, kind: &str) -> Result<Plan> {
    let reading = versions::for_statement(session, &folder, None).await?.ok_or_else(|| no_table(&folder))?;
    let (schema, is_update) = (matching.schema(), kind == UPDATE);
    check_writable(&reading.snapshot)?;
    check_rows_removable(&reading.snapshot)?;
    if is_update {
        check_new_values(&schema, &reading.snapshot)?;
    }
    let files = Files::new(Arc::clone(session.runtime_env()));
    let sink = ChangeSink { reading, is_update, files, schema, has_run: AtomicBool::new(false) };
    Ok(Arc::new(DataSinkExec::new(matching, Arc::new(sink), None)))
}

fn check_new_values(given: &Schema, table: &Snapshot) -> Result<()> {
    for name in carried_columns(&table.layout) {
        // A column that the query lacks was added while the statement was being planned.
        let value = find(given, &format!("{NEW}{name}")).ok_or_else(|| conflict(&table.folder))?;
        let (value, own) = (value.data_type(), table.layout.columns.field_with_name(name)?.data_type());
        // Arrow would take a number for a time, in whatever unit the column has.
        let is_unlike = value.is_nested() || own.is_nested() || (value.is_numeric() && own.is_temporal());
        if !types::fits(value, own) && (is_unlike || !can_cast_types(value, own)) {
            let (value, own) = (types::describe(value), types::describe(own));
            return plan_err!("the new value of {name} is {value}, but the column is {own}. CAST it");
        }
    }
    Ok(())
}

#[derive(Debug)]
struct ChangeSink {
    reading: Arc<TableRead>,
    is_update: bool,
    /// The stores of a `COPY`'s task hide files until it ends, and a commit must be seen at once. These are the session's.
    files: Files,
    schema: SchemaRef,
    has_run: AtomicBool,
}

impl ChangeSink {
    async fn change(&self, matching: Rows, transaction: &mut Transaction, task: &TaskContext) -> Result<u64> {
        let (table, matches) = (&self.reading.snapshot, Arc::new(Mutex::new(Matches::default())));
        let session = self.files.planning_state(task.session_config().options());
        // The other rows of a file are known only once the last match is, so they come second.
        let others = other_rows(Arc::clone(table), Arc::clone(&matches), session.clone());
        let rows = self.updated_rows(matching, Arc::clone(&matches)).chain(stream::once(others).try_flatten());

        let prepare = PrepareRows::new(&table.layout, None);

        let schema = prepare.preparation.schema();
        let rows = rows.map(move |rows| prepare.apply(&rows?));
        let once = Arc::new(ReadOnce { schema: Arc::clone(&schema), rows: Mutex::new(Some(rows.boxed())) });
        let prepared = Arc::new(StreamingTableExec::try_new(schema, vec![once], None, [], false, None)?);
        let added = write_prepared(prepared, table, transaction.id, &session).await?;

        let (count, removed) = {
            let matches = lock(&matches);
            let removed: Vec<DataFile> = table.files.iter().filter(|file| matches.rows_in(file) > 0).cloned().collect();
            if removed.iter().map(|file| matches.rows_in(file)).sum::<u64>() != matches.rows() {
                return Err(conflict(&table.folder));
            }
            (matches.rows(), removed)
        };
        if count > 0 {
            // The text of a condition stays out of the log, since it may hold a signed URL.
            let operation = match self.is_update {
                true => DeltaOperation::Update { predicate: None },
                false => DeltaOperation::Delete { predicate: None },
            };
            transaction.replace_files(&self.reading, operation, removed, added).await?;
        }
        Ok(count)
    }

    /// Notes each match, and gives the rows that take their place, which for a `DELETE` are none.
    fn updated_rows(&self, matching: Rows, matches: Arc<Mutex<Matches>>) -> Rows {
        let (is_update, table) = (self.is_update, Arc::clone(&self.reading.snapshot));
        let update = move |rows: RecordBatch| {
            let has_repeat = lock(&matches).add(&rows)?;
            if is_update && has_repeat {
                return exec_err!(
                    "a row of {} matches several rows of FROM, so nothing was updated. Leave one for each, as with \
                     GROUP BY or DISTINCT ON",
                    table.folder.name()
                );
            }
            is_update.then(|| new_values(&rows, &table.layout.columns)).transpose()
        };
        matching.try_filter_map(move |rows| future::ready(update(rows))).boxed()
    }
}

/// The new values under the names of their columns.
fn new_values(rows: &RecordBatch, columns: &Schema) -> Result<RecordBatch> {
    let mut values: Vec<(&str, ArrayRef, bool)> = Vec::new();
    for column in columns.fields() {
        let Some(given) = rows.column_by_name(&format!("{NEW}{}", column.name())) else { continue };
        // Arrow would cut a fraction off, where SQL rounds it.
        let value = match given.data_type() {
            kind if kind.is_floating() && column.data_type().is_integer() => {
                let numbers = types::convert(given, &DataType::Float64)?;
                Arc::new(numbers.as_primitive::<Float64Type>().unary::<_, Float64Type>(f64::round_ties_even))
            }
            DataType::Decimal128(..) if column.data_type().is_integer() => {
                types::convert(given, &DataType::Decimal128(38, 0))?
            }
            _ => Arc::clone(given),
        };
        values.push((column.name().as_str(), value, true));
    }
    Ok(RecordBatch::try_from_iter_with_nullable(values)?)
}

/// The rows that stay as they are in the files that hold a match. A file that has none such is not read.
async fn other_rows(table: Arc<Snapshot>, matches: Arc<Mutex<Matches>>, session: SessionState) -> Result<Rows> {
    let files: Vec<DataFile> = {
        let matches = lock(&matches);
        let is_partly_matched = |file: &&DataFile| {
            let count = matches.rows_in(file);
            count > 0 && Some(count) != file.rows()
        };
        table.files.iter().filter(is_partly_matched).cloned().collect()
    };
    let fields = table.layout.columns.fields().iter().cloned().chain(address_fields().map(Arc::new));
    let columns = Schema::new(fields.collect::<Vec<_>>());
    let scan = Scan { files: &files, ..table.whole() }.plan(&session, &columns).await?;
    Ok(execute_stream(scan, session.task_ctx())?.map(move |rows| lock(&matches).others(&rows?)).boxed())
}

impl DisplayAs for ChangeSink {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        let kind = if self.is_update { "Update" } else { "Delete" };
        write!(formatter, "{kind}({})", self.reading.snapshot.folder.name())
    }
}

#[async_trait]
impl DataSink for ChangeSink {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    async fn write_all(&self, matching: SendableRecordBatchStream, task: &Arc<TaskContext>) -> Result<u64> {
        if self.has_run.swap(true, Ordering::Relaxed) {
            return Err(already_run());
        }
        self.reading.spend();
        let mut transaction = Transaction::new(&self.reading.snapshot.folder, WriteId::random());
        let outcome = self.change(matching.boxed(), &mut transaction, task).await;
        transaction.end(outcome).await
    }
}

/// A stream as the leaf of a plan that runs once.
struct ReadOnce {
    schema: SchemaRef,
    rows: Mutex<Option<Rows>>,
}

wakeline_udfs::shown_as!(Debug, ReadOnce, |_| "ReadOnce");

impl PartitionStream for ReadOnce {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let rows = lock(&self.rows).take().unwrap_or_else(|| stream::iter([Err(already_run())]).boxed());
        Box::pin(RecordBatchStreamAdapter::new(Arc::clone(&self.schema), rows))
    }
}
