//! Calls and subscripts that DataFusion has, with types of arguments that it refuses for them.
//!
//! ```sql
//! SELECT coalesce(t, '2020-12-03'), date_trunc('minute', t1 - t0), -(t1 - t0), age(t1, t0), name[1:3]
//! ```
//!
//! The SQL planner shows us the types of an operator's operands, but not those of a call's arguments. So when it refuses
//! a statement for its types, each such call becomes the operand of a mark, and the statement is planned again.

use datafusion::arrow::datatypes::{DataType, IntervalUnit};
use datafusion::common::{DFSchema, DataFusionError, Result};
use datafusion::functions_nested::expr_fn::{array_element, array_has, map_extract};
use datafusion::logical_expr::expr::Alias;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr, RawFieldAccessExpr};
use datafusion::logical_expr::{Expr, ExprSchemable, GetFieldAccess, cast, lit};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, UnaryOperator, Value, VisitorMut};
use wakeline_udfs::everyday::call;
use wakeline_udfs::types::Type;

use super::local_time::is_text;
use crate::syntax_tree::{Flow, name_of};

const CALLED: &str = "as its types allow, or";
const NEGATED: &str = "negated, or";

/// The names by which people call the functions of [`adapted`].
const NAMES: [&str; 13] = [
    "age",
    "array_element",
    "array_extract",
    "array_slice",
    "coalesce",
    "contains",
    "date_trunc",
    "datetrunc",
    "ifnull",
    "list_element",
    "list_extract",
    "list_slice",
    "nvl",
];

/// Whether an error of planning may be one that [`OtherTypes`] mends.
pub(super) fn is_about_types(error: &DataFusionError) -> bool {
    let message = error.to_string();
    ["No function matches", "does not take", "Unary operator '-'"].iter().any(|sign| message.contains(sign))
}

/// Sets the marks as a visitor, and plans them and the subscripts as a planner.
#[derive(Debug)]
pub(super) struct OtherTypes;

impl VisitorMut for OtherTypes {
    type Break = DataFusionError;

    fn post_visit_expr(&mut self, expr: &mut ast::Expr) -> Flow {
        let (operand, mark) = match &*expr {
            ast::Expr::Function(function) if NAMES.contains(&name_of(function).as_str()) => (expr.clone(), CALLED),
            ast::Expr::UnaryOp { op: UnaryOperator::Minus, expr: operand }
                if !matches!(**operand, ast::Expr::Value(_) | ast::Expr::Interval(_)) =>
            {
                ((**operand).clone(), NEGATED)
            }
            _ => return Flow::Continue(()),
        };
        let (left, right) = (Box::new(operand), Box::new(ast::Expr::value(Value::Null)));
        *expr = ast::Expr::BinaryOp { left, op: BinaryOperator::Custom(mark.into()), right };
        Flow::Continue(())
    }
}

impl ExprPlanner for OtherTypes {
    fn plan_binary_op(&self, raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        let is_marked = |mark: &str| matches!(&raw.op, BinaryOperator::Custom(found) if found == mark);
        let is_negated = is_marked(NEGATED);
        if !is_negated && !is_marked(CALLED) {
            return Ok(PlannerResult::Original(raw));
        }
        Ok(PlannerResult::Planned(match raw.left {
            length if is_negated && matches!(type_of(&length, schema), DataType::Duration(_)) => {
                call("__multiply", vec![length, lit(-1i64)])
            }
            number if is_negated => Expr::Negative(Box::new(number)),
            // A function that is called by another of its names is planned under an alias.
            Expr::Alias(Alias { expr, name, .. }) => adapted(&expr, schema).unwrap_or(*expr).alias(name),
            written => match adapted(&written, schema) {
                Some(adapted) => adapted.alias(written.schema_name().to_string()),
                None => written,
            },
        }))
    }

    fn plan_field_access(
        &self,
        mut raw: RawFieldAccessExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawFieldAccessExpr>> {
        let (whole, found) = (raw.expr.clone(), type_of(&raw.expr, schema));
        Ok(PlannerResult::Planned(match &mut raw.field_access {
            GetFieldAccess::ListIndex { key } if is_text(&found) => slice(whole, key, key),
            GetFieldAccess::ListRange { start, stop, stride } if is_text(&found) && **stride == lit(1i64) => {
                slice(whole, start, stop)
            }
            // DataFusion takes only a constant key of exactly the map's type.
            GetFieldAccess::ListIndex { key }
                if let DataType::Map(entry, _) = &found
                    && let DataType::Struct(pair) = entry.data_type()
                    && key.as_literal().is_none_or(|key| key.data_type() != *pair[0].data_type()) =>
            {
                let is_widened = pair[0].data_type().is_floating();
                let key = if is_widened { cast((**key).clone(), pair[0].data_type().clone()) } else { (**key).clone() };
                array_element(map_extract(whole, key), lit(1i64))
            }
            GetFieldAccess::ListIndex { key } if found.is_list() && is_wide_integer(&type_of(key, schema)) => {
                array_element(whole, cast((**key).clone(), DataType::Int64))
            }
            _ => return Ok(PlannerResult::Original(raw)),
        }))
    }
}

fn type_of(expr: &Expr, schema: &DFSchema) -> DataType {
    expr.get_type(schema).unwrap_or(DataType::Null)
}

/// `row_number` and its kin are unsigned, and their sum with a bigint is a decimal without a fraction.
pub(super) fn is_wide_integer(found: &DataType) -> bool {
    matches!(found, DataType::UInt64 | DataType::Decimal128(_, 0))
}

fn slice(text: Expr, first: &Expr, last: &Expr) -> Expr {
    call("__slice", vec![text, cast(first.clone(), DataType::Int64), cast(last.clone(), DataType::Int64)])
}

/// What stands for a call, if DataFusion's function would refuse the types of its arguments and we need not.
pub(super) fn adapted(expr: &Expr, schema: &DFSchema) -> Option<Expr> {
    use DataType::{Date32, Duration, Interval, Timestamp};
    let Expr::ScalarFunction(function) = expr else { return None };
    let (name, arguments) = (function.name(), &function.args);
    if name != "alwaysge" && !NAMES.contains(&name) {
        return None;
    }
    let types: Vec<_> = arguments.iter().map(|argument| type_of(argument, schema)).collect();
    Some(match (name, &arguments[..], &types[..]) {
        // MobilityDB's `aGe`, which compares temporal values, has the same name.
        ("alwaysge", _, [Timestamp(..) | Date32, Timestamp(..) | Date32]) => call("__age", arguments.clone()),
        ("date_trunc", _, [_, Duration(_) | Interval(_)]) => call("__truncate_length", arguments.clone()),
        ("contains", [list, item], [found, _]) if found.is_list() && !Type::occurs_in(found) => {
            array_has(list.clone(), item.clone())
        }
        ("array_element", [text, place], [found, _]) if is_text(found) => slice(text.clone(), place, place),
        ("array_slice", [text, first, last], [found, ..]) if is_text(found) => slice(text.clone(), first, last),
        ("coalesce" | "nvl", ..) if expr.get_type(schema).is_err() => {
            let wanted = types.iter().find(|found| found.is_temporal())?;
            let read = |(argument, found): (&Expr, &DataType)| match wanted {
                _ if !found.is_string() || argument.as_literal().is_none() => argument.clone(),
                Duration(_) => cast(cast(argument.clone(), Interval(IntervalUnit::MonthDayNano)), wanted.clone()),
                _ => cast(argument.clone(), wanted.clone()),
            };
            function.func.call(arguments.iter().zip(&types).map(read).collect())
        }
        _ => return None,
    })
}
