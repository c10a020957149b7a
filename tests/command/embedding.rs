use wakeline::datafusion::arrow::datatypes::DataType;
use wakeline::datafusion::common::ScalarValue;
use wakeline::datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
use wakeline::datafusion::prelude::{SessionConfig, SessionContext, col};
use wakeline::{Trajectories, call};

use crate::support::{new_york_week, rows};

const POSITIONS: &str = "CREATE TABLE p AS SELECT id, lon, lat, to_timestamp(s) AS t \
                         FROM (VALUES (1, 1.0, 0.0, 36000), (1, 0.0, 0.0, 0)) v(id, lon, lat, s)";

#[tokio::test]
async fn extending_keeps_a_services_tables_functions_and_settings() {
    let own = SessionContext::new_with_config(SessionConfig::new().with_batch_size(77));
    own.sql(POSITIONS).await.unwrap();
    let answer = std::sync::Arc::new(|_: &[ColumnarValue]| Ok(ColumnarValue::Scalar(ScalarValue::from(42_i64))));
    own.register_udf(create_udf("speed", vec![DataType::Int64], DataType::Int64, Volatility::Immutable, answer));

    let ctx = wakeline::extend(own.state()).unwrap();
    assert_eq!(ctx.copied_config().batch_size(), 77);
    // One degree of the equator on a sphere of 6,371 km is 111,195 m.
    let sql = "SELECT speed(1), round(haversine_length(tgeogpoint_agg(lon, lat, t))) FROM p";
    assert_eq!(rows(&ctx, sql).await, [["42", "111195.0"]]);
    assert_eq!(rows(&ctx, "SELECT duration_s FROM fragments(p)").await.len(), 1);
}

#[tokio::test]
async fn functions_are_expressions_and_trips_have_a_typed_view() {
    let ctx = wakeline::session().unwrap();
    ctx.sql(POSITIONS).await.unwrap();
    let trip = call(&ctx, "tgeogpoint_agg", [col("lon"), col("lat"), col("t")]).unwrap();
    let batches = ctx.table("p").await.unwrap().aggregate(vec![], vec![trip]).unwrap().collect().await.unwrap();
    let trips = Trajectories::try_new(batches[0].column(0)).unwrap();
    let trip = trips.get(0).unwrap().unwrap();
    assert_eq!((trip.times(), trip.x(), trip.y()), (&[0, 36_000_000_000][..], &[0.0, 1.0][..], &[0.0, 0.0][..]));
    assert!(trips.get(1).is_err());
}

#[tokio::test]
async fn datafusions_own_sql_runs_a_bare_from() {
    let ctx = wakeline::session().unwrap();
    ctx.sql(POSITIONS).await.unwrap();
    for sql in ["FROM clean(p)", "FROM clean(p) ORDER BY t LIMIT 5"] {
        let result = ctx.sql(sql).await.unwrap();
        let batches = result.collect().await.unwrap();
        assert!(batches.iter().all(|batch| batch.num_columns() == 4), "{sql}");
        assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 2);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn one_session_serves_concurrent_queries() {
    let ctx = wakeline::session().unwrap();
    let queries = (1..=4).map(|limit| {
        let (ctx, sql) = (ctx.clone(), format!("SELECT id FROM read_positions('{}') LIMIT {limit}", new_york_week()));
        tokio::spawn(async move { ctx.sql(&sql).await?.count().await })
    });
    for (index, query) in queries.collect::<Vec<_>>().into_iter().enumerate() {
        assert_eq!(query.await.unwrap().unwrap(), index + 1);
    }
}
