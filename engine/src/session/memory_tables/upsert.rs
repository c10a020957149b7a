//! `INSERT … ON CONFLICT`, `INSERT OR IGNORE` and `INSERT OR REPLACE`.
//!
//! The new rows are divided into those whose key is free, which are added, and the others. Those are dropped, or become
//! the table `excluded` in the `FROM` of an `UPDATE`.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{BooleanArray, RecordBatch};
use datafusion::arrow::compute::{concat_batches, filter_record_batch};
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Constraint, Result, exec_err, plan_err};
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, Assignment, AssignmentTarget, ConflictTarget, DoUpdate, Expr, Ident, Insert, ObjectName, OnConflict,
    OnConflictAction, OnInsert, SqliteOnConflict, TableFactor, TableObject,
};
use wakeline_planner::syntax_tree::{expression, quoted, visit_own_expressions};
use wakeline_planner::{plan_statement, sql};

use super::Found;
use super::change::{changed_rows, replace_rows, with_table};
use super::constraints::{as_rows_of, keys_of};
use crate::tables::change_query::{Clauses, find_column};

const EXCLUDED: &str = "excluded";

/// Runs such an `INSERT` into a table in memory, and counts the rows that it adds or changes. `None` for any other.
pub(super) async fn upsert(ctx: &SessionContext, written: &ast::Statement) -> Result<Option<usize>> {
    let ast::Statement::Insert(insert @ Insert { table: TableObject::TableName(name), .. }) = written else {
        return Ok(None);
    };
    let (target, action) = match (&insert.or, &insert.on) {
        (None, Some(OnInsert::OnConflict(OnConflict { conflict_target, action }))) => (conflict_target, Some(action)),
        (Some(SqliteOnConflict::Ignore), None) => (&None, Some(&OnConflictAction::DoNothing)),
        (Some(SqliteOnConflict::Replace), None) => (&None, None),
        _ => return Ok(None),
    };
    let Some(found) = Found::named(ctx, name).await else { return Ok(None) };
    let (schema, old, keys) = (found.table.schema(), found.rows().await, conflict_keys(&found, target)?);
    let (new, given) = new_rows(ctx, Insert { or: None, on: None, ..insert.clone() }, &found).await?;
    let update = match action {
        Some(OnConflictAction::DoNothing) => None,
        Some(OnConflictAction::DoUpdate(update)) => Some(update.clone()),
        None => Some(replacing(given, &schema)),
    };
    if update.is_some() && keys.len() > 1 {
        return plan_err!("{} has several keys. Name one, as in ON CONFLICT (id) DO UPDATE", found.name);
    }
    let Some(is_free) = free_rows(&old, &new, &keys, update.is_some())? else {
        return exec_err!(
            "two of the new rows have one key, so it is unclear which should stay. Use SELECT DISTINCT ON"
        );
    };
    let (rows, count) = match update {
        Some(update) => {
            let taken = filter_record_batch(&new, &datafusion::arrow::compute::not(&is_free)?)?;
            let state = with_table(ctx.state(), EXCLUDED, taken.schema(), vec![taken])?;
            changed_rows(state, as_update(name, update, &schema, &keys[0])?, &found, &old).await?
        }
        None => (old.clone(), 0),
    };
    let added = filter_record_batch(&new, &is_free)?;
    let count = count + added.num_rows();
    replace_rows(&found, &old, [rows, vec![added]].concat()).await.map(|()| Some(count))
}

/// The places of the columns of each key that a new row may conflict on.
fn conflict_keys(found: &Found, target: &Option<ConflictTarget>) -> Result<Vec<Vec<usize>>> {
    let schema = found.table.schema();
    let is_named = |places: &Vec<usize>| match target {
        None => true,
        Some(ConflictTarget::OnConstraint(_)) => false,
        Some(ConflictTarget::Columns(names)) => {
            let is_listed = |&place: &usize| {
                names.iter().any(|name| find_column(&schema, &name.value) == Some(schema.field(place)))
            };
            names.len() == places.len() && places.iter().all(is_listed)
        }
    };
    let keys = found.table.constraints().into_iter().flat_map(|keys| keys.iter());
    let keys = keys.map(|(Constraint::PrimaryKey(places) | Constraint::Unique(places))| places.clone());
    let keys: Vec<_> = keys.filter(is_named).collect();
    if keys.is_empty() {
        return plan_err!(
            "{} has no such key to conflict on. Name the columns that CREATE TABLE declared PRIMARY KEY or UNIQUE",
            found.name
        );
    }
    Ok(keys)
}

