//! A stored table in SQL: by its path, or through `CREATE EXTERNAL TABLE`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::common::stats::Precision;
use datafusion::common::{Result, Statistics, plan_err};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{CreateExternalTable, Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::layout::find;
use super::log::Snapshot;
use super::write::Write;
use super::{types, versions};
use crate::files::Folder;

/// The table in a folder.
pub(crate) async fn open(folder: Folder) -> Result<Arc<dyn TableProvider>> {
    let opened = Snapshot::required(&folder, None).await?;
    Ok(Arc::new(StoredTable { schema: opened.layout.visible(), opened }))
}

/// Its columns are those that the table had when it was opened. Its rows are the newest.
#[derive(Debug)]
struct StoredTable {
    schema: SchemaRef,
    opened: Arc<Snapshot>,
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
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let snapshot = versions::for_statement(session, &self.opened).await?;
        let has_changed = |field: &&Arc<Field>| !snapshot.layout.columns.fields().iter().any(|now| now == *field);
        if let Some(changed) = self.schema.fields().iter().find(has_changed) {
            return plan_err!(
                "the column {} of the table {} has changed since it was opened. Create the external table or view again",
                changed.name(),
                snapshot.folder.name()
            );
        }
        let wanted =
            projection.map_or_else(|| Ok(Schema::clone(&self.schema)), |places| self.schema.project(places))?;
        snapshot.whole().plan(session, &wanted, filters, limit).await
    }

    async fn insert_into(
        &self,
        session: &dyn Session,
        input: Arc<dyn ExecutionPlan>,
        operation: InsertOp,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        if operation == InsertOp::Replace {
            return plan_err!("a stored table has no key to replace rows by. Use COPY with OPTIONS (batch 'name')");
        }
        let (folder, replaces_all) = (self.opened.folder.clone(), operation == InsertOp::Overwrite);
        Write::new(folder, &input.schema(), None, replaces_all).await?.plan(input, session)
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
        Write::new(folder.clone(), &columns, None, false).await?.commit_nothing().await?;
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
