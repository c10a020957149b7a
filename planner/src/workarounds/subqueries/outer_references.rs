//! The columns that a subquery takes from the queries around it.

use std::sync::Arc;

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, DFSchemaRef, Result};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan, Subquery};

/// Gives the replacement of an outer reference, or `None` to keep it. It is told whether the reference stands in a
/// subquery of what is being visited.
pub(super) type Replace<'a> = dyn FnMut(&FieldRef, &Column, bool) -> Option<Expr> + 'a;

/// The subquery that an expression itself is, or tests.
pub(super) fn subquery_of(expr: &Expr) -> Option<&Subquery> {
    match expr {
        Expr::ScalarSubquery(subquery) => Some(subquery),
        Expr::Exists(exists) => Some(&exists.subquery),
        Expr::InSubquery(test) => Some(&test.subquery),
        Expr::SetComparison(test) => Some(&test.subquery),
        _ => None,
    }
}

fn subquery_of_mut(expr: &mut Expr) -> Option<&mut Subquery> {
    match expr {
        Expr::ScalarSubquery(subquery) => Some(subquery),
        Expr::Exists(exists) => Some(&mut exists.subquery),
        Expr::InSubquery(test) => Some(&mut test.subquery),
        Expr::SetComparison(test) => Some(&mut test.subquery),
        _ => None,
    }
}

pub(super) fn has_subquery(expr: &Expr) -> bool {
    expr.exists(|part| Ok(subquery_of(part).is_some())).unwrap_or(false)
}

/// Whether a plan uses a column from outside it.
pub(crate) fn is_correlated(plan: &LogicalPlan) -> bool {
    !outer_columns(plan).is_empty()
}

/// The columns that a plan uses from outside it, each once. DataFusion's own list leaves out nested subqueries.
pub(super) fn outer_columns(plan: &LogicalPlan) -> Vec<Column> {
    let mut found = Vec::new();
    let _ = replace_in_plan(plan.clone(), &[], &mut |_, column, _| {
        if !found.contains(column) {
            found.push(column.clone());
        }
        None
    });
    found
}

/// Whether an expression over `input` uses a column from further out.
pub(super) fn reaches_outside(expr: &Expr, input: &DFSchemaRef) -> bool {
    let mut is_found = false;
    let _ = replace_in_expr(expr.clone(), std::slice::from_ref(input), &[], &mut |_, _, _| {
        is_found = true;
        None
    });
    is_found
}

/// Replaces the outer references of an expression over `inputs`, except those that the `enclosing` schemas answer.
pub(super) fn replace_in_expr(
    expr: Expr,
    inputs: &[DFSchemaRef],
    enclosing: &[DFSchemaRef],
    replace: &mut Replace,
) -> Result<Expr> {
    let replaced = expr.transform_up(|mut part| {
        if let Expr::OuterReferenceColumn(field, column) = &part
            && !enclosing.iter().any(|schema| schema.has_column(column))
            && let Some(replacement) = replace(field, column, !enclosing.is_empty())
        {
            return Ok(Transformed::yes(replacement));
        }
        let Some(subquery) = subquery_of_mut(&mut part) else { return Ok(Transformed::no(part)) };
        let plan = subquery.subquery.as_ref().clone();
        subquery.subquery = Arc::new(replace_in_plan(plan, &[enclosing, inputs].concat(), replace)?);
        Ok(Transformed::yes(part))
    });
    replaced.data()
}

/// Like [`replace_in_expr`], for a whole plan.
pub(super) fn replace_in_plan(
    plan: LogicalPlan,
    enclosing: &[DFSchemaRef],
    replace: &mut Replace,
) -> Result<LogicalPlan> {
    let has_reference = |node: &LogicalPlan| node.contains_outer_reference();
    if !crate::plans::any_node(&plan, has_reference) {
        return Ok(plan);
    }
    let inputs: Vec<DFSchemaRef> = plan.inputs().into_iter().map(|input| Arc::clone(input.schema())).collect();
    let preserver = NamePreserver::new(&plan);
    let plan = plan.map_expressions(|expr| {
        let (name, is_set) = (preserver.save(&expr), matches!(expr, Expr::GroupingSet(_)));
        let replaced = replace_in_expr(expr, &inputs, enclosing, replace)?;
        Ok(Transformed::yes(if is_set { replaced } else { name.restore(replaced) }))
    })?;
    let (is_join, mut place) = (matches!(plan.data, LogicalPlan::Join(_)), 0);
    let replaced = plan.data.map_children(|child| {
        place += 1;
        // The right side of a lateral join may use the columns of the left.
        let beside = if is_join && place == 2 && is_lateral(&child) { &inputs[..1] } else { &[] };
        replace_in_plan(child, &[enclosing, beside].concat(), replace).map(Transformed::yes)
    });
    replaced.data()
}

/// Whether the right side of a join was written with `LATERAL`, or is an `unnest`, and has outer references.
pub(super) fn is_lateral(right: &LogicalPlan) -> bool {
    match right {
        LogicalPlan::SubqueryAlias(alias) => is_lateral(&alias.input),
        _ => matches!(right, LogicalPlan::Subquery(_)),
    }
}