/// The rows that a plain `INSERT` would add, and the columns that it names.
async fn new_rows(ctx: &SessionContext, insert: Insert, found: &Found) -> Result<(RecordBatch, Vec<ObjectName>)> {
    let mut statement = Statement::Statement(Box::new(ast::Statement::Insert(insert)));
    sql::cast_inserted_text(ctx, &mut statement).await;
    let plan = plan_statement(&ctx.state(), &mut statement).await?;
    let (LogicalPlan::Dml(order), Statement::Statement(planned)) = (plan, statement) else {
        return plan_err!("ON CONFLICT needs rows to insert");
    };
    let schema = found.table.schema();
    let rows = DataFrame::new(ctx.state(), Arc::unwrap_or_clone(order.input)).collect().await?;
    let rows = rows.iter().map(|batch| as_rows_of(&schema, batch.columns())).collect::<Result<Vec<_>>>()?;
    let given = if let ast::Statement::Insert(insert) = *planned { insert.columns } else { vec![] };
    Ok((concat_batches(&schema, &rows)?, given))
}

/// Which `new` rows have keys that no old row and no earlier new row has. `None` if a key repeats among the new rows,
/// and they `must_differ`.
fn free_rows(
    old: &[RecordBatch],
    new: &RecordBatch,
    keys: &[Vec<usize>],
    must_differ: bool,
) -> Result<Option<BooleanArray>> {
    let (mut taken, mut wanted) = (Vec::new(), Vec::new());
    for key in keys {
        let mut values = keys_of(old.iter().chain([new]), &new.schema(), key)?;
        let of_new = values.split_off(values.len() - new.num_rows());
        let mut seen = HashSet::new();
        if must_differ && !of_new.iter().flatten().all(|value| seen.insert(value)) {
            return Ok(None);
        }
        taken.push(values.into_iter().flatten().collect::<HashSet<_>>());
        wanted.push(of_new);
    }
    let is_free = (0..new.num_rows()).map(|row| {
        let is_free = taken
            .iter()
            .zip(&wanted)
            .all(|(taken, wanted)| wanted[row].as_ref().is_none_or(|key| !taken.contains(key)));
        if is_free {
            taken.iter_mut().zip(&mut wanted).for_each(|(taken, wanted)| taken.extend(wanted[row].take()));
        }
        Some(is_free)
    });
    Ok(Some(is_free.collect()))
}

fn column(table: &Ident, name: &str) -> Expr {
    Expr::CompoundIdentifier(vec![table.clone(), quoted(name)])
}

/// What `OR REPLACE` does: it sets the `given` columns, or all if none is named.
fn replacing(given: Vec<ObjectName>, schema: &Schema) -> DoUpdate {
    let is_given = |name: &&String| {
        let means_it = |written: &Ident| find_column(schema, &written.value).is_some_and(|field| field.name() == *name);
        given.is_empty() || given.iter().filter_map(|column| column.0.last()?.as_ident()).any(means_it)
    };
    let assignments = schema.fields().iter().map(|field| field.name()).filter(is_given).map(|name| Assignment {
        target: AssignmentTarget::ColumnName(vec![quoted(name)].into()),
        value: column(&Ident::new(EXCLUDED), name),
    });
    DoUpdate { assignments: assignments.collect(), selection: None }
}

/// `UPDATE table SET … FROM excluded WHERE` the keys are equal.
fn as_update(table: &ObjectName, mut update: DoUpdate, schema: &Schema, key: &[usize]) -> Result<Clauses> {
    let own = table.0.last().and_then(|part| part.as_ident()).cloned().unwrap_or(Ident::new(""));
    // Both tables have every column, and a name that stands alone means the old row's.
    visit_own_expressions(&mut update, &mut |expr| {
        if let Expr::Identifier(name) = expr
            && let Some(field) = find_column(schema, &name.value)
        {
            *expr = column(&own, field.name());
        }
        Ok(())
    })?;
    let mut condition = update.selection.map_or_else(|| expression("true", &[]), Ok)?;
    for name in key.iter().map(|&place| schema.field(place).name()) {
        condition =
            expression("_1 = _2 AND (_3)", &[column(&own, name), column(&Ident::new(EXCLUDED), name), condition])?;
    }
    if let Some(Statement::Statement(mut statement)) = sql::parse(&format!("UPDATE t SET x = 1 FROM {EXCLUDED}"))?.pop()
    {
        if let ast::Statement::Update(order) = statement.as_mut()
            && let TableFactor::Table { name, .. } = &mut order.table.relation
        {
            (*name, order.assignments, order.selection) = (table.clone(), update.assignments, Some(condition));
        }
        if let Some(clauses) = Clauses::of(&statement)? {
            return Ok(clauses);
        }
    }
    unreachable!("the pattern is an UPDATE")
}
