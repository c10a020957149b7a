//! The window calls that DataFusion refuses, as calls that it takes.
//!
//! ```sql
//! SELECT list(x ORDER BY t) OVER (PARTITION BY id)
//! SELECT list(x) OVER (PARTITION BY id ORDER BY t ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
//!
//! SELECT count(x) OVER (… ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING EXCLUDE CURRENT ROW)
//! SELECT count(x) OVER (… ROWS BETWEEN 2 PRECEDING AND 1 PRECEDING) + count(x) OVER (… 1 FOLLOWING AND 2 FOLLOWING)
//! ```

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::sql::sqlparser::ast::WindowFrameBound::{self, CurrentRow, Following, Preceding};
use datafusion::sql::sqlparser::ast::WindowFrameUnits::{self, Groups, Range, Rows};
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgumentClause, FunctionArguments, Ident, NullTreatment, Value, VisitorMut,
    WindowFrame, WindowSpec, WindowType,
};

use super::lenient_tokens::EXCLUDED;
use crate::syntax_tree::{Flow, arguments_of, expression, flow, holds, is_column, name_of};

/// Expects each named window to be written out already.
pub(super) struct WindowForms;

impl VisitorMut for WindowForms {
    type Break = DataFusionError;

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        let Expr::Function(function @ Function { over: Some(WindowType::WindowSpec(window)), .. }) = &*expr else {
            return Flow::Continue(());
        };
        let call = WindowCall { name: name_of(function), function: function.clone(), window: window.clone() };
        flow(call.rewritten().map(|rewritten| *expr = rewritten))
    }
}

#[derive(Clone)]
struct WindowCall {
    name: String,
    function: Function,
    window: WindowSpec,
}

fn frame(units: WindowFrameUnits, start: WindowFrameBound, end: WindowFrameBound) -> Option<WindowFrame> {
    Some(WindowFrame { units, start_bound: start, end_bound: Some(end) })
}

fn is_whole(frame: &WindowFrame) -> bool {
    frame.start_bound == Preceding(None) && frame.end_bound == Some(Following(None))
}

impl WindowCall {
    fn rewritten(mut self) -> Result<Expr> {
        let mark = self.window.order_by.last().and_then(|key| match &key.expr {
            Expr::Value(mark) => mark.value.clone().into_string()?.strip_prefix(EXCLUDED).map(String::from),
            _ => None,
        });
        if let Some(excluded) = mark {
            self.window.order_by.pop();
            return self.without(&excluded);
        }
        self.move_order_to_window();
        let slides = self.window.window_frame.as_ref().is_some_and(|frame| frame.start_bound != Preceding(None));
        match (self.name.as_str(), arguments_of(&self.function).as_deref()) {
            // These two cannot forget the rows that leave a frame.
            ("string_agg" | "group_concat" | "listagg", Some([value, separator @ ..])) if slides => {
                let separator = separator.first().map_or_else(|| expression("','", &[]), |given| Ok(given.clone()))?;
                let [count, list] = ["count", "list"].map(|name| self.calling(name, Some(std::slice::from_ref(value))));
                expression("CASE WHEN _1 > 0 THEN array_to_string(_2, _3) END", &[count, list, separator])
            }
            ("any_value", _) if slides && self.function.filter.is_none() => {
                self.function.null_treatment = Some(NullTreatment::IgnoreNulls);
                Ok(self.calling("first_value", None))
            }
            // Their default must be a constant.
            ("lag" | "lead", Some([value, offset, default])) if holds(default, is_column) && !self.treats_nulls() => {
                let [is_there, value] = [expression("true", &[])?, value.clone()]
                    .map(|value| self.calling(&self.name, Some(&[value, offset.clone()])));
                expression("CASE WHEN _1 THEN _2 ELSE _3 END", &[is_there, value, default.clone()])
            }
            _ => Ok(Expr::Function(Function { over: Some(WindowType::WindowSpec(self.window)), ..self.function })),
        }
    }

    fn treats_nulls(&self) -> bool {
        self.function.null_treatment.is_some()
            || matches!(&self.function.args, FunctionArguments::List(list) if !list.clauses.is_empty())
    }

    /// A call of another function over this window, with other `arguments` if some are given.
    fn calling(&self, name: &str, arguments: Option<&[Expr]>) -> Expr {
        let over = Some(WindowType::WindowSpec(self.window.clone()));
        let mut function = Function { name: vec![Ident::new(name)].into(), over, ..self.function.clone() };
        if let (FunctionArguments::List(list), Some(arguments)) = (&mut function.args, arguments) {
            list.args = arguments.iter().map(|argument| FunctionArg::Unnamed(argument.clone().into())).collect();
        }
        Expr::Function(function)
    }

    /// An `ORDER BY` among the arguments can be the window's, unless the frame depends on another order.
    fn move_order_to_window(&mut self) {
        let FunctionArguments::List(list) = &mut self.function.args else { return };
        let window = &mut self.window;
        list.clauses.retain(|clause| {
            let FunctionArgumentClause::OrderBy(order) = clause else { return true };
            if window.window_frame.as_ref().map_or(window.order_by.is_empty(), is_whole) {
                (window.order_by, window.window_frame) = (order.clone(), frame(Rows, Preceding(None), Following(None)));
            }
            window.order_by != *order
        });
    }

