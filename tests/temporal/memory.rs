//! Functions under a memory limit.

use wakeline::Limits;
use wakeline::datafusion::prelude::SessionContext;

use crate::support::{assert_mentions, error, rows};

fn limited_to(megabytes: usize) -> SessionContext {
    wakeline::session_with(&Limits::default().threads(2.try_into().unwrap()).memory_bytes(megabytes << 20)).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn ordered_instants_take_under_215_bytes_each() {
    // That is 10 million in 2 GB. The track zigzags, so every instant is kept.
    let (ctx, count) = (limited_to(20), 96_000);
    let trip = "tgeogpointSeq(array_agg(tgeogpoint(ST_Point(n / 1e4, n % 2), to_timestamp(n)) ORDER BY n))";
    // The first key is known to come in order, and the others are not.
    for groups in ["", "GROUP BY n < 0", "GROUP BY n % 2 = 7", "GROUP BY n % 101"] {
        let trips = format!("SELECT {trip} AS trip FROM generate_series({count}, 1, -1) AS g(n) {groups}");
        let total = rows(&ctx, &format!("SELECT sum(numInstants(trip)) FROM ({trips})")).await;
        assert_eq!(total, [[count.to_string()]], "{groups}");
    }
}

#[tokio::test]
async fn one_wrong_date_is_refused_by_name() {
    let ctx = limited_to(100);
    let trip =
        "tgeompoint '[POINT(0 0)@1970-01-01 00:00:01, POINT(1 0)@2024-05-04 10:00, POINT(1 1)@2024-05-04 10:05]'";
    for call in ["timeSplit(trip", "tsample(trip", "tprecision(trip", "spaceTimeSplit(trip, 10"] {
        let message = error(&ctx, &format!("SELECT {call}, interval '1 minute') FROM (SELECT {trip} AS trip)")).await;
        assert_mentions(&message, &["1970-01-01 00:00:01+00 and 2024-05-04 10:00:00+00", "--memory-limit"]);
    }
    let series = "generate_series(t, timestamp '2024-05-04', interval '1 minute')";
    let times = "(VALUES (timestamp '2024-05-03'), (timestamp '1970-01-01'), (NULL)) AS v(t)";
    let message = error(&ctx, &format!("SELECT {series} FROM {times}")).await;
    assert_mentions(&message, &["generate_series(1970-01-01T00:00:00, ", "--memory-limit"]);
    assert_eq!(ctx.runtime_env().memory_pool.reserved(), 0);
}

#[tokio::test]
async fn whatever_multiplies_its_input_is_refused_beyond_the_limit() {
    let ctx = limited_to(10);
    let long_trip = "(SELECT tgeompoint_agg(n, n % 2, to_timestamp(n)) FROM generate_series(1, 2000) AS g(n))";
    for (call, cause) in [
        ("range(100000000)", "range(100000000) would make 762.9 MB"),
        ("range(0, -100000000, -1)", "would make 762.9 MB"),
        ("range(date '0001-01-01', date '9999-01-01', interval '1 day')", "range(0001-01-01, 9999-01-01"),
        ("repeat('abcd', value * 1000)", "repeat(abcd, 8000000)"),
        ("list_repeat(value, 10000)", "batch of 8000 rows"),
        ("array_resize([1], 100000000)", "would make 762.9 MB"),
        ("lpad('a', 10000 + value)", "lpad(a, 18000)"),
        ("rpad('a', 10000 + value)", "rpad(a, 18000)"),
        ("spaceSplit(tgeompoint '[POINT(0 0)@2024-05-04, POINT(1e5 0)@2024-05-05]', 1)", "from (0 0) to (100000 0)"),
        // Each row would fit alone.
        ("tsample(tfloat(value, tstzspan '[2024-05-04, 2024-05-05]'), '1 minute')", "tsample: "),
        (&format!("setSRID({long_trip}, value)"), "a batch of 8000 results"),
    ] {
        let message = error(&ctx, &format!("SELECT {call} FROM generate_series(1, 8000)")).await;
        assert_mentions(&message, &[cause, "memory"]);
    }
    let small = "cardinality(range(5, 1)), cardinality(range(NULL)), repeat('ab', -1), cardinality(range(100000))";
    assert_eq!(rows(&ctx, &format!("SELECT {small}")).await[0][3], "100000");
}
