//! DataFusion turns subqueries into joins only in some places and shapes, and not always rightly.
//!
//! ```sql
//! SELECT * FROM a WHERE id NOT IN (SELECT id FROM b) OR false         -- ignores a NULL in b
//! SELECT * FROM a WHERE EXISTS (SELECT max(x) FROM b WHERE b.k = a.k) -- drops rows, although max always gives one
//! SELECT (SELECT count(*) FROM b WHERE b.x > a.x) FROM a              -- is refused
//! ```
//!
//! We turn all of them into joins before DataFusion sees them, and leave it only scalar subqueries that stand alone.

mod domain;
mod outer_references;
mod outer_rows;
mod pull_up;

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, Result, plan_err};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{Expr, Join, JoinType, LogicalPlan};

pub(crate) use self::outer_references::is_correlated;
use self::outer_references::{is_lateral, outer_columns, subquery_of};
use self::outer_rows::OuterRows;
use crate::plans::{FreshNames, any_expression, columns, filter, join, project};

/// Works from the outside in, so that a subquery can only refer to the rows of the node at hand.
pub(super) fn into_joins(plan: LogicalPlan, names: &FreshNames) -> Result<LogicalPlan> {
    plan.transform_down_with_subqueries(|node| match &node {
        LogicalPlan::Join(written) if is_lateral(&written.right) => lateral(written, names).map(Transformed::yes),
        // `LATERAL` on the first table of a subquery, whose references were resolved with those of that subquery.
        LogicalPlan::SubqueryAlias(alias) if let LogicalPlan::Subquery(inner) = alias.input.as_ref() => {
            node.with_new_exprs(vec![], vec![inner.subquery.as_ref().clone()]).map(Transformed::yes)
        }
        _ if !any_expression(&node, needs_join) => Ok(Transformed::no(node)),
        LogicalPlan::Filter(written) => {
            filtered((*written.input).clone(), written.predicate.clone(), names).map(Transformed::yes)
        }
        LogicalPlan::Join(written) => joined(written, names).map(Transformed::yes),
        _ if node.inputs().len() == 1 => computed(&node, names).map(Transformed::yes),
        _ => plan_err!("EXISTS, IN and ANY cannot stand in VALUES. Use SELECT instead"),
    })
    .data()
}

/// DataFusion runs a scalar subquery that refers to nothing outside it, but must be told that it does not.
fn needs_join(expr: &Expr) -> bool {
    match expr {
        Expr::ScalarSubquery(scalar) => !scalar.outer_ref_columns.is_empty() || is_correlated(&scalar.subquery),
        _ => subquery_of(expr).is_some(),
    }
}

/// The conditions without such subqueries, and those with.
fn split(condition: Expr) -> (Vec<Expr>, Vec<Expr>) {
    split_conjunction_owned(condition)
        .into_iter()
        .partition(|part| !part.exists(|part| Ok(needs_join(part))).unwrap_or(true))
}

fn filtered(input: LogicalPlan, condition: Expr, names: &FreshNames) -> Result<LogicalPlan> {
    let (own_columns, (plain, with_subqueries)) = (columns(input.schema()), split(condition));
    let mut outer = OuterRows::new(filter(input, plain)?, names);
    for condition in with_subqueries {
        outer.keep_where(condition)?;
    }
    project(outer.into_plan(), own_columns)
}

/// A projection, aggregate, window or sort.
fn computed(node: &LogicalPlan, names: &FreshNames) -> Result<LogicalPlan> {
    let (mut outer, preserver) = (OuterRows::new(node.inputs()[0].clone(), names), NamePreserver::new(node));
    let mut replace = |expr: Expr| {
        let name = preserver.save(&expr);
        Ok(Transformed::yes(name.restore(outer.without_subqueries(expr)?)))
    };
    let exprs = node.expressions().into_iter().map(|expr| match expr {
        Expr::GroupingSet(_) => expr.map_children(&mut replace).data(),
        _ => replace(expr).data(),
    });
    let exprs = exprs.collect::<Result<_>>()?;
    project(node.with_new_exprs(exprs, vec![outer.into_plan()])?, columns(node.schema()))
}

/// All that a join asks of a pair of rows.
fn conditions(written: &Join) -> Vec<Expr> {
    let (left, right): (Vec<_>, Vec<_>) = written.on.iter().cloned().unzip();
    let equalities = match written.null_equality {
        datafusion::common::NullEquality::NullEqualsNull => crate::plans::same_values(&left, &right),
        _ => left.into_iter().zip(right).map(|(left, right)| left.eq(right)).collect(),
    };
    equalities.into_iter().chain(written.filter.clone().into_iter().flat_map(split_conjunction_owned)).collect()
}

/// A join with a subquery in its `ON`.
fn joined(written: &Join, names: &FreshNames) -> Result<LogicalPlan> {
    let (left, right) = (written.left.as_ref().clone(), written.right.as_ref().clone());
    if written.join_type == JoinType::Inner {
        let condition = conditions(written).into_iter().reduce(Expr::and).unwrap_or_default();
        return filtered(join(left, JoinType::Inner, right, [])?, condition, names);
    }
    let mut sides = [OuterRows::new(left, names), OuterRows::new(right, names)];
    let mut replace = |test: Expr| {
        let Some(subquery) = subquery_of(&test).filter(|_| needs_join(&test)) else { return Ok(Transformed::no(test)) };
        let used: Vec<Column> =
            test.column_refs().into_iter().cloned().chain(outer_columns(&subquery.subquery)).collect();
        match sides.iter_mut().find(|side| used.iter().all(|column| side.has_column(column))) {
            Some(side) => side.without_subqueries(test).map(Transformed::yes),
            None => plan_err!(
                "a subquery in the ON of an outer join can use the columns of only one side. \
                 Join its tables first, or move it to WHERE"
            ),
        }
    };
    let conditions = conditions(written).into_iter().map(|condition| condition.transform_up(&mut replace).data());
    let conditions = conditions.collect::<Result<Vec<_>>>()?;
    let [left, right] = sides.map(OuterRows::into_plan);
    project(join(left, written.join_type, right, conditions)?, columns(&written.schema))
}

fn lateral(written: &Join, names: &FreshNames) -> Result<LogicalPlan> {
    let (plain, with_subqueries) = conditions(written).into_iter().reduce(Expr::and).map(split).unwrap_or_default();
    if written.join_type != JoinType::Inner && !with_subqueries.is_empty() {
        return plan_err!("the ON of this LATERAL join cannot hold a subquery. Move it inside the LATERAL query");
    }
    let outer = OuterRows::new(Arc::unwrap_or_clone(Arc::clone(&written.left)), names);
    let joined = outer.join_lateral(&written.right, written.join_type, plain)?;
    project(filter(joined, with_subqueries)?, columns(&written.schema))
}
