//! Track functions. What SQL alone can show is in `tests/sql/tracks`.

mod coverage;
mod examples;
mod jumps;
mod memory;
pub mod plans;

use std::num::NonZeroUsize;
use std::sync::Arc;

use wakeline::Limits;
use wakeline::datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, TimestampSecondArray};
use wakeline::datafusion::prelude::SessionContext;

/// One row of a made-up positions table.
#[derive(Debug, Clone, Copy)]
pub struct Report {
    pub id: i64,
    pub second: i64,
    pub lon: f64,
    pub lat: f64,
    /// Whatever the test needs to know of the row afterwards.
    pub tag: i64,
}

pub fn threads(count: usize) -> Limits {
    Limits::default().threads(NonZeroUsize::new(count).unwrap())
}

/// A session with these reports as the table `p`.
pub fn session_of(reports: &[Report], limits: &Limits) -> SessionContext {
    let integers = |value: fn(&Report) -> i64| Arc::new(reports.iter().map(value).collect::<Int64Array>()) as ArrayRef;
    let numbers = |value: fn(&Report) -> f64| Arc::new(reports.iter().map(value).collect::<Float64Array>()) as ArrayRef;
    let columns = [
        ("id", integers(|report| report.id)),
        ("t", Arc::new(TimestampSecondArray::from_iter_values(reports.iter().map(|report| report.second)))),
        ("lon", numbers(|report| report.lon)),
        ("lat", numbers(|report| report.lat)),
        ("tag", integers(|report| report.tag)),
    ];
    let ctx = wakeline::session_with(limits).unwrap();
    ctx.register_batch("p", RecordBatch::try_from_iter(columns).unwrap()).unwrap();
    ctx
}

/// The rows of a query whose columns are all numbers.
pub async fn numbers(ctx: &SessionContext, sql: &str) -> Vec<Vec<f64>> {
    let rows = crate::support::rows(ctx, sql).await;
    rows.iter().map(|row| row.iter().map(|cell| cell.parse().unwrap()).collect()).collect()
}
