//! Window frames that PostgreSQL takes, and that DataFusion would refuse.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr::WindowFunctionParams;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{Expr, ExprSchemable, WindowFrameBound, WindowFrameUnits};
use wakeline_udfs::types::Type;

#[derive(Debug)]
pub(super) struct Repairs;

impl FunctionRewrite for Repairs {
    fn name(&self) -> &str {
        "wakeline_repairs"
    }

    fn rewrite(&self, mut expr: Expr, schema: &DFSchema, _config: &ConfigOptions) -> Result<Transformed<Expr>> {
        let changed = match &mut expr {
            Expr::WindowFunction(window) => frame_by_peers(&mut window.params, schema),
            _ => false,
        };
        Ok(Transformed::new_transformed(expr, changed))
    }
}

/// DataFusion has no `RANGE` frame over a struct or a length of time, yet that is the frame of a plain
/// `OVER (ORDER BY span)`. Without an offset, `GROUPS` means the same.
fn frame_by_peers(window: &mut WindowFunctionParams, schema: &DFSchema) -> bool {
    let first_key = window.order_by.first().and_then(|key| key.expr.get_type(schema).ok());
    let frame = &mut window.window_frame;
    let has_no_offset = |bound: &WindowFrameBound| bound.is_unbounded() || *bound == WindowFrameBound::CurrentRow;
    let applies = frame.units == WindowFrameUnits::Range
        && has_no_offset(&frame.start_bound)
        && has_no_offset(&frame.end_bound)
        && first_key
            .is_some_and(|key| Type::occurs_in(&key) || matches!(key, DataType::Interval(_) | DataType::Duration(_)));
    if applies {
        frame.units = WindowFrameUnits::Groups;
    }
    applies
}
