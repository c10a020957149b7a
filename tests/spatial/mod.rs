//! Gathering rows into trips, against a plain sort.

use std::collections::BTreeMap;
use std::sync::Arc;

use proptest::prelude::*;
use wakeline::Trajectories;
use wakeline::datafusion::arrow::array::{
    ArrayRef, AsArray, Float64Array, Int64Array, RecordBatch, TimestampMicrosecondArray,
};
use wakeline::datafusion::arrow::datatypes::Int64Type;
use wakeline::datafusion::datasource::MemTable;
use wakeline::datafusion::prelude::SessionContext;

use crate::support::seeded;

/// An id, a time in microseconds, x and y.
type Report = (i64, i64, Option<f64>, f64);
/// The time and the bits of x and y, for each instant of each id.
type Trips = BTreeMap<i64, Vec<(i64, u64, u64)>>;

/// Mostly reports that fit a narrow run, and some that miss by their range, their precision or their sign.
fn report() -> impl Strategy<Value = Report> {
    let seconds = prop_oneof![20 => 0..20_i64, 10 => 0..4_294_967_296_i64, 1 => -2..0_i64, 1 => Just(4_294_967_296)];
    let time =
        (seconds, prop_oneof![30 => Just(0), 1 => 0..1_000_000_i64]).prop_map(|(s, micros)| s * 1_000_000 + micros);
    let decimal = (-2_200_000_000..2_200_000_000_i64).prop_map(|steps| format!("{steps}e-7").parse().unwrap());
    let coordinate = prop_oneof![60 => decimal, 1 => -1e3..1e3_f64, 1 => -1e300..1e300_f64, 1 => Just(-0.0)];
    (0..3_i64, time, prop::option::weighted(0.9, coordinate.clone()), coordinate)
}

fn plainly(reports: &[Report]) -> Trips {
    let mut known: Vec<_> = reports.iter().filter_map(|&(id, t, x, y)| Some((id, t, x?, y))).collect();
    known.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)).then(a.3.total_cmp(&b.3)));
    known.dedup_by_key(|&mut (id, t, ..)| (id, t));
    let mut trips = Trips::new();
    for (id, t, x, y) in known {
        trips.entry(id).or_default().push((t, x.to_bits(), y.to_bits()));
    }
    trips
}

fn batch(reports: &[Report]) -> RecordBatch {
    let columns: [(&str, ArrayRef, bool); 4] = [
        ("id", Arc::new(Int64Array::from_iter_values(reports.iter().map(|report| report.0))), false),
        ("t", Arc::new(TimestampMicrosecondArray::from_iter_values(reports.iter().map(|report| report.1))), false),
        ("x", Arc::new(Float64Array::from_iter(reports.iter().map(|report| report.2))), true),
        ("y", Arc::new(Float64Array::from_iter_values(reports.iter().map(|report| report.3))), false),
    ];
    RecordBatch::try_from_iter_with_nullable(columns).unwrap()
}

async fn gathered(ctx: &SessionContext, sql: &str) -> Trips {
    let mut all = Trips::new();
    for batch in ctx.sql(sql).await.unwrap().collect().await.unwrap() {
        let trips = Trajectories::try_new(batch.column(1)).unwrap();
        for (row, &id) in batch.column(0).as_primitive::<Int64Type>().values().iter().enumerate() {
            let Some(trip) = trips.get(row).unwrap() else { continue };
            let instants = trip.times().iter().zip(trip.x()).zip(trip.y());
            all.insert(id, instants.map(|((&t, x), y)| (t, x.to_bits(), y.to_bits())).collect());
        }
    }
    all
}

#[test]
fn trips_keep_every_bit_of_their_reports() {
    let (runtime, ctx) = (tokio::runtime::Runtime::new().unwrap(), wakeline::session().unwrap());
    let queries = [
        "SELECT id, tgeompoint_agg(x, y, t) FROM reports GROUP BY id",
        "SELECT DISTINCT ON (id) id, tgeompoint_agg(x, y, t) OVER (PARTITION BY id) FROM reports",
    ];
    let partitions = prop::collection::vec(prop::collection::vec(report(), 0..10), 1..4);
    let outcome = seeded(80).run(&partitions, |partitions| {
        let batches = partitions.iter().map(|reports| reports.chunks(4).map(batch).collect()).collect();
        ctx.deregister_table("reports").unwrap();
        ctx.register_table("reports", Arc::new(MemTable::try_new(batch(&[]).schema(), batches).unwrap())).unwrap();
        for sql in queries {
            prop_assert_eq!(runtime.block_on(gathered(&ctx, sql)), plainly(&partitions.concat()), "{}", sql);
        }
        Ok(())
    });
    outcome.unwrap();
}
