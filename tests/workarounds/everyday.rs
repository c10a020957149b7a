//! The bugs that everyday expressions meet.

use wakeline::datafusion::prelude::SessionContext;

use super::upstream_answer;

#[tokio::test]
async fn interval_order() {
    let answer = upstream_answer(&SessionContext::new(), "SELECT INTERVAL '25 hours' > INTERVAL '1 day'").await;
    assert_eq!(answer.unwrap(), "false");
}

#[tokio::test]
async fn eager_branches() {
    for sql in [
        "SELECT count(*) FROM range(3) b(n) WHERE CASE WHEN n <> 0 THEN 10 / n > 6 ELSE true END",
        "SELECT count(*) FROM range(5) a(x) JOIN range(3) b(n) ON a.x > CASE WHEN a.x > b.n AND b.n <> 0 THEN 2 / b.n END",
    ] {
        let error = upstream_answer(&SessionContext::new(), sql).await.unwrap_err();
        assert!(error.to_string().contains("Divide by zero"), "{sql}: {error}");
    }
}

#[tokio::test]
async fn sliding_variances() {
    let sql = "SELECT stddev(x) OVER (ORDER BY i ROWS 1 PRECEDING)
        FROM (VALUES (1, 10.1), (2, 0.2), (3, 17.3), (4, 0.0), (5, 0.0)) t(i, x) ORDER BY i DESC LIMIT 1";
    assert_eq!(upstream_answer(&SessionContext::new(), sql).await.unwrap(), "NaN");
}
