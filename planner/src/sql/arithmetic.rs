//! The arithmetic on times and lengths of time that DataFusion lacks, and `//`.
//!
//! ```sql
//! SELECT 90 * INTERVAL '1 second', (t1 - t0) / INTERVAL '1 hour', day + INTERVAL '8 hours', mmsi // 1000000
//! ```

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType::{
    self, Date32, Date64, Decimal128, Duration, Int64, Interval, Null, Timestamp, UInt64,
};
use datafusion::arrow::datatypes::{IntervalUnit, TimeUnit};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::{Expr, ExprSchemable, cast};
use datafusion::sql::sqlparser::ast::BinaryOperator::{
    Divide, DuckIntegerDivide, Eq, Gt, GtEq, Lt, LtEq, Minus, Multiply, NotEq, Plus,
};
use wakeline_kernels::calendar::Zone;
use wakeline_udfs::everyday::call;

use super::other_types::is_wide_integer;

#[derive(Debug)]
pub(super) struct Arithmetic;

impl ExprPlanner for Arithmetic {
    fn plan_binary_op(&self, raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        let RawBinaryExpr { op, mut left, mut right } = raw;
        // `/` divides whole numbers as DuckDB's `//` does, and for other numbers the two are the same there as well.
        let drops_fraction = op == DuckIntegerDivide;
        let op = if drops_fraction { Divide } else { op };
        if !matches!(op, Plus | Minus | Multiply | Divide | Eq | NotEq | Lt | LtEq | Gt | GtEq) {
            return Ok(PlannerResult::Original(RawBinaryExpr { op, left, right }));
        }
        let [left_type, right_type] = [&left, &right].map(|operand| operand.get_type(schema).unwrap_or(Null));
        let is_number = |found: &DataType| found.is_numeric() || found.is_null();
        let (plain, interval) = (Timestamp(TimeUnit::Nanosecond, None), Interval(IntervalUnit::MonthDayNano));
        match (&left_type, &op, &right_type) {
            // `row_number` and its kin are unsigned, so that their difference would wrap around below zero.
            (UInt64, Minus, UInt64) => (left, right) = (cast(left, Int64), cast(right, Int64)),
            // Beside a bigint they become decimals, whose quotient would have a fraction.
            (a, Divide, b)
                if drops_fraction
                    && (is_wide_integer(a) || is_wide_integer(b))
                    && [a, b].iter().all(|found| found.is_integer() || is_wide_integer(found))
                    && [a, b] != [&UInt64; 2] =>
            {
                (left, right) = (cast(left, Decimal128(38, 0)), cast(right, Decimal128(38, 0)));
                let whole = left.clone() - left % right.clone();
                return Ok(PlannerResult::Planned(cast(whole / right, Decimal128(38, 0))));
            }
            (Interval(_) | Duration(_), Multiply, _) => {
                return Ok(PlannerResult::Planned(call("__multiply", vec![left, right])));
            }
            (factor, Multiply, Interval(_) | Duration(_)) if is_number(factor) => {
                return Ok(PlannerResult::Planned(call("__multiply", vec![right, left])));
            }
            (Interval(_) | Duration(_), Divide, _) => {
                return Ok(PlannerResult::Planned(call("__divide", vec![left, right])));
            }
            // Arrow's sum of a date and an interval is a date, which would lose the interval's hours.
            (Date32 | Date64, Plus | Minus, Interval(_) | Duration(_)) if !is_whole_days(&right) => {
                left = cast(left, plain)
            }
            (Interval(_) | Duration(_), Plus, Date32 | Date64) if !is_whole_days(&left) => right = cast(right, plain),
            (Timestamp(..), Minus, text) if text.is_string() && is_time(&right) => {
                right = cast(right, left_type.clone())
            }
            (Interval(_), Plus, text) if text.is_string() && is_time(&right) => right = cast(right, plain),
            (Timestamp(..), Plus | Minus, text) | (Interval(_) | Duration(_), _, text) if text.is_string() => {
                right = cast(right, interval)
            }
            (text, _, Interval(_) | Duration(_)) if text.is_string() && !matches!(op, Plus | Minus) => {
                left = cast(left, interval)
            }
            // DataFusion subtracts only times of one zone, and would drop the zone beside a date or a plain timestamp.
            (Timestamp(_, zone @ Some(_)), Minus, other) if is_time_outside(other, zone) => {
                right = cast(right, Timestamp(unit_of(other), zone.clone()));
            }
            (other, Minus, Timestamp(_, zone @ Some(_))) if is_time_outside(other, zone) => {
                left = cast(left, Timestamp(unit_of(other), zone.clone()));
            }
            _ => {}
        }
        Ok(PlannerResult::Original(RawBinaryExpr { op, left, right }))
    }
}

fn is_time(text: &Expr) -> bool {
    text.as_literal().and_then(|text| text.try_as_str()?).is_some_and(|text| Zone::UTC.read(text).is_ok())
}

fn is_whole_days(length: &Expr) -> bool {
    match length {
        Expr::Literal(ScalarValue::IntervalMonthDayNano(Some(interval)), _) => interval.nanoseconds == 0,
        _ => false,
    }
}

fn is_time_outside(found: &DataType, zone: &Option<Arc<str>>) -> bool {
    matches!(found, Date32 | Date64) || matches!(found, Timestamp(_, own) if own != zone)
}

fn unit_of(found: &DataType) -> TimeUnit {
    if let Timestamp(unit, _) = found { *unit } else { TimeUnit::Nanosecond }
}
