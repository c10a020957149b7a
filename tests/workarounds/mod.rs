//! Tells when a file of `planner/src/workarounds/` can go.
//!
//! Each test runs a query on DataFusion alone and asserts the bug. When one fails after an upgrade, delete the workaround
//! of the same name, and the test. The right answers are checked in `tests/sql/`.

mod everyday;
mod memory_of_functions;
mod operators;
mod queries;

use wakeline::datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use wakeline::datafusion::error::Result;
use wakeline::datafusion::prelude::SessionContext;

/// What a session of plain DataFusion answers: cells joined by spaces, and rows by commas.
async fn upstream_answer(ctx: &SessionContext, sql: &str) -> Result<String> {
    let options = FormatOptions::new().with_null("NULL");
    let mut rows = Vec::new();
    for batch in ctx.sql(sql).await?.collect().await? {
        let columns = batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            rows.push(columns.iter().map(|column| column.value(row).to_string()).collect::<Vec<_>>().join(" "));
        }
    }
    Ok(rows.join(", "))
}
