//! Unnests a subquery whose outer references stand only in conditions and results, by moving those to the join.
//!
//! ```sql
//! EXISTS (SELECT 1 FROM b WHERE b.y = 1 AND b.x > a.x)  →  a SEMI JOIN (FROM b WHERE b.y = 1) ON b.x > a.x
//! ```

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr_rewriter::strip_outer_reference;
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{Aggregate, BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator, lit, when};

use super::outer_references::{has_subquery, is_correlated, reaches_outside};
use crate::plans::{FreshNames, columns, filter};

/// The rows of a subquery for all outer rows at once.
#[derive(Clone)]
pub(super) struct Unnested {
    /// Refers to nothing outside it, and has only fresh names.
    pub plan: LogicalPlan,
    /// Which rows of the plan belong to an outer row. These and the values name outer columns as plain columns.
    pub conditions: Vec<Expr>,
    /// The columns of the subquery.
    pub values: Vec<Expr>,
}

impl Unnested {
    /// Whether an expression needs no outer column.
    pub fn is_inner(&self, expr: &Expr) -> bool {
        expr.column_refs().iter().all(|column| self.plan.schema().has_column(column))
    }

    /// Whether an expression needs no column of the subquery.
    pub fn is_outer(&self, expr: &Expr) -> bool {
        !expr.column_refs().iter().any(|column| self.plan.schema().has_column(column))
    }

    /// An expression over the columns of the subquery, whose schema is `schema`, in terms of the values.
    pub fn substitute(&self, expr: &Expr, schema: &DFSchema) -> Result<Expr> {
        let substituted = expr.clone().unalias().transform_up(|part| match &part {
            Expr::Column(column) if let Some(place) = schema.maybe_index_of_column(column) => {
                Ok(Transformed::yes(self.values[place].clone()))
            }
            _ => Ok(Transformed::no(part)),
        });
        substituted.data().map(strip_outer_reference)
    }

    fn select(mut self, exprs: &[Expr], schema: &DFSchema) -> Result<Self> {
        self.values = exprs.iter().map(|expr| self.substitute(expr, schema)).collect::<Result<_>>()?;
        Ok(self)
    }
}

fn can_move(expr: &Expr) -> bool {
    !has_subquery(expr) && !expr.is_volatile()
}

/// `None` when something that works on many rows, such as an aggregate, stands above an outer reference.
pub(super) fn pull_up(plan: &LogicalPlan, names: &FreshNames) -> Result<Option<Unnested>> {
    if !is_correlated(plan) {
        let (plan, values) = names.select(plan.clone(), columns(plan.schema()))?;
        return Ok(Some(Unnested { plan, conditions: vec![], values }));
    }
    match plan {
        LogicalPlan::Filter(written) => {
            let schema = written.input.schema();
            let conditions = split_conjunction_owned(written.predicate.clone()).into_iter();
            let (moved, kept): (Vec<_>, Vec<_>) =
                conditions.partition(|condition| reaches_outside(condition, schema) || is_correlated(&written.input));
            let input = filter(written.input.as_ref().clone(), kept)?;
            let Some(mut rows) = pull_up(&input, names)?.filter(|_| moved.iter().all(can_move)) else {
                return Ok(None);
            };
            for condition in &moved {
                rows.conditions.push(rows.substitute(condition, schema)?);
            }
            Ok(Some(rows))
        }
        LogicalPlan::Projection(written) if written.expr.iter().all(can_move) => {
            pull_up(&written.input, names)?.map(|rows| rows.select(&written.expr, written.input.schema())).transpose()
        }
        LogicalPlan::Sort(sort) if sort.fetch.is_none() => pull_up(&sort.input, names),
        LogicalPlan::SubqueryAlias(_) | LogicalPlan::Subquery(_) => pull_up(plan.inputs()[0], names),
        _ => Ok(None),
    }
}

/// Unnests an aggregate without `GROUP BY` that is tied to the outer rows by equalities, by grouping on their inner
/// sides. At most one row matches an outer row, and the values are right in a left join where none does.
pub(super) fn pull_up_aggregate(plan: &LogicalPlan, outer: &DFSchema, names: &FreshNames) -> Result<Option<Unnested>> {
    let below = || pull_up_aggregate(plan.inputs()[0], outer, names);
    match plan {
        LogicalPlan::Aggregate(aggregate) if aggregate.group_expr.is_empty() => grouped(aggregate, outer, names),
        LogicalPlan::Projection(written) if written.expr.iter().all(can_move) => {
            below()?.map(|rows| rows.select(&written.expr, written.input.schema())).transpose()
        }
        LogicalPlan::SubqueryAlias(_) => below(),
        _ => Ok(None),
    }
}

fn grouped(aggregate: &Aggregate, outer: &DFSchema, names: &FreshNames) -> Result<Option<Unnested>> {
    let rows = pull_up(&aggregate.input, names)?.filter(|_| aggregate.aggr_expr.iter().all(can_move));
    let Some(rows) = rows.map(|rows| rows.select(&aggregate.aggr_expr, aggregate.input.schema())).transpose()? else {
        return Ok(None);
    };
    let (inner, ties): (Vec<_>, Vec<_>) = rows.conditions.iter().cloned().partition(|part| rows.is_inner(part));
    let ties: Option<Vec<_>> = ties.iter().map(|tie| equality(tie, &rows, outer)).collect();
    let Some(ties) = ties.filter(|ties| !ties.is_empty() && rows.values.iter().all(|call| rows.is_inner(call))) else {
        return Ok(None);
    };
    let (groups, keys) = names.aliases(ties.iter().map(|(inner, _)| inner.clone()));
    let (calls, results) = names.aliases(rows.values.clone());
    let plan = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(filter(rows.plan, inner)?), groups, calls)?);
    let values = rows.values.iter().zip(results).map(|(call, result)| or_of_no_rows(call, result, plan.schema()));
    let values = values.collect::<Result<_>>()?;
    let conditions = ties.into_iter().zip(keys).map(|((_, outer), key)| outer.eq(key)).collect();
    Ok(Some(Unnested { plan, conditions, values }))
}

/// The inner and the outer side of an equality, if no two inner values can equal one outer value. Text that is
/// compared with a number can: `'1'` and `'01'`.
fn equality(condition: &Expr, rows: &Unnested, outer: &DFSchema) -> Option<(Expr, Expr)> {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = condition else { return None };
    let (inner_side, outer_side) = if rows.is_inner(left) { (left, right) } else { (right, left) };
    let types = [inner_side.get_type(rows.plan.schema()).ok()?, outer_side.get_type(outer).ok()?];
    let is_exact =
        types[0] == types[1] || types.iter().all(DataType::is_integer) || types.iter().all(DataType::is_string);
    (is_exact && rows.is_outer(outer_side)).then(|| (*inner_side.clone(), *outer_side.clone()))
}

/// The `result` of an aggregate after a left join, where a missing group stands for no rows: `count` is then 0.
pub(super) fn or_of_no_rows(call: &Expr, result: Expr, schema: &DFSchema) -> Result<Expr> {
    let Expr::AggregateFunction(call) = call.clone().unalias_nested().data else { return Ok(result) };
    let empty = call.func.default_value(&result.get_type(schema)?)?;
    if empty.is_null() { Ok(result) } else { when(result.clone().is_null(), lit(empty)).otherwise(result) }
}
