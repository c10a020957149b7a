//! Arrow orders intervals field by field: first by months, then by days, and last by the time.
//!
//! ```sql
//! SELECT INTERVAL '25 hours' > INTERVAL '1 day'  -- gives false
//! ```
//!
//! We compare and sort their lengths instead. `min` and `max` do so where they are declared.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType::{Duration, Interval, Null};
use datafusion::arrow::datatypes::IntervalUnit;
use datafusion::common::DFSchema;
use datafusion::common::tree_node::Transformed;
use datafusion::logical_expr::expr::{InList, InSubquery, SetComparison};
use datafusion::logical_expr::{
    Between, BinaryExpr, Case, Distinct, Expr, ExprSchemable, LogicalPlan, Operator, Projection, SortExpr, Subquery,
    cast,
};
use wakeline_udfs::everyday::call;

fn is_interval(expr: &Expr, schema: &DFSchema) -> bool {
    matches!(expr.get_type(schema), Ok(Interval(_)))
}

fn length(interval: Expr) -> Expr {
    call("__length", vec![interval])
}

/// Mends one expression that compares or sorts.
pub(crate) fn compare_by_length(mut expr: Expr, schema: &DFSchema) -> Transformed<Expr> {
    use Operator::{Eq, Gt, GtEq, IsDistinctFrom, IsNotDistinctFrom, Lt, LtEq, NotEq};
    let changed = match &mut expr {
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom,
            right,
        }) => as_lengths(vec![&mut **left, &mut **right], schema),
        Expr::Between(Between { expr, low, high, .. }) => {
            as_lengths(vec![&mut **expr, &mut **low, &mut **high], schema)
        }
        Expr::InList(InList { expr, list, .. }) => as_lengths([&mut **expr].into_iter().chain(list).collect(), schema),
        Expr::Case(Case { expr: Some(value), when_then_expr, .. }) => {
            let whens = when_then_expr.iter_mut().map(|(when, _)| &mut **when);
            as_lengths([&mut **value].into_iter().chain(whens).collect(), schema)
        }
        Expr::InSubquery(InSubquery { expr, subquery, .. })
        | Expr::SetComparison(SetComparison { expr, subquery, .. }) => against_lengths(expr, subquery, schema),
        Expr::AggregateFunction(call) if call.params.distinct && call.func.name() == "count" => {
            each_as_length(&mut call.params.args, schema)
        }
        Expr::AggregateFunction(call) if !call.params.distinct => keys_as_lengths(&mut call.params.order_by, schema),
        Expr::WindowFunction(call) => {
            keys_as_lengths(&mut call.params.order_by, schema) | each_as_length(&mut call.params.partition_by, schema)
        }
        Expr::ScalarFunction(call)
            if matches!(call.name(), "greatest" | "least")
                && call.args.iter().any(|value| is_interval(value, schema)) =>
        {
            let is_greatest = call.name() == "greatest";
            let intervals = call.args.drain(..).map(|value| cast(value, Interval(IntervalUnit::MonthDayNano)));
            expr = intervals.reduce(|a, b| better(a, b, is_greatest)).unwrap_or_default();
            true
        }
        _ => false,
    };
    Transformed::new_transformed(expr, changed)
}

/// Mends the keys of a node that sorts.
pub(crate) fn sort_by_length(mut node: LogicalPlan) -> LogicalPlan {
    match &mut node {
        LogicalPlan::Sort(sort) => {
            keys_as_lengths(&mut sort.expr, sort.input.schema());
        }
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            // The first keys must stay the same as the expressions that are made distinct.
            if let Some(keys) = distinct.sort_expr.as_mut().and_then(|keys| keys.get_mut(distinct.on_expr.len()..)) {
                keys_as_lengths(keys, distinct.input.schema());
            }
        }
        _ => {}
    }
    node
}

fn as_lengths(operands: Vec<&mut Expr>, schema: &DFSchema) -> bool {
    let types: Vec<_> = operands.iter().map(|operand| operand.get_type(schema).unwrap_or(Null)).collect();
    let has_duration = types.iter().any(|found| matches!(found, Duration(_)));
    let has_interval = types.iter().any(|found| matches!(found, Interval(_)));
    if !(has_interval || (has_duration && types.iter().any(|found| found.is_string()))) {
        return false;
    }
    for (operand, found) in operands.into_iter().zip(types) {
        if matches!(found, Interval(_)) || found.is_string() {
            let length = length(std::mem::take(operand));
            // Durations of different units meet as intervals of no months and days, which is what joins look for.
            *operand = if has_duration { cast(length, Interval(IntervalUnit::MonthDayNano)) } else { length };
        }
    }
    true
}

/// Makes lengths of a value, and of the column of the subquery that it is compared with.
fn against_lengths(value: &mut Expr, subquery: &mut Subquery, schema: &DFSchema) -> bool {
    let rows = Arc::clone(&subquery.subquery);
    let (Some(column), Ok(found)) = (rows.schema().columns().into_iter().next(), value.get_type(schema)) else {
        return false;
    };
    let applies = matches!(
        (&found, rows.schema().field(0).data_type()),
        (Interval(_), Interval(_) | Duration(_)) | (Duration(_), Interval(_))
    );
    let Some(Ok(lengths)) =
        applies.then(|| Projection::try_new(vec![length(Expr::Column(column)).alias("length")], rows))
    else {
        return false;
    };
    subquery.subquery = Arc::new(LogicalPlan::Projection(lengths));
    *value = length(std::mem::take(value));
    true
}

fn each_as_length<'a>(values: impl IntoIterator<Item = &'a mut Expr>, schema: &DFSchema) -> bool {
    let mut changed = false;
    for value in values.into_iter().filter(|value| is_interval(value, schema)) {
        *value = length(std::mem::take(value));
        changed = true;
    }
    changed
}

fn keys_as_lengths(keys: &mut [SortExpr], schema: &DFSchema) -> bool {
    each_as_length(keys.iter_mut().map(|key| &mut key.expr), schema)
}

/// The longer or the shorter of two intervals, either of which may be NULL.
fn better(a: Expr, b: Expr, is_longer: bool) -> Expr {
    let (first, second) = (length(a.clone()), length(b.clone()));
    let wins = if is_longer { first.gt_eq(second) } else { first.lt_eq(second) };
    let first_if_it_wins = (Box::new(b.clone().is_null().or(wins)), Box::new(a));
    Expr::Case(Case::new(None, vec![first_if_it_wins], Some(Box::new(b))))
}
