//! What DataFusion's own parser takes, and the example that ships.

use wakeline::datafusion::prelude::SessionContext;

use crate::support;

async fn plain_sql_runs(ctx: &SessionContext, expression: &str) -> bool {
    let sql = format!(
        "SELECT {expression} FROM (SELECT '[1@2024-05-04, 3@2024-05-06]'::tfloat AS v, tbool('t@2024-05-04') AS b,
           CAST('[2024-05-04, 2024-05-05)' AS tstzspan) AS s, stbox('STBOX X((0,0),(1,1))') AS box)"
    );
    let ours = wakeline::sql(ctx, &sql).await.unwrap_or_else(|error| panic!("{expression}: {error}"));
    let expected = ours.collect().await.unwrap();
    let Ok(plain) = ctx.sql(&sql).await else { return false };
    plain.collect().await.is_ok_and(|found| found[0].columns() == expected[0].columns())
}

/// The lists are those of docs/temporal.md.
#[tokio::test]
async fn only_some_syntax_needs_our_parser() {
    let ctx = wakeline::session().unwrap();
    let plain = "v + 1; v - v; v * 2; v / 2; s + s; b & b; b | true; s && s; s @> s; s <@ s; v = v; v <> v; s < s; \
        box << box; box >> box; v #> 2; v #>> s; v::tbox; v::text; overlaps(v, s); s && v::tstzspan; \
        atTime(v, '2024-05-05')";
    let ours = "tint '1@2024-05-04'; v <-> v; v |=| v; s -|- s; v ~= v; ~b; box &< box; box &> box; box <<| box; \
        box |>> box; box &<| box; box |&> box; v <<# s; v &<# s; v #&> s; v #= 2; v #<> 2; v #< 2; v #<= 2; v #>= 2; \
        v ?= 2; v ?> 2; v %= 2; v %< 2; s @> s = true";
    let mut wrong = Vec::new();
    for (expressions, runs) in [(plain, true), (ours, false)] {
        for expression in expressions.split("; ") {
            if plain_sql_runs(&ctx, expression).await != runs {
                wrong.push(expression);
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:?}");
}

/// The counts and times come from DuckDB, and the numbers of instants from MEOS.
#[tokio::test(flavor = "multi_thread")]
async fn mobilityspark_example() {
    let ctx = wakeline::session().unwrap();
    let script = std::fs::read_to_string(support::root().join("examples/mobilityspark.sql")).unwrap();
    let script = script.replace("examples/data/noaa_new_york_week.csv.zst", &support::new_york_week());
    let (job, period) = script.split_once(';').unwrap();
    let lines: Vec<_> = support::rows(&ctx, job).await.iter().map(|row| row.join(" ")).collect();
    assert_eq!(
        lines,
        [
            "367531730 5670 5576 2020-12-01T15:52:55Z",
            "367782880 4147 4124 2020-12-01T09:01:28Z",
            "367791540 4106 4102 2020-12-01T09:37:40Z",
            "368130050 4091 4084 2020-12-01T10:44:04Z",
            "367415390 4088 4083 2020-12-01T10:00:02Z"
        ]
    );
    assert_eq!(support::rows(&ctx, period).await, [["(2019-09-08 00:00:00+00, 2023-08-07 13:10:49+00)"]]);
}
