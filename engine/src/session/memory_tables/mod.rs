//! The statements that make and change a table in memory. Each either succeeds whole or leaves the table as it was.
//!
//! DataFusion's own drop a table before its replacement is computed, lose the conditions of an `UPDATE` or `DELETE` that
//! they cannot push down, and trust keys that they never check.

mod alter;
mod change;
mod constraints;
mod create;
mod upsert;

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::catalog::TableProvider;
use datafusion::common::{Result, TableReference};
use datafusion::datasource::MemTable;
use datafusion::prelude::SessionContext;
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::ObjectName;

pub(crate) use self::alter::alter;
pub(crate) use self::change::{change, insert};
pub(crate) use self::create::create;

/// A registered table that is in memory.
struct Found {
    name: TableReference,
    table: Arc<dyn TableProvider>,
    partitions: Vec<Arc<tokio::sync::RwLock<Vec<RecordBatch>>>>,
}

impl Found {
    async fn named(ctx: &SessionContext, name: &ObjectName) -> Option<Self> {
        Self::at(ctx, reference(ctx, name).ok()?).await
    }

    async fn at(ctx: &SessionContext, name: TableReference) -> Option<Self> {
        let table = ctx.table_provider(name.clone()).await.ok()?;
        let partitions = table.downcast_ref::<MemTable>()?.batches.clone();
        Some(Self { name, table, partitions })
    }

    async fn rows(&self) -> Vec<RecordBatch> {
        let mut batches = Vec::new();
        for partition in &self.partitions {
            batches.extend(partition.read().await.iter().cloned());
        }
        batches
    }
}

fn reference(ctx: &SessionContext, name: &ObjectName) -> Result<TableReference> {
    object_name_to_table_reference(name.clone(), ctx.copied_config().options().sql_parser.enable_ident_normalization)
}
