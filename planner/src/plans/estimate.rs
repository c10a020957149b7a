//! How much a plan has to do.

use datafusion::common::Result;
use datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};

use super::exec::Plan;

/// The rows that a plan is expected to give, if DataFusion has an estimate.
pub(crate) fn estimated_rows(plan: &Plan) -> Result<Option<usize>> {
    Ok(StatisticsContext::new().compute(plan.as_ref(), &StatisticsArgs::new())?.num_rows.get_value().copied())
}

/// The rows that a plan reads. Estimates of what its filters keep are too rough to use.
pub fn rows_scanned(plan: &Plan) -> Result<usize> {
    if plan.children().is_empty() {
        return Ok(estimated_rows(plan)?.unwrap_or(0));
    }
    plan.children().into_iter().map(rows_scanned).sum()
}