    /// The aggregate over its frame without the current `ROW`, or without the `GROUP` of rows that sort equal to it.
    fn without(self, excluded: &str) -> Result<Expr> {
        let Some(WindowFrame { units, start_bound: start, end_bound: end }) = self.window.window_frame.clone() else {
            return plan_err!("EXCLUDE needs a frame, such as ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING");
        };
        let [start, end] = [start, end.unwrap_or(CurrentRow)].map(|bound| match &bound {
            Preceding(Some(offset)) | Following(Some(offset)) if offset.to_string() == "0" => CurrentRow,
            _ => bound,
        });
        let has_offset = [&start, &end].iter().any(|bound| matches!(bound, Preceding(Some(_)) | Following(Some(_))));
        let is_all = start == Preceding(None) && end == Following(None);
        let holds_current = !matches!(start, Following(_)) && !matches!(end, Preceding(_));
        let is_plain = !matches!(&self.function.args, FunctionArguments::List(list)
            if list.duplicate_treatment.is_some() || !list.clauses.is_empty() || list.args.len() != 1);
        let is_additive = matches!(self.name.as_str(), "count" | "sum" | "avg");
        match (excluded, units) {
            ("ROW", _) if !holds_current => self.rewritten(),
            _ if !is_plain || !holds_current => self.refuse_exclusion(),
            ("ROW", _) if is_all || units == Rows => self.around(Rows, start, end),
            ("GROUP", _) if is_all || units == Groups || units == Range && !has_offset => {
                self.around(Groups, start, end)
            }
            ("ROW", _) if is_additive => self.less(Rows),
            ("GROUP", Range) if is_additive => self.less(Range),
            _ => self.refuse_exclusion(),
        }
    }

    fn refuse_exclusion(&self) -> Result<Expr> {
        plan_err!(
            "{} does not take this EXCLUDE. Write a frame that ends at 1 PRECEDING, and one that starts at 1 FOLLOWING",
            self.name
        )
    }

    fn over(&self, name: &str, window_frame: &Option<WindowFrame>) -> Expr {
        let window = WindowSpec { window_frame: window_frame.clone(), ..self.window.clone() };
        Self { window, ..self.clone() }.calling(name, None)
    }

    /// Combines the part of the frame before the current row or group with the part after it.
    fn around(self, units: WindowFrameUnits, start: WindowFrameBound, end: WindowFrameBound) -> Result<Expr> {
        let one = Some(Box::new(expression("1", &[])?));
        let before = (start != CurrentRow).then(|| frame(units, start, Preceding(one.clone())));
        let after = (end != CurrentRow).then(|| frame(units, Following(one), end));
        let (before, after) = match (before, after) {
            (Some(before), Some(after)) => (before, after),
            (Some(window_frame), None) | (None, Some(window_frame)) => {
                return Self { window: WindowSpec { window_frame, ..self.window }, ..self }.rewritten();
            }
            (None, None) => return plan_err!("EXCLUDE leaves nothing of this frame. Widen it"),
        };
        let (pattern, names): (_, &[&str]) = match self.name.as_str() {
            "count" => ("(_1 + _2)", &["count"]),
            "sum" => ("coalesce(_1 + _2, _1, _2)", &["sum"]),
            "avg" => ("(CAST(coalesce(_1 + _2, _1, _2) AS DOUBLE) / nullif(_3 + _4, 0))", &["sum", "count"]),
            "min" => ("least(_1, _2)", &["min"]),
            "max" => ("greatest(_1, _2)", &["max"]),
            "list" | "array_agg" | "median" | "stddev" | "stddev_samp" | "stddev_pop" | "variance" | "var_samp"
            | "var_pop" => ("list_aggregate(list_concat(_1, _2), _3)", &["list"]),
            _ => return self.refuse_exclusion(),
        };
        let mut parts: Vec<_> =
            names.iter().flat_map(|name| [&before, &after].map(|part| self.over(name, part))).collect();
        parts.push(Expr::value(Value::SingleQuotedString(self.name)));
        expression(pattern, &parts)
    }

    /// Subtracts the current row, or in `RANGE` its group, from the count and the sum of the whole frame.
    fn less(self, units: WindowFrameUnits) -> Result<Expr> {
        let frames = [self.window.window_frame.clone(), frame(units, CurrentRow, CurrentRow)];
        let parts = ["count", "sum"].map(|name| frames.each_ref().map(|part| self.over(name, part))).concat();
        let pattern = match self.name.as_str() {
            "count" => "(_1 - _2)",
            "sum" => "CASE WHEN _1 > _2 THEN _3 - coalesce(_4, 0) END",
            _ => "(CAST(_3 - coalesce(_4, 0) AS DOUBLE) / nullif(_1 - _2, 0))",
        };
        expression(pattern, &parts)
    }
}
