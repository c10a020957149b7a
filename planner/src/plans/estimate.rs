//! How much a plan has to do.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};

/// The rows that a plan reads. Estimates of what its filters keep are too rough to use.
pub fn rows_scanned(plan: &Arc<dyn ExecutionPlan>) -> Result<usize> {
    if plan.children().is_empty() {
        let statistics = StatisticsContext::new().compute(plan.as_ref(), &StatisticsArgs::new())?;
        return Ok(statistics.num_rows.get_value().copied().unwrap_or(0));
    }
    plan.children().into_iter().map(rows_scanned).sum()
}
