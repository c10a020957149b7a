//! DataFusion's operators that outgrow the memory limit, or cannot be cancelled.

use std::sync::Arc;

use futures::{FutureExt, StreamExt};
use wakeline::datafusion::execution::memory_pool::{FairSpillPool, MemoryConsumer, MemoryPool};
use wakeline::datafusion::execution::runtime_env::RuntimeEnvBuilder;
use wakeline::datafusion::prelude::{SessionConfig, SessionContext};

use super::upstream_answer;
use crate::support::assert_mentions;

fn within(threads: usize, bytes: usize) -> SessionContext {
    let runtime = RuntimeEnvBuilder::new().with_memory_pool(Arc::new(FairSpillPool::new(bytes))).build_arc().unwrap();
    SessionContext::new_with_config_rt(SessionConfig::new().with_target_partitions(threads), runtime)
}

/// The size of the largest batch that a query gives within 1 MB.
async fn largest_batch(sql: &str) -> usize {
    let batches = within(1, 1 << 20).sql(sql).await.unwrap().collect().await.unwrap();
    batches.iter().map(|batch| batch.get_array_memory_size()).max().unwrap()
}

#[tokio::test]
async fn unbounded_joins() {
    let sql = "SELECT count(*) FROM range(1000000) a JOIN range(1000000) b ON a.value = b.value";
    let error = upstream_answer(&within(1, 1 << 20), sql).await.unwrap_err();
    assert_mentions(&error.to_string(), &["Resources exhausted", "HashJoinInput"]);
    let sql = "SELECT list FROM (SELECT range(value + 1000) AS list FROM range(1)), range(1000)";
    assert!(largest_batch(sql).await >= 8_000_000);
}

#[tokio::test]
async fn failing_sorts() {
    let sql = "SELECT value FROM range(1000000) ORDER BY value % 1000, value";
    let error = upstream_answer(&within(8, 8 << 20), sql).await.unwrap_err();
    assert_mentions(&error.to_string(), &["Resources exhausted", "ExternalSorter"]);
}

#[tokio::test]
async fn failing_merges() {
    let ctx = within(2, 1 << 20);
    let sql = "SELECT value, range(value % 7 + 1000) FROM (SELECT value FROM range(2000) UNION ALL SELECT value FROM range(2000)) ORDER BY value";
    let error = upstream_answer(&ctx, sql).await.map(drop).unwrap_err();
    assert_mentions(&error.to_string(), &["Resources exhausted", "SortPreservingMergeExec"]);
}

#[tokio::test]
async fn failing_aggregates() {
    let sql = "SELECT count(*) FROM (SELECT DISTINCT 'the number ' || (value * 7919 % 30000) FROM range(30000))";
    let error = upstream_answer(&within(1, 300 << 10), sql).await.unwrap_err();
    assert_mentions(&error.to_string(), &["Resources exhausted", "AggregateStream"]);
}

#[tokio::test]
async fn unnest_copies() {
    let sql = "SELECT unnest(range(1000)), list FROM (SELECT range(value + 1000) AS list FROM range(1))";
    assert!(largest_batch(sql).await >= 8_000_000);
}

#[tokio::test]
async fn regrown_batches() {
    // The lists come one to a batch, and the filter joins them.
    let sql = "SELECT list FROM (SELECT range(n + 1000) AS list
                                 FROM (SELECT value AS n FROM range(1000)), range(1) LIMIT 1000)
               WHERE cardinality(list) > 0";
    assert!(largest_batch(sql).await >= 8_000_000);
}

#[tokio::test]
async fn whole_input_windows() {
    let sql = "SELECT sum(value) OVER (PARTITION BY value / 10) FROM range(100000)";
    let batches = within(1, 1 << 30).sql(sql).await.unwrap().collect().await.unwrap();
    assert_eq!(batches.iter().map(|batch| batch.num_rows()).collect::<Vec<_>>(), [100_000]);
}

#[tokio::test]
async fn late_cancelling() {
    let query = within(1, 1 << 30).sql("SELECT value % 50000 FROM range(50000) GROUP BY 1").await.unwrap();
    let mut batches = query.execute_stream().await.unwrap();
    batches.next().await.unwrap().unwrap();
    for _ in 0..3 {
        std::thread::sleep(std::time::Duration::from_millis(100));
        assert!(batches.next().now_or_never().is_some_and(|batch| batch.is_some()));
    }
}

/// All 2,000 medians come from one poll, in which nothing can stop them.
#[tokio::test]
async fn slow_frames() {
    let sql = "SELECT median(value) OVER (ORDER BY value ROWS BETWEEN 1000 PRECEDING AND CURRENT ROW) FROM range(2000)";
    let mut batches = within(1, 1 << 30).sql(sql).await.unwrap().execute_stream().await.unwrap();
    let first = tokio::task::unconstrained(batches.next()).now_or_never().flatten().unwrap().unwrap();
    assert_eq!(first.num_rows(), 2000);
}

#[test]
fn crowded_pool() {
    let pool: Arc<dyn MemoryPool> = Arc::new(FairSpillPool::new(1000));
    let sort = MemoryConsumer::new("sort").with_can_spill(true).register(&pool);
    sort.try_grow(1000).unwrap();
    let error = MemoryConsumer::new("merge").register(&pool).try_grow(1).unwrap_err();
    assert_mentions(&error.to_string(), &["Resources exhausted", "merge"]);
}
