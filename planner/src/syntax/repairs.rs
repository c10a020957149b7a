//! Expressions that PostgreSQL takes, and that DataFusion would get wrong or refuse.

use datafusion::arrow::datatypes::{DataType, IntervalUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::expr::WindowFunctionParams;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{
    Between, BinaryExpr, Cast, Expr, ExprSchemable, Operator, WindowFrameBound, WindowFrameUnits, cast,
};
use wakeline_udfs::types::Type;

use super::Functions;

#[derive(Debug)]
pub(super) struct Repairs(pub Functions);

impl FunctionRewrite for Repairs {
    fn name(&self) -> &str {
        "wakeline_repairs"
    }

    fn rewrite(&self, mut expr: Expr, schema: &DFSchema, _config: &ConfigOptions) -> Result<Transformed<Expr>> {
        use Operator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
        let changed = match &mut expr {
            Expr::BinaryExpr(BinaryExpr { left, op: Eq | NotEq | Lt | LtEq | Gt | GtEq, right }) => {
                self.in_one_unit([left, right], schema)?
            }
            Expr::Between(Between { expr, low, high, .. }) => self.in_one_unit([expr, low, high], schema)?,
            Expr::Cast(Cast { expr, field }) if matches!(field.data_type(), DataType::Timestamp(..)) => {
                add_seconds(expr)
            }
            Expr::WindowFunction(window) => frame_by_peers(&mut window.params, schema),
            _ => false,
        };
        Ok(Transformed::new_transformed(expr, changed))
    }
}

impl Repairs {
    /// Arrow compares intervals field by field, so 48 hours are less than `interval '1 day'`. An interval that is
    /// compared with a duration, such as `duration(trip)`, is therefore put in the same unit first.
    fn in_one_unit<const N: usize>(&self, mut operands: [&mut Expr; N], schema: &DFSchema) -> Result<bool> {
        let types = operands.each_ref().map(|operand| operand.get_type(schema).unwrap_or(DataType::Null));
        let mut changed = false;
        if types.iter().any(|found| matches!(found, DataType::Duration(_))) {
            for (operand, _) in
                operands.iter_mut().zip(&types).filter(|(_, found)| matches!(found, DataType::Interval(_)))
            {
                let length = self.0.call("duration", vec![std::mem::take(*operand)])?;
                **operand = cast(length, DataType::Interval(IntervalUnit::MonthDayNano));
                changed = true;
            }
        }
        Ok(changed)
    }
}

/// Arrow reads no time of day that lacks seconds, as in `timestamptz '2024-05-04 08:30'`.
fn add_seconds(literal: &mut Expr) -> bool {
    const MINUTES_END: usize = "2024-05-04 08:30".len();
    let Expr::Literal(ScalarValue::Utf8(Some(text)), _) = literal else { return false };
    let lacks_seconds = text
        .split_at_checked(MINUTES_END)
        .is_some_and(|(start, rest)| start.find(':') == Some(MINUTES_END - 3) && !rest.starts_with(':'));
    if lacks_seconds {
        text.insert_str(MINUTES_END, ":00");
    }
    lacks_seconds
}

/// DataFusion has no `RANGE` frame over a struct, yet that is the frame of a plain `OVER (ORDER BY span)`. Without an
/// offset, `GROUPS` means the same.
fn frame_by_peers(window: &mut WindowFunctionParams, schema: &DFSchema) -> bool {
    let first_key = window.order_by.first().and_then(|key| key.expr.get_type(schema).ok());
    let frame = &mut window.window_frame;
    let has_no_offset = |bound: &WindowFrameBound| bound.is_unbounded() || *bound == WindowFrameBound::CurrentRow;
    let applies = frame.units == WindowFrameUnits::Range
        && has_no_offset(&frame.start_bound)
        && has_no_offset(&frame.end_bound)
        && first_key.is_some_and(|key| Type::occurs_in(&key));
    if applies {
        frame.units = WindowFrameUnits::Groups;
    }
    applies
}
