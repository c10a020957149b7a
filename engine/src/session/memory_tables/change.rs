//! `UPDATE`, `DELETE` and `TRUNCATE`, and `INSERT` into a table with a key.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch, UInt64Array};
use datafusion::arrow::compute::interleave_record_batch;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef, UInt64Type};
use datafusion::common::{Result, exec_err, plan_err};
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::{DmlStatement, Expr, LogicalPlan, LogicalPlanBuilder, WriteOp, cast};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, TableFactor};
use wakeline_planner::plan_statement;

use super::Found;
use super::constraints::{as_rows_of, check_keys};
use crate::tables::change_query::{Clauses, TARGET, Target};

/// A row's number through the whole table.
const ROW: &str = "_wl_row";

/// Runs a change to a table in memory, and counts its rows. `None` for any other statement or table.
pub(crate) async fn change(ctx: &SessionContext, statement: &Statement) -> Result<Option<usize>> {
    let (is_explained, statement) = match statement {
        Statement::Explain(explain) => (true, explain.statement.as_ref()),
        other => (false, other),
    };
    let Statement::Statement(written) = statement else { return Ok(None) };
    if !is_explained && let Some(count) = super::upsert::upsert(ctx, written).await? {
        return Ok(Some(count));
    }
    let Some(clauses) = Clauses::of(written)? else { return Ok(None) };
    let Some((name, false)) = clauses.table() else { return Ok(None) };
    let Some(found) = Found::named(ctx, name).await else { return Ok(None) };
    if is_explained {
        return plan_err!("EXPLAIN cannot show a change to a table in memory. Explain a SELECT with the same WHERE");
    }
    let old = found.rows().await;
    let (new, count) = changed_rows(ctx.state(), clauses, &found, &old).await?;
    replace_rows(&found, &old, new).await.map(|()| Some(count))
}

/// What a change makes of the `old` rows, and how many of them it matches.
pub(super) async fn changed_rows(
    state: SessionState,
    clauses: Clauses,
    found: &Found,
    old: &[RecordBatch],
) -> Result<(Vec<RecordBatch>, usize)> {
    let (is_update, schema, batch_size) = (clauses.is_update(), found.table.schema(), state.config().batch_size());
    let matches = matching_rows(state, clauses, found, old).await?;

    // Each row of the result is a place in `sources`, which are the old batches and then the new values.
    let places =
        old.iter().enumerate().flat_map(|(number, batch)| (0..batch.num_rows()).map(move |row| Some((number, row))));
    let (mut places, mut sources, mut count) = (places.collect::<Vec<_>>(), old.to_vec(), 0);
    for batch in &matches {
        for (row, &address) in batch.column(0).as_primitive::<UInt64Type>().values().iter().enumerate() {
            match std::mem::replace(&mut places[address as usize], is_update.then_some((sources.len(), row))) {
                Some((source, _)) if source < old.len() => count += 1,
                Some(_) => {
                    return exec_err!(
                        "FROM matches a row of {} more than once. Make its rows unique first",
                        found.name
                    );
                }
                None => {}
            }
        }
        if is_update {
            sources.push(as_rows_of(&schema, &batch.columns()[1..])?);
        }
    }
    let (places, sources): (Vec<_>, Vec<_>) = (places.into_iter().flatten().collect(), sources.iter().collect());
    let new = places.chunks(batch_size).map(|places| interleave_record_batch(&sources, places));
    Ok((new.collect::<Result<_, _>>()?, count))
}

async fn matching_rows(
    state: SessionState,
    clauses: Clauses,
    found: &Found,
    rows: &[RecordBatch],
) -> Result<Vec<RecordBatch>> {
    let schema = found.table.schema();
    let names = || schema.fields().iter().map(|field| field.name().clone());
    let with_default = names().filter(|name| found.table.get_column_default(name).is_some()).collect();
    let target = Target {
        argument: String::new(),
        address: &[ROW],
        visible: Arc::clone(&schema),
        carried: names().collect(),
        with_default,
    };
    let is_update = clauses.is_update();
    let mut statement = Statement::Statement(Box::new(ast::Statement::Query(clauses.query(&target)?)));

    let fields = schema.fields().iter().cloned().chain([Arc::new(Field::new(ROW, DataType::UInt64, false))]);
    let (schema, mut next) = (Arc::new(Schema::new(fields.collect::<Vec<_>>())), 0);
    let numbered = rows.iter().map(|batch| {
        let numbers = UInt64Array::from_iter_values(next..next + batch.num_rows() as u64);
        next += batch.num_rows() as u64;
        RecordBatch::try_new(Arc::clone(&schema), [batch.columns(), &[Arc::new(numbers)]].concat())
    });
    let numbered = numbered.collect::<Result<_, _>>()?;
    let state = with_table(state, TARGET, schema, numbered)?;
    let plan = plan_statement(&state, &mut statement).await?;
    let plan = if is_update { with_times_cast(plan, &found.table.schema())? } else { plan };
    DataFrame::new(state, plan).collect().await
}

