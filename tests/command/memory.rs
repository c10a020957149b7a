//! Trips within a memory limit.

use std::num::NonZeroUsize;

use wakeline::Limits;

use crate::support::{assert_mentions, error, rows};

#[tokio::test(flavor = "multi_thread")]
async fn trips_that_do_not_fit_are_built_from_sorted_rows() {
    let folder = tempfile::tempdir().unwrap();
    let (file, spills) = (folder.path().join("a.parquet"), folder.path().join("spills"));
    // A thousand ships, each of which goes east along the equator for 999 thousandths of a degree: 111,084 m.
    let positions = "SELECT value % 1000 AS id, to_timestamp(value / 1000) AS t, value / 1000 * 1e-3 AS lon, 0.0 AS lat FROM range(1000000)";
    rows(&wakeline::session().unwrap(), &format!("COPY ({positions}) TO '{}'", file.display())).await;
    let query = format!(
        "SELECT count(*), round(min(m)), round(max(m)) FROM (
           SELECT haversine_length(tgeogpoint_agg(lon, lat, t)) AS m FROM read_positions('{}') GROUP BY id)",
        file.display()
    );
    let within = |bytes| {
        let limits = Limits::default().threads(NonZeroUsize::new(2).unwrap()).memory_bytes(bytes).temp_dir(&spills);
        wakeline::session_with(&limits).unwrap()
    };
    assert_eq!(rows(&within(64 << 20), &query).await, [["1000", "111084.0", "111084.0"]]);
    assert_mentions(&rows(&within(64 << 20), &format!("EXPLAIN {query}")).await[1][1], &["ordering_mode=Sorted"]);
    assert_mentions(&error(&within(1 << 20), &query).await, &["memory"]);
}
