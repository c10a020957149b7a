//! What DataFusion's encoding leaves out of its own nodes, and without which they fail or give other answers.

use std::sync::Arc;

use datafusion::common::{Result, internal_datafusion_err, internal_err};
use datafusion::datasource::physical_plan::{CsvSource, FileScanConfig};
use datafusion::datasource::source::DataSourceExec;
use datafusion::logical_expr::{ReversedUDWF, WindowUDF};
use datafusion::physical_expr::window::SlidingAggregateWindowExpr;
use datafusion::physical_plan::windows::{
    BoundedWindowAggExec, PlainAggregateWindowExpr, StandardWindowExpr, WindowAggExec, WindowExpr, WindowUDFExpr,
    create_udwf_window_expr,
};
use serde::{Deserialize, Serialize};
use wakeline_planner::exec::Plan;

#[derive(Serialize, Deserialize)]
pub enum Omitted {
    Scan {
        compression: String,
        csv_terminator: Option<u8>,
        preserves_order: bool,
    },
    /// One for each function of a window node.
    Window(Vec<WindowFlags>),
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct WindowFlags {
    /// Its input is sorted the other way, so that `lag` must look ahead.
    is_reversed: bool,
    ignores_nulls: bool,
}

impl Omitted {
    pub fn of(plan: &Plan) -> Result<Option<Self>> {
        if let Some(scan) = file_scan(plan) {
            let compression = scan.file_compression_type.get_variant().to_string();
            let csv_terminator = scan.file_source.downcast_ref::<CsvSource>().and_then(CsvSource::terminator);
            let is_plain = !scan.file_compression_type.is_compressed() && csv_terminator.is_none();
            let preserves_order = scan.preserve_order;
            return Ok((!is_plain || preserves_order).then_some(Self::Scan {
                compression,
                csv_terminator,
                preserves_order,
            }));
        }
        let flags = window_functions(plan).iter().map(WindowFlags::of).collect::<Result<Vec<_>>>()?;
        Ok(flags.iter().any(|flags| *flags != WindowFlags::default()).then_some(Self::Window(flags)))
    }

    /// Completes the node that DataFusion decoded.
    pub fn restore(self, plan: Plan) -> Result<Plan> {
        let mismatch = || internal_datafusion_err!("{} is not the node that was encoded", plan.name());
        match self {
            Self::Scan { compression, csv_terminator, preserves_order } => {
                let mut scan = file_scan(&plan).ok_or_else(mismatch)?.clone();
                scan.file_compression_type = compression.parse()?;
                scan.preserve_order = preserves_order;
                if let Some(csv) = scan.file_source.downcast_ref::<CsvSource>() {
                    scan.file_source = Arc::new(csv.with_terminator(csv_terminator));
                }
                Ok(DataSourceExec::from_data_source(scan))
            }
            Self::Window(flags) => {
                let input = Arc::clone(plan.children().pop().ok_or_else(mismatch)?);
                let functions = window_functions(&plan).iter().zip(flags);
                let functions = functions.map(|(function, flags)| flags.restore(function, &input));
                let functions = functions.collect::<Result<Vec<_>>>()?;
                if let Some(window) = plan.downcast_ref::<BoundedWindowAggExec>() {
                    let (mode, is_keyed) = (window.input_order_mode.clone(), !window.partition_keys().is_empty());
                    return Ok(Arc::new(BoundedWindowAggExec::try_new(functions, input, mode, is_keyed)?));
                }
                let is_keyed = !plan.downcast_ref::<WindowAggExec>().ok_or_else(mismatch)?.partition_keys().is_empty();
                Ok(Arc::new(WindowAggExec::try_new(functions, input, is_keyed)?))
            }
        }
    }
}

impl WindowFlags {
    /// The flags are private, and show only at the end of the debug text.
    fn of(function: &Arc<dyn WindowExpr>) -> Result<Self> {
        let Some(call) = udf_call(function) else { return Ok(Self::default()) };
        let text = format!("{call:?}");
        for (is_reversed, ignores_nulls) in [(false, false), (false, true), (true, false), (true, true)] {
            if text.ends_with(&format!("is_reversed: {is_reversed}, ignore_nulls: {ignores_nulls} }}")) {
                return Ok(Self { is_reversed, ignores_nulls });
            }
        }
        internal_err!("cannot tell how {} treats nulls and order", function.name())
    }

    fn restore(self, function: &Arc<dyn WindowExpr>, input: &Plan) -> Result<Arc<dyn WindowExpr>> {
        let Some(call) = udf_call(function) else { return Ok(Arc::clone(function)) };
        let make = |udf: &Arc<WindowUDF>| {
            create_udwf_window_expr(udf, call.args(), &input.schema(), function.name().into(), self.ignores_nulls)
        };
        let restored = match call.fun().reverse_expr() {
            // Reversing the opposite function is the only way to set the flag.
            ReversedUDWF::Reversed(opposite) if self.is_reversed => make(&opposite)?.reverse_expr(),
            _ => Some(make(call.fun())?),
        };
        let restored = restored.ok_or_else(|| internal_datafusion_err!("cannot reverse {}", function.name()))?;
        let frame = Arc::clone(function.get_window_frame());
        Ok(Arc::new(StandardWindowExpr::new(restored, function.partition_by(), function.order_by(), frame)))
    }
}

/// Whether a node has a window aggregate with `FILTER`. The filter is private, so it cannot travel at all.
pub fn has_window_filter(plan: &Plan) -> bool {
    window_functions(plan).iter().any(|function| {
        let kind = function.as_any();
        (kind.is::<PlainAggregateWindowExpr>() || kind.is::<SlidingAggregateWindowExpr>())
            && !format!("{function:?}").ends_with("filter: None }")
    })
}

/// The functions of a window node, and none for any other node.
pub fn window_functions(plan: &Plan) -> &[Arc<dyn WindowExpr>] {
    let bounded = plan.downcast_ref::<BoundedWindowAggExec>().map(BoundedWindowAggExec::window_expr);
    bounded.or_else(|| plan.downcast_ref::<WindowAggExec>().map(WindowAggExec::window_expr)).unwrap_or_default()
}

pub fn file_scan(plan: &Plan) -> Option<&FileScanConfig> {
    plan.downcast_ref::<DataSourceExec>()?.data_source().downcast_ref()
}

fn udf_call(function: &Arc<dyn WindowExpr>) -> Option<&WindowUDFExpr> {
    function.as_any().downcast_ref::<StandardWindowExpr>()?.get_standard_func_expr().as_any().downcast_ref()
}
