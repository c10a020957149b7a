//! Seeded tables of shapes, crowded where an index or a tiling is most likely to go wrong.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use wakeline::datafusion::arrow::array::{
    ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
};
use wakeline::datafusion::datasource::MemTable;

const ROWS: usize = 48;
/// Coordinates are multiples of this, about 434 m, so that many pairs lie exactly on a bound or an edge.
const STEP: f64 = 1.0 / 256.0;
/// An edge between tiles of time.
const MIDNIGHT: i64 = 1_714_780_800;

/// A table with a column for each kind of shape, in two partitions of several batches.
pub async fn table(seed: u64) -> Arc<MemTable> {
    let ctx = wakeline::session().unwrap();
    ctx.register_batch("drawn", draw(&mut StdRng::seed_from_u64(seed))).unwrap();
    let sql = "SELECT *, ST_Point(lon, lat) AS point, ST_GeomFromText(area_text) AS area,
            ST_GeomFromText(line_text) AS line, tgeogpoint(trip_text) AS trip, tgeompoint(trip_text) AS path,
            tstzspan(span_text) AS span, stbox(tgeompoint(trip_text)) AS box, floatspan(range_text) AS numbers,
            tfloat(speed_text) AS speed
        FROM drawn";
    let rows = wakeline::sql(&ctx, sql).await.unwrap().collect().await.unwrap().remove(0);
    assert_eq!(rows.num_rows(), ROWS);
    let batches: Vec<_> = (0..ROWS).step_by(12).map(|first| rows.slice(first, 12)).collect();
    Arc::new(MemTable::try_new(rows.schema(), batches.chunks(2).map(<[_]>::to_vec).collect()).unwrap())
}

fn draw(rng: &mut StdRng) -> RecordBatch {
    // Tiles on the sphere are cubes, and 3,200 km north of the equator's plane is a face of those for 500 m.
    let sphere_edge = (12.0, (3200.0f64 / 6371.0).asin().to_degrees());
    let centres = [(2.0, 2.0), sphere_edge, (180.0, -16.0), (0.0, 90.0), (0.0, -90.0)];
    let centre = |row: usize| centres[row % centres.len()];
    let places: Vec<_> = (0..ROWS).map(|row| near(rng, centre(row))).collect();
    let mut floats = |usual: &dyn Fn(usize) -> f64, odd: &[Option<f64>]| -> ArrayRef {
        let value = |row| if rng.random_bool(0.08) { *odd.choose(rng).unwrap() } else { Some(usual(row)) };
        Arc::new((0..ROWS).map(value).collect::<Float64Array>())
    };
    let lon = floats(&|row| places[row].0, &[None, Some(f64::NAN), Some(f64::INFINITY), Some(362.0)]);
    let lat = floats(&|row| places[row].1, &[None, Some(f64::NAN), Some(91.0)]);
    let metres = floats(&|row| [700.0, 0.0, 300.0, 2e7, -1.0, 1500.0][row % 6], &[None, Some(f64::NAN)]);
    let keys: Int64Array = (0..ROWS).map(|_| Some(rng.random_range(0..2)).filter(|_| rng.random_bool(0.9))).collect();
    let times = (0..ROWS)
        .map(|_| Some((MIDNIGHT + 15 * rng.random_range(-2..=2)) * 1_000_000).filter(|_| rng.random_bool(0.9)));
    let times = times.collect::<TimestampMicrosecondArray>().with_timezone("UTC");
    let mut texts = |make: fn(&mut StdRng, (f64, f64)) -> String| -> ArrayRef {
        Arc::new((0..ROWS).map(|row| rng.random_bool(0.94).then(|| make(rng, centre(row)))).collect::<StringArray>())
    };
    RecordBatch::try_from_iter([
        ("id", Arc::new(Int64Array::from_iter_values(0..ROWS as i64)) as ArrayRef),
        ("k", Arc::new(keys)),
        ("t", Arc::new(times)),
        ("lon", lon),
        ("lat", lat),
        ("metres", metres),
        ("area_text", texts(area)),
        ("line_text", texts(line)),
        ("trip_text", texts(trip)),
        ("span_text", texts(|rng, _| span(rng, time))),
        ("range_text", texts(|rng, _| span(rng, |step| step.to_string()))),
        (
            "speed_text",
            texts(|rng, _| format!("[7@{}, 9@{}]", time(rng.random_range(-9..0)), time(rng.random_range(0..3)))),
        ),
    ])
    .unwrap()
}

