//! `visits` against a point-in-polygon test at many times.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{position_at, wrap};
use crate::tracks::{Report, numbers, session_of, threads};

type Ring = Vec<(f64, f64)>;
/// Polygons, each a shell and its holes.
type Area = Vec<Vec<Ring>>;

fn star(random: &mut StdRng, (x, y): (f64, f64), radii: std::ops::Range<f64>) -> Ring {
    let corner = |at: i32| {
        let (radius, (sin, cos)) = (random.random_range(radii.clone()), (f64::from(at) * 20.0).to_radians().sin_cos());
        (x + radius * cos, y + radius * sin)
    };
    (0..18).map(corner).collect()
}

/// Two stars with holes, one of them in two parts, and a slanted band that is cut at the antimeridian.
fn areas(random: &mut StdRng, lat: f64) -> Vec<Area> {
    let mut holed = |lon| vec![star(random, (lon, lat), 0.4..0.9), star(random, (lon, lat), 0.1..0.3)];
    let (low, high) = (lat - 0.5, lat + 0.7);
    let half = |side: f64| vec![vec![(side * 180.0, low), (side * 180.0, high), (side * 178.7, lat + side * 0.3)]];
    vec![vec![holed(178.9)], vec![holed(178.5), holed(-179.0)], vec![half(1.0), half(-1.0)]]
}

fn edges(ring: &Ring) -> impl Iterator<Item = (&(f64, f64), &(f64, f64))> {
    ring.iter().zip(ring.iter().cycle().skip(1))
}

fn holds(area: &Area, (x, y): (f64, f64)) -> bool {
    let all = area.iter().flatten().flat_map(edges);
    all.filter(|(a, b)| (a.1 > y) != (b.1 > y) && x < a.0 + (b.0 - a.0) * (y - a.1) / (b.1 - a.1)).count() % 2 == 1
}

fn wkt(area: &Area) -> String {
    let list = |items: Vec<String>| format!("({})", items.join(", "));
    let ring = |ring: &Ring| list(ring.iter().chain(&ring[..1]).map(|(x, y)| format!("{x} {y}")).collect());
    format!("MULTIPOLYGON{}", list(area.iter().map(|polygon| list(polygon.iter().map(ring).collect())).collect()))
}

/// A walk in short and long steps around the antimeridian.
fn wander(random: &mut StdRng, id: i64, centre_lat: f64) -> Vec<Report> {
    let (mut east, mut north) = (0.0, 0.0);
    let report = |at: i64| {
        let stride = if random.random_bool(0.1) { 2.0 } else { 0.15 };
        east = 0.9 * east + random.random_range(-stride..stride);
        north = (0.7 * north + random.random_range(-stride..stride) / 2.0f64).min(1.0);
        Report { id, second: at * 100, lon: wrap(179.5 + east), lat: centre_lat + north, tag: 0 }
    };
    (0..100).map(report).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn visits_agree_with_brute_force_at_any_latitude() {
    let mut random = StdRng::seed_from_u64(7);
    for lat in [0.0, 57.0, -78.0, 89.0] {
        let areas = areas(&mut random, lat);
        let tracks: Vec<_> = (0..4).map(|id| wander(&mut random, id, lat)).collect();
        let rows: Vec<_> = areas.iter().zip(0..).map(|(area, id)| format!("({id}, '{}')", wkt(area))).collect();
        let sql = format!(
            "SELECT id, area_id, date_part('epoch', start_time), date_part('epoch', end_time)
             FROM visits(p, (VALUES {}) AS v(area_id, geometry)) ORDER BY 1, 2, 3",
            rows.join(", ")
        );
        let found = numbers(&session_of(&tracks.concat(), &threads(3)), &sql).await;
        for (track, (area, area_id)) in tracks.iter().flat_map(|t| areas.iter().zip(0..).map(move |area| (t, area))) {
            let is_own = |stay: &&Vec<f64>| stay[..2] == [track[0].id as f64, f64::from(area_id)];
            let stays: Vec<_> = found.iter().filter(is_own).map(|stay| stay[2]..stay[3]).collect();
            assert!(!stays.is_empty() && stays.windows(2).all(|two| two[0].end < two[1].start), "{stays:?}");
            let beside_ends = stays.iter().flat_map(|stay| [stay.start, stay.end]).flat_map(|t| [t - 1e-4, t + 1e-4]);
            for time in (0..990).map(|at| f64::from(at) * 10.0 + 0.5).chain(beside_ends) {
                let is_inside = position_at(track, time, i64::MAX).is_some_and(|at| holds(area, at));
                assert_eq!(stays.iter().any(|stay| stay.contains(&time)), is_inside, "{lat}° {area_id} at {time}");
            }
        }
    }
}
