//! The features of Delta Lake that we honour.
//!
//! The library has such a list too, but of what its own reader and writer do, and any program that links us can
//! lengthen that one by turning on a Cargo feature.

use datafusion::common::{Result, plan_err};
use deltalake_core::kernel::EagerSnapshot;
use serde_json::{Value, json};

use super::log::{FORMAT, FORMAT_PROPERTY, Snapshot};
use crate::io::Folder;

const NEWEST_READER: i32 = 3;
const NEWEST_WRITER: i32 = 7;
/// These ask nothing of us that the library's handling of the log does not do.
const HONOURED: [&str; 5] =
    ["timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "checkpointProtection", "domainMetadata"];
/// A table may declare these without using them, as every table of writer version 2 to 6 does. Their use is checked.
const HONOURED_WHILE_UNUSED: [&str; 8] = [
    "allowColumnDefaults",
    "appendOnly",
    "changeDataFeed",
    "checkConstraints",
    "columnMapping",
    "generatedColumns",
    "identityColumns",
    "invariants",
];
/// The keys in a column's metadata that bind a writer.
const COLUMN_RULES: [(&str, &str); 4] = [
    ("delta.invariants", "column invariants"),
    ("delta.generationExpression", "generated columns"),
    ("delta.identity.start", "identity columns"),
    ("CURRENT_DEFAULT", "column defaults"),
];

/// Refuses a table whose rows we would read wrongly.
pub(super) fn check_readable(folder: &Folder, delta: &EagerSnapshot) -> Result<()> {
    let (table, properties) = (folder.name(), delta.metadata().configuration());
    if let Some(format) = properties.get(FORMAT_PROPERTY).filter(|text| !text.parse().is_ok_and(|n: u32| n <= FORMAT)) {
        return plan_err!("the table {table} has format {format}, and this Wakeline reads up to {FORMAT}. Upgrade it");
    }
    let mut needed = unknown(delta.protocol().reader_features());
    if properties.get("delta.columnMapping.mode").is_some_and(|mode| !mode.eq_ignore_ascii_case("none")) {
        needed.push("column mapping (columnMapping)".into());
    }
    if delta.protocol().min_reader_version() > NEWEST_READER {
        needed.push(format!("reader version {}", delta.protocol().min_reader_version()));
    }
    match needed.join(", ") {
        needed if needed.is_empty() => Ok(()),
        needed => plan_err!(
            "the table {table} needs {needed}, which Wakeline lacks. With the tool that wrote it, copy it to a plain table"
        ),
    }
}

/// Refuses a table whose writers must do what we do not, such as checking constraints.
pub(super) fn check_writable(table: &Snapshot) -> Result<()> {
    let (protocol, schema) = (table.delta.protocol(), json!(table.delta.schema().as_ref()));
    let mut needed = unknown(protocol.writer_features());
    if protocol.min_writer_version() > NEWEST_WRITER {
        needed.push(format!("writer version {}", protocol.min_writer_version()));
    }
    if table.delta.metadata().configuration().keys().any(|key| key.to_lowercase().starts_with("delta.constraints.")) {
        needed.push("CheckConstraints".into());
    }
    let rules = COLUMN_RULES.iter().filter(|(key, _)| has_part(&schema, &|part| part["metadata"].get(key).is_some()));
    needed.extend(rules.map(|(_, words)| words.to_string()));
    if has_part(&schema, &|part| ["type", "elementType", "valueType"].iter().any(|key| part[key] == "void")) {
        needed.push("columns of type void".into());
    }
    if needed.is_empty() { Ok(()) } else { refuse(table, &format!("it has {}", needed.join(", "))) }
}

/// Refuses to take rows out of a table that forbids it, or that wants a record of each of them.
pub(super) fn check_rows_removable(table: &Snapshot) -> Result<()> {
    let properties = table.delta.metadata().configuration();
    let is_on = |key: &str| properties.get(key).is_some_and(|value| value.eq_ignore_ascii_case("true"));
    if is_on("delta.appendOnly") {
        refuse(table, "it is append-only")
    } else if is_on("delta.enableChangeDataFeed") {
        refuse(table, "it has a change data feed, so Wakeline only appends to it")
    } else {
        Ok(())
    }
}

fn unknown(features: Option<&[impl ToString]>) -> Vec<String> {
    let mut names: Vec<String> = features.unwrap_or_default().iter().map(ToString::to_string).collect();
    names.retain(|name| !HONOURED.contains(&name.as_str()) && !HONOURED_WHILE_UNUSED.contains(&name.as_str()));
    names.sort();
    let in_words = |name: String| if name == "deletionVectors" { format!("deletion vectors ({name})") } else { name };
    names.into_iter().map(in_words).collect()
}

/// Whether a schema has such a column or type, at any depth.
fn has_part(schema: &Value, is_sought: &dyn Fn(&Value) -> bool) -> bool {
    match schema {
        Value::Array(items) => items.iter().any(|item| has_part(item, is_sought)),
        Value::Object(parts) => {
            is_sought(schema) || parts.iter().any(|(key, part)| key != "metadata" && has_part(part, is_sought))
        }
        _ => false,
    }
}

fn refuse(table: &Snapshot, why: &str) -> Result<()> {
    let name = table.folder.name();
    plan_err!("Wakeline cannot write this to the table {name} ({why}). Use the tool that made the table")
}
