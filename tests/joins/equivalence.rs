//! The rule changes no answer, whatever the condition, the join type and the strategy.

use wakeline::Limits;
use wakeline::datafusion::physical_plan::{collect, displayable};
use wakeline::datafusion::prelude::SessionContext;

use super::world;
use crate::support::rows;

/// Inner, left, right, full, semi, anti and mark joins.
const JOINS: [&str; 7] = [
    "SELECT a.id, b.id FROM a, b WHERE ?",
    "SELECT a.id, b.id FROM a LEFT JOIN b ON ?",
    "SELECT a.id, b.id FROM a RIGHT JOIN b ON ?",
    "SELECT a.id, b.id FROM a FULL JOIN b ON ?",
    "SELECT a.id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE ?)",
    "SELECT a.id FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE ?)",
    "SELECT a.id FROM a WHERE a.id < 3 OR EXISTS (SELECT 1 FROM b WHERE ?)",
];
const HAVERSINE: &str = "haversine(a.lat, a.lon, b.lat, b.lon)";
const HALF_A_MINUTE: &str = "b.t BETWEEN a.t - INTERVAL '30 seconds' AND a.t + INTERVAL '30 seconds'";

/// The same two tables in a session without the rule, and in one for each way to run a join.
struct Sessions {
    plain: SessionContext,
    with_rule: [(&'static str, SessionContext); 3],
}

impl Sessions {
    /// `WAKELINE_SEED` draws other tables.
    async fn new(seed: u64) -> Self {
        let seed = 2 * (seed + 100 * std::env::var("WAKELINE_SEED").map_or(0, |seed| seed.parse::<u64>().unwrap()));
        let tables = [("a", world::table(seed).await), ("b", world::table(seed + 1).await)];
        let session = async |limits: Limits, setting: &str| {
            let ctx = wakeline::session_with(&limits.threads(3.try_into().unwrap())).unwrap();
            for (name, table) in &tables {
                ctx.register_table(*name, table.clone()).unwrap();
            }
            rows(&ctx, &format!("SET {setting}")).await;
            ctx
        };
        let spilling = session(Limits::default().memory_bytes(1), "wakeline.broadcast_rows = 0").await;
        rows(&spilling, "SET datafusion.execution.batch_size = 8").await;
        Self {
            plain: session(Limits::default(), "wakeline.spatiotemporal = false").await,
            with_rule: [
                ("broadcast", session(Limits::default(), "wakeline.broadcast_rows = 1000000").await),
                ("tiles", session(Limits::default(), "wakeline.broadcast_rows = 0").await),
                ("spilling", spilling),
            ],
        }
    }

    /// Compares one query's rows, and gives their number.
    async fn compare(&self, sql: &str, is_rewritten: bool) -> usize {
        let (plan, expected) = run(&self.plain, sql).await;
        assert!(!plan.contains("Spatiotemporal"), "{plan}");
        // A join that is not rewritten is an ordinary one, which has tests of its own.
        for (way, ctx) in &self.with_rule[..if is_rewritten { 3 } else { 1 }] {
            let (plan, found) = run(ctx, sql).await;
            assert_eq!(plan.contains("SpatiotemporalJoin"), is_rewritten, "{sql}\n{plan}");
            assert_eq!(found, expected, "{way}: {sql}\n{plan}");
        }
        expected.len()
    }

    /// The first condition is tried in every type of join, and each other in an inner join and one more.
    async fn compare_joins(&self, conditions: &[&str]) {
        for (number, condition) in conditions.iter().enumerate() {
            let pairs = self.compare(&JOINS[0].replace('?', condition), true).await;
            assert!(pairs > 0, "no pair has {condition}");
            for (_, join) in (0..).zip(&JOINS[1..]).filter(|(at, _)| number == 0 || *at == (number - 1) % 6) {
                self.compare(&join.replace('?', condition), true).await;
            }
        }
    }
}

/// A query's plan, and its rows of ids in order.
async fn run(ctx: &SessionContext, sql: &str) -> (String, Vec<Vec<Option<i64>>>) {
    use wakeline::datafusion::arrow::array::{Array, ArrayRef, AsArray};
    use wakeline::datafusion::arrow::datatypes::Int64Type;
    let outcome = async {
        let plan = wakeline::sql(ctx, sql).await?.create_physical_plan().await?;
        let text = displayable(plan.as_ref()).indent(false).to_string();
        collect(plan, ctx.task_ctx()).await.map(|batches| (text, batches))
    };
    let (plan, batches) = outcome.await.unwrap_or_else(|error| panic!("{sql}\n{error}"));
    let id = |ids: &ArrayRef, row| ids.is_valid(row).then(|| ids.as_primitive::<Int64Type>().value(row));
    let mut found: Vec<Vec<_>> = Vec::new();
    for batch in batches {
        found.extend((0..batch.num_rows()).map(|row| batch.columns().iter().map(|ids| id(ids, row)).collect()));
    }
    found.sort();
    (plan, found)
}

#[tokio::test]
async fn points_within_a_distance() {
    let conditions = [
        &format!("{HAVERSINE} <= 500 AND {HALF_A_MINUTE}"),
        &format!("900 > {HAVERSINE} AND a.t = b.t"),
        &format!("{HAVERSINE} / 1852 < 1 AND a.id < b.id AND a.k = b.k"),
        &format!("{HAVERSINE} <= 1000 AND b.t > a.t AND b.t - a.t < INTERVAL '45 seconds'"),
        &format!("{HAVERSINE} <= 2000 AND abs(date_part('epoch', a.t) - date_part('epoch', b.t)) <= 15"),
        &format!("{HAVERSINE} * 0.001 <= 2 AND abs(extract(epoch FROM a.t - b.t)) <= 15"),
        &format!("{HAVERSINE} <= 900::decimal(5, 1) AND extract(epoch FROM b.t - a.t) BETWEEN 15 AND 30.5"),
        &format!("{HAVERSINE} <= 19000000"),
        "ST_DistanceSphere(ST_Point(b.lon, b.lat), ST_Point(a.lon, a.lat)) <= 500",
        "ST_DWithin(ST_Point(a.lon, a.lat), ST_Point(b.lon, b.lat), 0.0078125)",
        "ST_Distance(ST_Point(a.lon, a.lat), ST_Point(b.lon, b.lat)) < 0.0078125",
    ];
    Sessions::new(1).await.compare_joins(&conditions).await;
}

#[tokio::test]
async fn geometries_within_a_distance_and_distances_from_a_column() {
    let conditions = [
        &format!("{HAVERSINE} <= b.metres AND {HALF_A_MINUTE}"),
        &format!("{HAVERSINE} < a.metres"),
        "ST_DistanceSphere(a.point, b.point) <= 500",
        "ST_DistanceSphere(ST_Point(a.lon, a.lat), b.line) <= 300",
        "ST_DWithin(a.area, b.point, 0.00390625)",
        "ST_DWithin(a.line, b.line, a.metres / 100000)",
    ];
    Sessions::new(2).await.compare_joins(&conditions).await;
}

#[tokio::test]
async fn points_in_areas() {
    let conditions = [
        "ST_Contains(b.area, ST_Point(a.lon, a.lat))",
        "ST_Contains(a.area, ST_Point(b.lon, b.lat))",
        "ST_Within(a.point, b.area) AND a.k = b.k",
        &format!("ST_Intersects(ST_Point(a.lon, a.lat), b.area) AND {HALF_A_MINUTE}"),
        "ST_Covers(a.area_text, b.point)",
        "ST_Intersects(a.area, b.line)",
    ];
    Sessions::new(3).await.compare_joins(&conditions).await;
}

#[tokio::test]
async fn trips_against_trips_and_areas() {
    let conditions = [
        "eDwithin(a.trip, b.trip, 500)",
        "nearestApproachDistance(a.trip, b.trip) <= 300 AND a.id < b.id",
        "eDwithin(a.path, b.path, 0.00390625)",
        "eIntersects(a.trip, b.area)",
        "eIntersects(a.area, b.path)",
        "eDwithin(a.trip, b.point, 500) AND b.lat <= 90",
        "eDwithin(a.path, b.line, 0.00390625)",
    ];
    Sessions::new(4).await.compare_joins(&conditions).await;
}

#[tokio::test]
async fn overlaps() {
    let conditions = [
        "a.span && b.span",
        "a.box && b.box",
        "a.trip && b.trip",
        "a.path && b.area",
        "a.numbers && b.numbers AND a.k = b.k",
        "a.t <@ b.span",
        "a.speed && b.trip",
        "a.box @> ST_Point(b.lon, b.lat)",
        "a.numbers @> b.lon",
        &format!("a.area && b.line AND {HALF_A_MINUTE}"),
    ];
    Sessions::new(5).await.compare_joins(&conditions).await;
}

#[tokio::test]
async fn odd_distances_and_unknown_conditions() {
    let sessions = Sessions::new(6).await;
    for (condition, is_rewritten) in [
        (format!("{HAVERSINE} <= 0"), true),
        (format!("{HAVERSINE} < 0"), true),
        (format!("{HAVERSINE} <= -5"), true),
        ("ST_DWithin(a.point, b.area, 0)".into(), true),
        ("eDwithin(a.path, b.path, -1)".into(), true),
        (format!("{HAVERSINE} <= NULL"), false),
        (format!("{HAVERSINE} <= 'NaN'::double"), false),
        (format!("{HAVERSINE} > 500"), false),
        (format!("{HAVERSINE} <= 500 OR a.id = b.id"), false),
        ("haversine(a.lat, b.lon, b.lat, a.lon) <= 500".into(), false),
    ] {
        sessions.compare(&JOINS[1].replace('?', &condition), is_rewritten).await;
    }
}

#[tokio::test]
async fn filters_against_constants() {
    let sessions = Sessions::new(7).await;
    for filter in [
        "haversine(lat, lon, 2, 2) <= 900",
        "haversine(lat, lon, -16, 180) BETWEEN 1 AND 900",
        "haversine(89.999, 30, lat, lon) < 900 OR haversine(-16, -179.999, lat, lon) < 900",
        "ST_DistanceSphere(ST_Point(lon, lat), 'LINESTRING(-90 80, 90 80)') < 900",
        "ST_DWithin(ST_Point(lon, lat), ST_Point(2, 2), 0.0078125)",
        "ST_Intersects(ST_MakeEnvelope(-120, 2, 2, 90), ST_Point(lon, lat))",
        "t <@ tstzspan '(2024-05-03 23:59:45, 2024-05-04 00:00:15]'",
        "stbox 'STBOX X((2,0),(12,40))' && ST_Point(lon, lat)",
    ] {
        assert!(sessions.compare(&format!("SELECT id FROM a WHERE {filter}"), false).await > 0, "{filter}");
    }
}
