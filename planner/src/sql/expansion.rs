//! Puts in the place of each everyday function what it stands for, once the types of its arguments are known.
//!
//! ```sql
//! SELECT arg_max(lat, t), hour(t), avg(t)
//! SELECT first_value(lat ORDER BY t DESC) FILTER (WHERE …), date_part('hour', t), __mean(t)
//! ```

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::common::{DFSchema, Result};
use datafusion::functions_nested::expr_fn::array_length;
use datafusion::logical_expr::Operator::StringConcat;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawAggregateExpr, RawWindowExpr};
use datafusion::logical_expr::{
    Expr, ExprSchemable, Like, LogicalPlan, WindowFunctionDefinition, binary_expr, cast, lit,
};
use wakeline_udfs::everyday::{expand, widened};
use wakeline_udfs::types::Type;

use super::other_types::adapted;
use crate::plans::rewrite_expressions;
use crate::workarounds::{array_agg, compare_by_length, sort_by_length};

#[derive(Debug)]
pub(super) struct Expansion;

impl ExprPlanner for Expansion {
    fn plan_aggregate(&self, mut call: RawAggregateExpr) -> Result<PlannerResult<RawAggregateExpr>> {
        call.func = widened(&call.func).unwrap_or(call.func);
        Ok(PlannerResult::Original(call))
    }

    fn plan_window(&self, mut call: RawWindowExpr) -> Result<PlannerResult<RawWindowExpr>> {
        if let WindowFunctionDefinition::AggregateUDF(function) = &mut call.func_def
            && let Some(widened) = widened(function)
        {
            *function = widened;
        }
        Ok(PlannerResult::Original(call))
    }
}

pub(super) fn expand_calls(plan: LogicalPlan) -> Result<LogicalPlan> {
    let rewrite = |expr, schema: &DFSchema| {
        let expanded = match adapted(&expr, schema) {
            Some(adapted) => Transformed::yes(adapted),
            None => expand(expr, schema)?,
        };
        let expanded = expanded.transform_data(|expr| Ok(similar_to_whole(expr)))?;
        let expanded = if expanded.transformed { expanded.update_data(with_own_array_agg) } else { expanded };
        let expanded = expanded.transform_data(|expr| Ok(length_of_list(expr, schema)))?;
        expanded.transform_data(|expr| Ok(compare_by_length(expr, schema)))
    };
    plan.transform_up_with_subqueries(|node| rewrite_expressions(sort_by_length(node), &rewrite)).data()
}

/// `list` stands for DataFusion's `array_agg`, and ours needs far less memory.
fn with_own_array_agg(mut expr: Expr) -> Expr {
    if let Expr::AggregateFunction(call) = &mut expr
        && call.func.name() == "array_agg"
    {
        call.func = array_agg();
    }
    expr
}

/// DataFusion looks for the pattern of `SIMILAR TO` anywhere in the text, although it must match all of it. DuckDB reads
/// it as a regular expression. One with `%` is taken to be PostgreSQL's, in which `%` and `_` are as in `LIKE`.
fn similar_to_whole(mut expr: Expr) -> Transformed<Expr> {
    let Expr::SimilarTo(Like { pattern, .. }) = &mut expr else { return Transformed::no(expr) };
    **pattern = match pattern.as_literal().and_then(|pattern| pattern.try_as_str()?) {
        Some(written) if written.contains('%') => {
            let mut is_escaped = false;
            let signs = written.chars().map(|sign| {
                let was_escaped = is_escaped;
                is_escaped = sign == '\\' && !was_escaped;
                match sign {
                    '%' if !was_escaped => ".*".to_string(),
                    '_' if !was_escaped => ".".to_string(),
                    '.' if !was_escaped => "\\.".to_string(),
                    _ => sign.to_string(),
                }
            });
            lit(format!("^(?s:{})$", signs.collect::<String>()))
        }
        Some(written) => lit(format!("^(?:{written})$")),
        None => binary_expr(binary_expr(lit("^(?:"), StringConcat, (**pattern).clone()), StringConcat, lit(")$")),
    };
    Transformed::yes(expr)
}

/// DataFusion's `length` would count the characters of a list's text.
fn length_of_list(expr: Expr, schema: &DFSchema) -> Transformed<Expr> {
    if let Expr::ScalarFunction(call) = &expr
        && let ("length", [list]) = (call.name(), &call.args[..])
        && list.get_type(schema).is_ok_and(|found| found.is_list() && !Type::occurs_in(&found))
    {
        return Transformed::yes(cast(array_length(list.clone()), DataType::Int32));
    }
    Transformed::no(expr)
}