/// A position a few steps from a centre. Beside a pole, it has any longitude.
fn near(rng: &mut StdRng, (lon, lat): (f64, f64)) -> (f64, f64) {
    let [east, north] = [(); 2].map(|()| f64::from(rng.random_range(-2..=2)) * STEP);
    if lat.abs() == 90.0 {
        return (f64::from(rng.random_range(-3..=3)) * 60.0, lat - north.abs().copysign(lat));
    }
    let is_western = lon + east > 180.0 || (lon + east == 180.0 && rng.random());
    (lon + east - if is_western { 360.0 } else { 0.0 }, lat + north)
}

fn area(rng: &mut StdRng, centre: (f64, f64)) -> String {
    let (x, y) = near(rng, centre);
    let ring = |x: f64, corners: &[(i32, i32)]| {
        let corner = |&(east, north): &(i32, i32)| {
            let (x, y) = (x + f64::from(east) * STEP, y + f64::from(north) * STEP);
            format!("{} {}", x.clamp(-180.0, 180.0), y.clamp(-90.0, 90.0))
        };
        format!("({})", corners.iter().chain(&corners[..1]).map(corner).collect::<Vec<_>>().join(", "))
    };
    let square = |x, size: i32| ring(x, &[(-size, -size), (size, -size), (size, size), (-size, size)]);
    match rng.random_range(0..10) {
        0 => "POLYGON EMPTY".into(),
        1 => format!("POLYGON({})", ring(x, &[(-2, -2), (2, 2), (2, -2), (-2, 2)])),
        2 => format!("POLYGON({}, {})", square(x, 4), square(x, 1)),
        3 => format!("MULTIPOLYGON(({}), ({}))", square(180.0, 3), square(-180.0, 3)),
        4 => "POLYGON((-20 -5, 40 0, 10 50, -20 -5))".into(),
        5 => format!("POLYGON({})", ring(x, &[(-3, -3), (3, -3), (0, 3)])),
        _ => format!("POLYGON({})", square(x, 2)),
    }
}

fn line(rng: &mut StdRng, centre: (f64, f64)) -> String {
    let [(x1, y1), (x2, y2)] = [near(rng, centre), near(rng, centre)];
    match rng.random_range(0..8) {
        0 => "LINESTRING EMPTY".into(),
        // As a great circle, it passes over the pole, far from its box.
        1 => "LINESTRING(-90 80, 90 80)".into(),
        _ => format!("LINESTRING({x1} {y1}, {x2} {y2})"),
    }
}

/// One instant, a short trip, or one with enough instants for several boxes. Some begin an ocean away.
fn trip(rng: &mut StdRng, centre: (f64, f64)) -> String {
    let (count, start) = *[(1, 0), (3, -4), (3, -1), (4, 0), (4, -2), (70, -66)].choose(rng).unwrap();
    let instant = |step: i64| {
        let (x, y) = if step < -3 { (-40.0 + step as f64 / 2.0, 10.0) } else { near(rng, centre) };
        format!("POINT({x} {y})@{}", time(step))
    };
    format!("[{}]", (start..start + count).map(instant).collect::<Vec<_>>().join(", "))
}

fn span(rng: &mut StdRng, write: fn(i64) -> String) -> String {
    let start = rng.random_range(-12..12);
    let end = start + *[1, 1, 2, 3, 20_000].choose(rng).unwrap();
    let (open, close) = (['[', '('].choose(rng).unwrap(), [']', ')'].choose(rng).unwrap());
    format!("{open}{}, {}{close}", write(start), write(end))
}

fn time(step: i64) -> String {
    chrono::DateTime::from_timestamp(MIDNIGHT + 15 * step, 0).unwrap().naive_utc().to_string()
}
