//! `read_table`: a stored table as it was at an earlier version or time.

use std::sync::Arc;

use chrono::DateTime;
use datafusion::common::Result;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::LogicalPlan;
use wakeline_planner::blocking::block_on;
use wakeline_planner::table_function::{Arguments, Parameter, Spec, TableFunction};

use super::history::History;
use super::log::Snapshot;
use super::provider::{StoredTable, open};
use crate::io::plan::scan_of;
use crate::io::{Files, Folder};

pub(super) const NAME: &str = "read_table";

#[derive(Debug)]
pub(super) struct ReadTable {
    pub files: Files,
}

impl TableFunction for ReadTable {
    fn spec(&self) -> Spec {
        Spec {
            name: NAME,
            description: "The rows and columns that a stored table had at an earlier version or time.",
            example: "SELECT count(*) FROM read_table('tests/tables/fixtures/version_1', version => 0)",
            arguments: vec![Parameter::new("path", "the table's folder or URL, or its name as an external table")],
            options: vec![
                Parameter::new("version", "a version's number, from 0, as `wakeline table info` shows it"),
                Parameter::new("at", "a time, which stands for the last version committed by then"),
            ],
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let folder = self.folder(arguments)?;
        let version = match arguments.magnitude("version")? {
            Some(number) if number.fract() != 0.0 => {
                return Err(arguments.error("version", format_args!("must be a whole number, not {number}")));
            }
            number => number.map(|number| number as u64),
        };
        let time = arguments.timestamp("at")?.map(DateTime::from_timestamp_micros);
        let time = time.map(|time| time.ok_or_else(|| arguments.error("at", "is out of range"))).transpose()?;
        if version.is_some() && time.is_some() {
            return Err(arguments.error("version", "and at are both given. Remove one"));
        }
        let table = block_on(async {
            let version = match (version, time) {
                (Some(version), _) => version,
                (None, Some(time)) => History::list(&folder).await?.version_at(time).await?,
                (None, None) => return open(folder.clone()).await,
            };
            Ok(Arc::new(StoredTable::pinned(Snapshot::at(&folder, version).await?)) as _)
        })?;
        scan_of(NAME, table)?.build()
    }
}

impl ReadTable {
    fn folder(&self, arguments: &mut Arguments<'_>) -> Result<Folder> {
        if let Ok(Some(path)) = arguments.text("path") {
            return Folder::at(self.files.planning_state(arguments.settings()).runtime_env(), &path);
        }
        let mut folder = None;
        if let Some(named) = arguments.table("path")? {
            named.apply(|plan| {
                if let LogicalPlan::TableScan(scan) = plan {
                    let table = source_as_provider(&scan.source).ok();
                    folder = table.and_then(|table| Some(table.downcast_ref::<StoredTable>()?.opened.folder.clone()));
                }
                let is_only_a_name = matches!(plan, LogicalPlan::SubqueryAlias(_));
                Ok(if is_only_a_name { TreeNodeRecursion::Continue } else { TreeNodeRecursion::Stop })
            })?;
        }
        folder.ok_or_else(|| arguments.error("path", "must be a stored table, since only those keep their versions"))
    }
}
