//! A stored table in SQL: by its path, or through `CREATE EXTERNAL TABLE`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::common::stats::Precision;
use datafusion::common::{Result, Statistics, plan_err};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{CreateExternalTable, Expr, TableProviderFilterPushDown, TableType};
use wakeline_planner::exec::Plan;

use super::layout::{BATCH, find};
use super::log::{Snapshot, no_table};
use super::numbered::{FILE, ROW, address_fields};
use super::pruning::Pruning;
use super::scan::Scan;
use super::versions::TableRead;
use super::write::{Mode, Write};
use super::{types, versions};
use crate::io::Folder;

/// What to do about a lost file of an earlier version.
const VACUUMED: &str = "A vacuum deletes the files that no version of the last seven days uses. Read a later version";

/// The table in a folder.
pub(crate) async fn open(folder: Folder) -> Result<Arc<dyn TableProvider>> {
    let opened = Snapshot::required(&folder, None).await?;
    Ok(Arc::new(StoredTable { schema: opened.layout.visible(), opened, is_pinned: false }))
}

/// Its columns are those that the table had when it was opened. Its rows are the newest, unless it is pinned.
#[derive(Debug)]
pub(super) struct StoredTable {
    schema: SchemaRef,
    pub opened: Arc<Snapshot>,
    is_pinned: bool,
}

impl StoredTable {
    /// The table as it is in this version, whatever is written later.
    pub fn pinned(opened: Arc<Snapshot>) -> Self {
        Self { schema: opened.layout.visible(), opened, is_pinned: true }
    }

    /// The table with all that is needed to replace a row: its batch, its file and its place there.
    pub fn with_addresses(opened: Arc<Snapshot>) -> Self {
        let added = find(&opened.layout.columns, BATCH).cloned().into_iter().chain(address_fields());
        let fields: Vec<_> = opened.layout.visible().fields().iter().cloned().chain(added.map(Arc::new)).collect();
        Self { schema: Arc::new(Schema::new(fields)), opened, is_pinned: false }
    }

    async fn reading(&self, session: &dyn Session) -> Result<Arc<TableRead>> {
        if self.is_pinned {
            return Ok(TableRead::new(Arc::clone(&self.opened)));
        }
        let folder = &self.opened.folder;
        versions::for_statement(session, folder, Some(&self.opened)).await?.ok_or_else(|| no_table(folder))
    }
}

#[async_trait]
impl TableProvider for StoredTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Inexact; filters.len()])
    }

    fn statistics(&self) -> Option<Statistics> {
        let (files, mut statistics) = (self.opened.whole().statistics(), Statistics::new_unknown(&self.schema));
        statistics.num_rows = files.rows().map_or(Precision::Absent, |rows| Precision::Inexact(rows as usize));
        for (field, column) in self.schema.fields().iter().zip(&mut statistics.column_statistics) {
            if let Some(range) = files.range(field.name()) {
                [column.min_value, column.max_value] = range.map(Precision::Inexact);
            }
        }
        Some(statistics)
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Plan> {
        let reading = self.reading(session).await?;
        let snapshot = &reading.snapshot;
        let has_changed = |field: &&Arc<Field>| !snapshot.layout.columns.fields().iter().any(|now| now == *field);
        let mut stored = self.schema.fields().iter().filter(|field| ![FILE, ROW].contains(&field.name().as_str()));
        if let Some(changed) = stored.find(has_changed) {
            return plan_err!(
                "the column {} of the table {} has changed since it was opened. Create the external table or view again",
                changed.name(),
                snapshot.folder.name()
            );
        }
        let wanted =
            projection.map_or_else(|| Ok(Schema::clone(&self.schema)), |places| self.schema.project(places))?;
        let pruning = Pruning::new(filters, &snapshot.layout.columns, session)?;
        reading.note_scan(pruning.clone());
        let scan = if self.is_pinned { Scan { when_lost: VACUUMED, ..snapshot.whole() } } else { snapshot.whole() };
        scan.plan_pruned(session, &wanted, pruning, limit.filter(|_| filters.is_empty())).await
    }

    async fn insert_into(&self, session: &dyn Session, input: Plan, operation: InsertOp) -> Result<Plan> {
        let mode = match operation {
            InsertOp::Append => Mode::Append,
            InsertOp::Overwrite => Mode::ReplaceRows,
            InsertOp::Replace => {
                return plan_err!("a stored table has no key to replace rows by. Use COPY with OPTIONS (batch 'name')");
            }
        };
        let folder = self.opened.folder.clone();
        let reading = versions::for_statement(session, &folder, Some(&self.opened)).await?;
        Write::new(folder, reading, &input.schema(), None, mode).await?.plan(input, session)
    }
}

/// `CREATE EXTERNAL TABLE … STORED AS WAKELINE`. With a list of columns, it makes the table if there is none.
#[derive(Debug)]
pub(super) struct Factory;

#[async_trait]
impl TableProviderFactory for Factory {
    async fn create(&self, session: &dyn Session, command: &CreateExternalTable) -> Result<Arc<dyn TableProvider>> {
        let is_plain =
            command.options.is_empty() && command.table_partition_cols.is_empty() && command.order_exprs.is_empty();
        match command.locations.as_slice() {
            [path] if is_plain => {
                declared(Folder::at(session.runtime_env(), path)?, Arc::clone(command.schema.inner())).await
            }
            _ => plan_err!("a WAKELINE table takes one LOCATION, and no OPTIONS, PARTITIONED BY or WITH ORDER"),
        }
    }
}

async fn declared(folder: Folder, columns: SchemaRef) -> Result<Arc<dyn TableProvider>> {
    if !columns.fields().is_empty() && Snapshot::newest(&folder, None).await?.is_none() {
        Write::new(folder.clone(), None, &columns, None, Mode::Append).await?.commit_nothing().await?;
    }
    let table = open(folder.clone()).await?;
    let own = table.schema();
    let differs = |field: &&Arc<Field>| {
        find(&own, field.name()).is_none_or(|own| !types::fits(field.data_type(), own.data_type()))
    };
    match columns.fields().iter().find(differs) {
        Some(field) => plan_err!(
            "the table {} exists, and has no column {} of that type. Leave out the list of columns",
            folder.name(),
            field.name()
        ),
        None => Ok(table),
    }
}
