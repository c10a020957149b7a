//! Functions that take more memory than they should, or than they may.

use wakeline::datafusion::execution::runtime_env::RuntimeEnvBuilder;
use wakeline::datafusion::prelude::{SessionConfig, SessionContext};

use super::upstream_answer;

fn limited_to(bytes: usize) -> SessionContext {
    let runtime = RuntimeEnvBuilder::new().with_memory_limit(bytes, 1.0).build_arc().unwrap();
    SessionContext::new_with_config_rt(SessionConfig::new().with_target_partitions(2), runtime)
}

#[tokio::test]
async fn ordered_array_agg() {
    let sql = "SELECT array_agg(named_struct('n', [value]) ORDER BY value) \
               FROM generate_series(1, 20000) GROUP BY value / 500";
    let error = upstream_answer(&limited_to(100 << 20), sql).await.expect_err("it now fits").to_string();
    assert!(error.contains("Resources exhausted"), "{error}");
}

#[tokio::test]
async fn uncounted_results() {
    let answer = upstream_answer(&limited_to(1 << 20), "SELECT cardinality(range(1000000))").await;
    assert_eq!(answer.unwrap(), "1000000");
}
