//! The last step of a write, on the client: it hears of every file, and commits them.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::datasource::sink::DataSink;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType};
use futures::TryStreamExt;

use super::Write;
use super::files::{discard, entries_schema, read_entries};
use crate::files::Files;
use crate::tables::log::DataFile;
use crate::tables::scan::look_up;

#[derive(Debug)]
pub(super) struct CommitSink {
    write: Write,
    /// The session's own stores. Those of the task hold their files back.
    files: Files,
    schema: SchemaRef,
}

impl CommitSink {
    pub fn new(write: Write, session: &dyn Session) -> Self {
        Self { write, files: Files::new(Arc::clone(session.runtime_env())), schema: entries_schema() }
    }

    async fn gather(&self, mut entries: SendableRecordBatchStream, written: &mut Vec<DataFile>) -> Result<()> {
        while let Some(batch) = entries.try_next().await? {
            read_entries(&batch, written)?;
        }
        let fix = "Nothing was committed. On a cluster, use a bucket, or a folder that the client and executors share";
        look_up(&self.write.folder, written, fix).await.map(drop)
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
        let mut written = Vec::new();
        if let Err(error) = self.gather(entries, &mut written).await {
            discard(&self.write.folder, &written).await;
            return Err(error);
        }
        let session: Box<dyn Session> = Box::new(self.files.planning_state(task.session_config().options()));
        // A commit that fails may still have landed, so its files stay.
        self.write.commit(&written, session.as_ref()).await?;
        Ok(written.iter().filter_map(DataFile::rows).sum())
    }
}
