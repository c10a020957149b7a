//! Takes the earlier write of a batch out of a table.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::common::{DFSchema, Result};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{Operator, binary_expr, ident, lit};
use datafusion::physical_plan::execute_stream;
use datafusion::physical_plan::filter::FilterExec;
use futures::TryStreamExt;
use wakeline_planner::exec::Plan;

use super::rewrite;
use crate::tables::commit::WriteId;
use crate::tables::data_file::DataFile;
use crate::tables::layout::BATCH;
use crate::tables::log::Snapshot;
use crate::tables::scan::Scan;

pub(super) struct EarlierRows {
    write: WriteId,
    /// For each file that was looked at, the files that take its place if it held some of the batch. The next attempt
    /// to commit starts from these.
    rests: HashMap<String, Option<Vec<DataFile>>>,
}

impl EarlierRows {
    pub fn new(write: WriteId) -> Self {
        Self { write, rests: HashMap::new() }
    }

    /// Lists the files of `table` that hold rows of the batch as `removed`, and those of their other rows as `added`.
    pub async fn take_out(
        &mut self,
        name: &str,
        table: &Snapshot,
        session: &dyn Session,
        added: &mut Vec<DataFile>,
        removed: &mut Vec<DataFile>,
    ) -> Result<()> {
        if table.layout.columns.index_of(BATCH).is_err() {
            return Ok(());
        }
        for file in &table.files {
            if !self.rests.contains_key(&file.entry.path) {
                self.rests.insert(file.entry.path.clone(), without(name, file, table, self.write, session).await?);
            }
            if let Some(rest) = &self.rests[&file.entry.path] {
                removed.push(file.clone());
                added.extend(rest.iter().cloned());
            }
        }
        Ok(())
    }
}

/// The files that hold a file's other rows, or `None` if it has no row of the batch. Only a rewrite mixes batches.
async fn without(
    name: &str,
    file: &DataFile,
    table: &Snapshot,
    write: WriteId,
    session: &dyn Session,
) -> Result<Option<Vec<DataFile>>> {
    let [least, greatest] = ["minValues", "maxValues"].map(|side| file.statistics[side][BATCH].as_str());
    let unnamed = file.statistics["nullCount"][BATCH].as_u64();
    // Other tools cut the bounds of a text short.
    let are_exact = WriteId::of(&file.entry.path).is_some();
    match least.zip(greatest) {
        Some(bounds) if are_exact && bounds == (name, name) && unnamed == Some(0) => return Ok(Some(Vec::new())),
        Some((least, greatest)) if name < least || (name > greatest && !name.starts_with(greatest)) => return Ok(None),
        None if unnamed.is_some() && unnamed == file.rows() => return Ok(None),
        _ => {}
    }
    let scan = Scan { files: std::slice::from_ref(file), ..table.whole() };
    let matching = |rows: Plan, operator: Operator| -> Result<Plan> {
        let condition = binary_expr(ident(BATCH), operator, lit(name));
        let condition = session.create_physical_expr(condition, &DFSchema::try_from(rows.schema())?)?;
        Ok(Arc::new(FilterExec::try_new(condition, rows)?))
    };
    let only_names = table.layout.columns.project(&[table.layout.columns.index_of(BATCH)?])?;
    let names = scan.plan(session, &only_names).await?;
    if !has_rows(matching(names, Operator::Eq)?, session.task_ctx()).await? {
        return Ok(None);
    }
    let rows = scan.plan(session, &table.layout.columns).await?;
    rewrite(matching(rows, Operator::IsDistinctFrom)?, table, write, session).await.map(Some)
}

async fn has_rows(plan: Plan, task: Arc<TaskContext>) -> Result<bool> {
    execute_stream(plan, task)?.try_any(|batch| std::future::ready(batch.num_rows() > 0)).await
}
