//! The last step of a write, on the client: it hears of every file, and commits them.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::datasource::sink::DataSink;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType};
use futures::TryStreamExt;

use super::files::{entries_schema, read_entries};
use super::{Write, already_run};
use crate::io::Files;
use crate::tables::commit::Transaction;
use crate::tables::data_file::DataFile;
use crate::tables::scan::look_up;

#[derive(Debug)]
pub(super) struct CommitSink {
    write: Write,
    /// The stores of a `COPY`'s task hide files until it ends, and a commit must be seen at once. These are the session's.
    files: Files,
    schema: SchemaRef,
    has_run: AtomicBool,
}

impl CommitSink {
    pub fn new(write: Write, session: &dyn Session) -> Self {
        Self {
            write,
            files: Files::new(Arc::clone(session.runtime_env())),
            schema: entries_schema(),
            has_run: AtomicBool::new(false),
        }
    }

    async fn gather_and_commit(
        &self,
        mut entries: SendableRecordBatchStream,
        transaction: &mut Transaction,
        task: &TaskContext,
    ) -> Result<u64> {
        let mut written = Vec::new();
        while let Some(batch) = entries.try_next().await? {
            read_entries(&batch, &mut written)?;
        }
        let fix = "Nothing was committed. On a cluster, use a bucket, or a folder that the client and executors share";
        look_up(&self.write.folder, &written, fix).await?;
        let session: Box<dyn Session> = Box::new(self.files.planning_state(task.session_config().options()));
        self.write.commit(transaction, &written, session.as_ref()).await?;
        Ok(written.iter().filter_map(DataFile::rows).sum())
    }
}

impl DisplayAs for CommitSink {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Commit({})", self.write.folder.name())
    }
}

#[async_trait]
impl DataSink for CommitSink {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    async fn write_all(&self, entries: SendableRecordBatchStream, task: &Arc<TaskContext>) -> Result<u64> {
        if self.has_run.swap(true, Ordering::Relaxed) {
            return Err(already_run());
        }
        if let Some(reading) = &self.write.reading {
            reading.spend();
        }
        let mut transaction = Transaction::new(&self.write.folder, self.write.id);
        let outcome = self.gather_and_commit(entries, &mut transaction, task).await;
        transaction.end(outcome).await
    }
}
