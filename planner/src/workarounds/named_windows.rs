//! DataFusion drops the name in a window that extends another, and looks for named windows only in the select list.
//!
//! ```sql
//! SELECT sum(x) OVER (w ORDER BY t) FROM p WINDOW w AS (PARTITION BY id)  -- sums over all ids
//! ```
//!
//! We write each window out in full.

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::sql::sqlparser::ast::{
    Expr, Function, Ident, NamedWindowDefinition, NamedWindowExpr, Query, Select, SetExpr, VisitMut, VisitorMut,
    WindowSpec, WindowType,
};

use crate::syntax_tree::{Flow, flow, normalized, visit_own_expressions};

pub(super) struct NamedWindows;

impl VisitorMut for NamedWindows {
    type Break = DataFusionError;

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        let SetExpr::Select(select) = query.body.as_ref() else { return Flow::Continue(()) };
        flow(write_out(&mut query.order_by, &select.named_window))
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        flow(write_out(&mut select.projection, &select.named_window))?;
        flow(write_out(&mut select.distinct, &select.named_window))?;
        flow(write_out(&mut select.qualify, &select.named_window))
    }
}

fn write_out(node: &mut impl VisitMut, windows: &[NamedWindowDefinition]) -> Result<()> {
    visit_own_expressions(node, &mut |expr| {
        if let Expr::Function(Function { over: Some(window), .. }) = expr {
            *window = WindowType::WindowSpec(match &window {
                WindowType::NamedWindow(name) => named(name, windows)?,
                WindowType::WindowSpec(own) => in_full(own, windows)?,
            });
        }
        Ok(())
    })
}

/// A window may only build on those before it, so this ends.
fn named(name: &Ident, windows: &[NamedWindowDefinition]) -> Result<WindowSpec> {
    let Some(place) = windows.iter().position(|window| normalized(&window.0) == normalized(name)) else {
        return plan_err!("the window {name} is not defined. Add WINDOW {name} AS (PARTITION BY … ORDER BY …)");
    };
    match &windows[place].1 {
        NamedWindowExpr::NamedWindow(other) => named(other, &windows[..place]),
        NamedWindowExpr::WindowSpec(own) => in_full(own, &windows[..place]),
    }
}

fn in_full(own: &WindowSpec, windows: &[NamedWindowDefinition]) -> Result<WindowSpec> {
    let Some(name) = &own.window_name else { return Ok(own.clone()) };
    let base = named(name, windows)?;
    let orders_again = !own.order_by.is_empty() && !base.order_by.is_empty();
    if !own.partition_by.is_empty() || orders_again || (own.window_frame.is_some() && base.window_frame.is_some()) {
        return plan_err!("a window can only add an ORDER BY or a frame that {name} lacks. Write it out in full");
    }
    let (order_by, window_frame) = ([base.order_by, own.order_by.clone()].concat(), own.window_frame.clone());
    Ok(WindowSpec {
        window_name: None,
        partition_by: base.partition_by,
        order_by,
        window_frame: window_frame.or(base.window_frame),
    })
}
