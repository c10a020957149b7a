//! The bugs in how Arrow treats times and intervals.

use wakeline::datafusion::prelude::SessionContext;

use super::upstream_answer;

#[tokio::test]
async fn interval_order() {
    let answer = upstream_answer(&SessionContext::new(), "SELECT INTERVAL '25 hours' > INTERVAL '1 day'").await;
    assert_eq!(answer.unwrap(), "false");
}
