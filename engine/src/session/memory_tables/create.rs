//! `CREATE TABLE`.

use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Constraint, Result, plan_err};
use datafusion::datasource::MemTable;
use datafusion::logical_expr::CreateMemoryTable;
use datafusion::physical_plan::collect_partitioned;
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::sqlparser::ast::{ColumnDef, ColumnOption};
use wakeline_planner::sql::DefaultZone;

use super::constraints::{as_rows_of, check_keys};

/// Makes the table. Only the `declared` columns can be `NOT NULL`, whatever is known of the query that fills them.
pub(crate) async fn create(ctx: &SessionContext, order: CreateMemoryTable, declared: &[ColumnDef]) -> Result<()> {
    let CreateMemoryTable { name, constraints, input, if_not_exists, or_replace, column_defaults, .. } = order;
    if ctx.table_exist(name.clone())? && !or_replace {
        return match if_not_exists {
            true => Ok(()),
            false => plan_err!("Table '{name}' already exists. To replace it, write CREATE OR REPLACE TABLE"),
        };
    }
    let query = DataFrame::new(ctx.state(), input.as_ref().clone());
    let (task, plan) = (Arc::new(query.task_ctx()), query.create_physical_plan().await?);
    let is_required = |place: usize| {
        declared
            .get(place)
            .is_some_and(|column| column.options.iter().any(|given| given.option == ColumnOption::NotNull))
            || constraints.iter().any(|key| matches!(key, Constraint::PrimaryKey(places) if places.contains(&place)))
    };
    let found = plan.schema();
    let fields = found
        .fields()
        .iter()
        .enumerate()
        .map(|(place, field)| field.as_ref().clone().with_nullable(!is_required(place)));
    let schema = Arc::new(Schema::new_with_metadata(fields.collect::<Vec<_>>(), found.metadata().clone()));
    if let Some((_, twice)) =
        schema.fields().iter().enumerate().find(|(place, field)| schema.index_of(field.name()).ok() != Some(*place))
    {
        return plan_err!("the table {name} would have two columns named {}. Rename one with AS", twice.name());
    }
    let mut partitions = collect_partitioned(plan, task).await?;
    for batch in partitions.iter_mut().flatten().filter(|batch| batch.num_columns() > 0) {
        *batch = as_rows_of(&schema, batch.columns())?;
    }
    if partitions.is_empty() {
        partitions.push(Vec::new());
    }
    check_keys(Some(&constraints), partitions.iter().flatten())?;
    if let Some(zone) = DefaultZone::of(&ctx.state()) {
        zone.note_table(schema.fields(), &input);
    }
    let table = MemTable::try_new(schema, partitions)?.with_constraints(constraints);
    ctx.deregister_table(name.clone())?;
    ctx.register_table(name, Arc::new(table.with_column_defaults(column_defaults.into_iter().collect()))).map(drop)
}
