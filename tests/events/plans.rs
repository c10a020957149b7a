//! How event functions are planned.

use crate::support::{assert_mentions, rows};
use crate::tracks::plans::{plan, with_file};

#[tokio::test(flavor = "multi_thread")]
async fn encounters_is_three_shuffles_with_no_sort_and_no_single_task() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_file(&folder).await;
    rows(&ctx, "SET datafusion.execution.batch_size = 10").await;
    let plan = plan(&ctx, "SELECT median_distance_km FROM encounters(clean(p))").await;
    let counts = ["Hash(", "SortExec", "CoalescePartitionsExec"].map(|part| plan.matches(part).count());
    assert_eq!(counts, [3, 0, 0], "{plan}");
    assert_mentions(&plan, &["Hash([id@", "Hash([tile@", "Hash([vessel_1_id@", "projection=[id, t, lon, lat]"]);
    assert!(!plan.contains("rank"), "{plan}");
}

#[tokio::test(flavor = "multi_thread")]
async fn reports_are_thinned_unless_they_are_counted() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_file(&folder).await;
    for (column, is_thinned) in [("median_distance_km", true), ("vessel_2_point_count", false)] {
        let plan = plan(&ctx, &format!("SELECT {column} FROM encounters(p)")).await;
        assert_eq!(plan.contains("ThinExec"), is_thinned, "{plan}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_window_reads_only_the_longest_gap_beyond_it() {
    let folder = tempfile::tempdir().unwrap();
    let sql =
        "FROM encounters(p, start_time => to_timestamp(70), end_time => to_timestamp(80), max_gap => '10 seconds')";
    let plan = plan(&with_file(&folder).await, sql).await;
    assert_mentions(plan.lines().last().unwrap(), &["predicate=t@1 >= 60000000000 AND t@1 <= 90000000000"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn filters_and_projections_reach_the_right_table() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_file(&folder).await;
    for (sql, positions) in [
        ("SELECT port FROM port_visits(p, p) WHERE id = 3 AND port <> 'x'", "projection=[id, t, lon, lat]"),
        ("SELECT place_port FROM nearest(p, p) WHERE id = 3 AND place_port <> 'x'", "projection=[id, lon, lat]"),
    ] {
        let plan = plan(&ctx, sql).await;
        let scans: Vec<&str> = plan.lines().filter(|line| line.contains("DataSourceExec")).collect();
        assert_mentions(scans[0], &[positions, "predicate=id@0 = 3"]);
        assert!(scans[1].contains("port") && !scans[1].contains("sog") && !scans[1].contains("predicate"), "{plan}");
    }
}
