//! The text of one commit.

use std::collections::HashMap;

use chrono::Utc;
use datafusion::common::Result;
use deltalake_core::kernel::engine::arrow_conversion::TryFromArrow;
use deltalake_core::kernel::transaction::CommitData;
use deltalake_core::kernel::{Action, Add, Metadata, StructField, StructType, new_metadata};
use deltalake_core::protocol::DeltaOperation;
use serde_json::{Value, json};

use super::external;
use crate::tables::data_file::DataFile;
use crate::tables::layout::{Layout, schema_to_text};
use crate::tables::log::{BATCH_NOTE, FILE_COUNT_NOTE, FORMAT, FORMAT_PROPERTY, Snapshot, TYPES_PROPERTY};

/// What one version changes.
pub(in crate::tables) struct Change {
    pub operation: DeltaOperation,
    pub batch: Option<String>,
    pub layout: Layout,
    pub added: Vec<DataFile>,
    pub removed: Vec<DataFile>,
    /// Whether the new rows depend on those that the table had. Other tools judge conflicts by this.
    pub has_read: bool,
}

impl Change {
    /// Whether it does more than move rows to other files.
    pub(super) fn changes_rows(&self) -> bool {
        !matches!(self.operation, DeltaOperation::Optimize { .. })
    }

    /// The entry of the version after `base`. No two entries are equal.
    pub(super) async fn entry(&self, base: Option<&Snapshot>) -> Result<Vec<u8>> {
        let (data_change, mut actions) = (self.changes_rows(), Vec::new());
        if base.is_none() {
            let plainest = json!({ "minReaderVersion": 1, "minWriterVersion": 2 });
            actions.push(Action::Protocol(serde_json::from_value(plainest).map_err(external)?));
        }
        if base.is_none_or(|base| base.layout != self.layout) {
            actions.push(Action::Metadata(self.metadata(base)?));
        }
        actions.extend(self.added.iter().map(|file| Action::Add(Add { data_change, ..file.entry.clone() })));
        let commit = CommitData::new(actions, self.operation.clone(), self.notes(base), Vec::new());
        let mut entry = commit.get_bytes().map_err(external)?.to_vec();

        // A removal takes effect only if it spells the path as the addition did. The library would escape it anew.
        let Some(base) = base.filter(|_| !self.removed.is_empty()) else { return Ok(entry) };
        for (file, path) in self.removed.iter().zip(base.spellings(&self.removed).await?) {
            let removal = json!({ "remove": {
                "path": path,
                "dataChange": data_change,
                "deletionTimestamp": Utc::now().timestamp_millis(),
                "extendedFileMetadata": true,
                "partitionValues": file.entry.partition_values,
                "size": file.entry.size,
            }});
            entry.extend(format!("\n{removal}").bytes());
        }
        Ok(entry)
    }

    fn notes(&self, base: Option<&Snapshot>) -> HashMap<String, Value> {
        let files = base.map_or(0, |base| base.files.len()) + self.added.len() - self.removed.len();
        let mut notes: HashMap<String, Value> = HashMap::from([
            (FILE_COUNT_NOTE.into(), files.into()),
            ("clientVersion".into(), concat!("wakeline/", env!("CARGO_PKG_VERSION")).into()),
            ("isBlindAppend".into(), (!self.has_read && self.removed.is_empty()).into()),
            ("wakelineCommit".into(), uuid::Uuid::new_v4().to_string().into()),
        ]);
        notes.extend(base.map(|base| ("readVersion".into(), base.version().into())));
        notes.extend(self.batch.clone().map(|name| (BATCH_NOTE.into(), name.into())));
        notes
    }

    /// The table's description with the new columns. Whatever else it says, of the table or a column, stays.
    fn metadata(&self, base: Option<&Snapshot>) -> Result<Metadata> {
        let fields = self.layout.stored.fields().iter().map(|field| {
            let unchanged = base.filter(|base| base.layout.stored.fields().iter().any(|old| old == field));
            let kept = unchanged.and_then(|base| base.delta.schema().field(field.name()).cloned());
            kept.map_or_else(|| StructField::try_from_arrow(field.as_ref()), Ok)
        });
        let schema = StructType::try_new(fields.collect::<Result<Vec<_>, _>>()?).map_err(external)?;
        let mut properties = base.map(|base| base.delta.metadata().configuration().clone()).unwrap_or_default();
        properties.insert(FORMAT_PROPERTY.into(), FORMAT.to_string());
        properties.insert(TYPES_PROPERTY.into(), schema_to_text(&self.layout.columns));
        let new = new_metadata(&schema, &self.layout.partitioned_by, properties).map_err(external)?;
        let Some(base) = base else { return Ok(new) };
        let [mut kept, new] = [base.delta.metadata(), &new].map(|metadata| json!(metadata));
        for key in ["schemaString", "partitionColumns", "configuration"] {
            kept[key] = new[key].clone();
        }
        serde_json::from_value(kept).map_err(external)
    }
}