/// Casts the new values of the columns that hold times. Only a cast in the plan knows the session's zone.
fn with_times_cast(plan: LogicalPlan, table: &Schema) -> Result<LogicalPlan> {
    let mut columns: Vec<_> = plan.schema().columns().into_iter().map(Expr::Column).collect();
    for (index, (column, field)) in columns.iter_mut().skip(1).zip(table.fields()).enumerate() {
        if field.data_type().is_temporal() {
            *column = cast(column.clone(), field.data_type().clone()).alias(format!("_wl_time_{index}"));
        }
    }
    LogicalPlanBuilder::from(plan).project(columns)?.build()
}

/// A session in which `name` stands for these rows. The catalog, which other statements share, does not change.
pub(super) fn with_table(
    mut state: SessionState,
    name: &'static str,
    schema: SchemaRef,
    rows: Vec<RecordBatch>,
) -> Result<SessionState> {
    let table = provider_as_source(Arc::new(MemTable::try_new(schema, vec![rows])?));
    state.register_relation_planner(Arc::new(Named(name, LogicalPlanBuilder::scan(name, table, None)?.build()?)))?;
    Ok(state)
}

/// Plans the table of this name as this scan.
#[derive(Debug)]
struct Named(&'static str, LogicalPlan);

impl RelationPlanner for Named {
    fn plan_relation(&self, relation: TableFactor, _: &mut dyn RelationPlannerContext) -> Result<RelationPlanning> {
        Ok(match relation {
            TableFactor::Table { name, alias, .. } if name.to_string() == self.0 => {
                RelationPlanning::Planned(Box::new(PlannedRelation::new(self.1.clone(), alias)))
            }
            other => RelationPlanning::Original(Box::new(other)),
        })
    }
}

/// Runs an `INSERT` into a table in memory that has a key, and counts its rows. `None` for any other.
pub(crate) async fn insert(ctx: &SessionContext, order: &DmlStatement) -> Result<Option<usize>> {
    let found = Found::at(ctx, order.table_name.clone()).await;
    let has_key = |found: &Found| found.table.constraints().is_some_and(|keys| !keys.is_empty());
    let Some(found) = found.filter(|found| has_key(found) && order.op == WriteOp::Insert(InsertOp::Append)) else {
        return Ok(None);
    };
    let (added, schema) = (DataFrame::new(ctx.state(), (*order.input).clone()).collect().await?, found.table.schema());
    let added = added.iter().map(|batch| as_rows_of(&schema, batch.columns())).collect::<Result<Vec<_>>>()?;
    let (old, count) = (found.rows().await, added.iter().map(RecordBatch::num_rows).sum());
    replace_rows(&found, &old, [old.clone(), added].concat()).await.map(|()| Some(count))
}

/// Swaps the table's rows at once, unless another statement has changed them since they were `old`.
pub(super) async fn replace_rows(found: &Found, old: &[RecordBatch], new: Vec<RecordBatch>) -> Result<()> {
    check_keys(found.table.constraints(), new.iter())?;
    let mut partitions = Vec::new();
    for partition in &found.partitions {
        partitions.push(partition.write().await);
    }
    let identity =
        |batch: &RecordBatch| batch.columns().iter().map(|column| Arc::as_ptr(column).addr()).collect::<Vec<_>>();
    if !partitions.iter().flat_map(|batches| batches.iter()).map(identity).eq(old.iter().map(identity)) {
        return exec_err!("another statement changed {} meanwhile, so this one did nothing. Run it again", found.name);
    }
    let mut shares = new.chunks(new.len().div_ceil(partitions.len()).max(1));
    for partition in &mut partitions {
        **partition = shares.next().unwrap_or_default().to_vec();
    }
    if let Some(table) = found.table.downcast_ref::<MemTable>() {
        table.sort_order.lock().clear();
    }
    Ok(())
}
