//! Statements that scripts for other databases hold, and that we have no need of. They succeed with a note.

use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::ast::{Ident, ObjectName, ObjectType, Set, Statement};

/// The extensions of DuckDB and PostgreSQL whose kind of work is built in.
const BUILT_IN: [&str; 11] =
    ["aws", "azure", "btree_gist", "delta", "httpfs", "icu", "json", "mobilitydb", "parquet", "postgis", "spatial"];

/// DuckDB's settings that change how a query runs, but never its answer.
const TUNING: [&str; 8] = [
    "disable_progress_bar",
    "enable_object_cache",
    "enable_progress_bar",
    "max_memory",
    "memory_limit",
    "preserve_insertion_order",
    "temp_directory",
    "threads",
];

fn is_tuning(name: &ObjectName) -> bool {
    TUNING.contains(&name.to_string().to_lowercase().as_str())
}

/// Why a statement need not run, if that is so.
pub(super) fn why_needless(statement: &Statement) -> Result<Option<String>> {
    Ok(Some(match statement {
        Statement::Install { extension_name } | Statement::Load { extension_name } => extension(extension_name)?,
        Statement::CreateExtension(order) => extension(&order.name)?,
        Statement::CreateIndex(index) if index.unique => {
            "CREATE UNIQUE INDEX does nothing here. To refuse repeats, declare the columns UNIQUE in CREATE TABLE"
                .into()
        }
        Statement::CreateIndex(_) | Statement::Drop { object_type: ObjectType::Index, .. } => {
            "no index is kept, since each join builds the one that it needs".into()
        }
        Statement::Set(Set::SingleAssignment { variable: name, .. }) | Statement::Pragma { name, .. }
            if is_tuning(name) =>
        {
            format!("the setting {name} does nothing here. Limits are set by --threads, --memory-limit and --temp-dir")
        }
        Statement::Comment { .. } => "comments on tables and columns are not kept".into(),
        Statement::Analyze(_) => "ANALYZE does nothing here, since statistics are read with the files".into(),
        Statement::StartTransaction { .. } | Statement::Commit { .. } => {
            "there are no transactions: each statement takes effect by itself".into()
        }
        Statement::Rollback { .. } => {
            return plan_err!("ROLLBACK cannot undo anything, since each statement took effect by itself");
        }
        _ => return Ok(None),
    }))
}

fn extension(name: &Ident) -> Result<String> {
    match BUILT_IN.contains(&name.value.to_lowercase().as_str()) {
        true => Ok(format!("nothing is loaded for {name}, since every function is built in")),
        false => plan_err!("there is no extension {name}. Every function is built in, so leave this statement out"),
    }
}
