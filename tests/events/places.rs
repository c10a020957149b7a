//! `nearest` and `port_visits` against the distance to every place.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use wakeline::datafusion::prelude::SessionContext;

use super::{haversine, wrap};
use crate::tracks::{Report, numbers, session_of, threads};

/// The centre and half the size of a box, in degrees: the globe, the antimeridian, high latitudes and both poles.
const REGIONS: [((f64, f64), (f64, f64)); 5] = [
    ((0.0, 0.0), (180.0, 90.0)),
    ((180.0, 10.0), (0.3, 0.3)),
    ((180.0, 80.0), (2.0, 0.3)),
    ((0.0, 89.8), (180.0, 0.2)),
    ((0.0, -89.8), (180.0, 0.2)),
];

/// A ship that sails from one random point of a region to the next, as `id` 0, and 40 places there, as `id` 1.
fn scene(random: &mut StdRng, (centre, size): ((f64, f64), (f64, f64))) -> (Vec<Report>, Vec<Report>, SessionContext) {
    let mut point =
        || (centre.0 + size.0 * random.random_range(-1.0..1.0), centre.1 + size.1 * random.random_range(-1.0..1.0));
    let report = |id, at, (lon, lat)| Report { id, second: at, lon: wrap(lon), lat, tag: at };
    let places: Vec<_> = (0..40).map(|at| report(1, at, point())).collect();
    let turns: Vec<_> = (0..=20).map(|_| point()).collect();
    let under_way = |at: i64| {
        let (from, to, share) = (turns[at as usize / 30], turns[at as usize / 30 + 1], (at % 30) as f64 / 30.0);
        report(0, at, (from.0 + (to.0 - from.0) * share, from.1 + (to.1 - from.1) * share))
    };
    let ship: Vec<_> = (0..600).map(under_way).collect();
    let ctx = session_of(&[&ship[..], &places].concat(), &threads(3));
    (ship, places, ctx)
}

const TABLES: &str = "(SELECT * FROM p WHERE id = 0), (SELECT tag, lon, lat FROM p WHERE id = 1)";

fn metres(from: &Report, to: &Report) -> f64 {
    haversine((from.lon, from.lat), (to.lon, to.lat))
}

fn nearest<'a>(report: &Report, places: &'a [Report]) -> &'a Report {
    places.iter().min_by(|a, b| metres(report, a).total_cmp(&metres(report, b))).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn nearest_agrees_with_brute_force() {
    let mut random = StdRng::seed_from_u64(7);
    for region in REGIONS {
        let (ship, places, ctx) = scene(&mut random, region);
        let found =
            numbers(&ctx, &format!("SELECT place_tag, place_distance_m FROM nearest({TABLES}) ORDER BY tag")).await;
        assert_eq!(found.len(), ship.len());
        for (report, found) in ship.iter().zip(found) {
            let place = nearest(report, &places);
            assert!(found[0] == place.tag as f64 && (found[1] - metres(report, place)).abs() < 1e-3, "{report:?}");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn port_visits_agree_with_brute_force() {
    let mut random = StdRng::seed_from_u64(7);
    for region in &REGIONS[1..] {
        let (ship, places, ctx) = scene(&mut random, *region);
        let (mut expected, mut port) = (Vec::<Vec<f64>>::new(), None::<&Report>);
        for report in &ship {
            port = port.filter(|port| metres(report, port) <= 4000.0);
            if port.is_some() {
                expected.last_mut().unwrap()[1] = report.second as f64;
            } else {
                port = Some(nearest(report, &places)).filter(|port| metres(report, port) <= 3000.0);
                expected.extend(port.map(|port| vec![report.second as f64, report.second as f64, port.tag as f64]));
            }
        }
        let sql =
            format!("SELECT to_unixtime(start_time), to_unixtime(end_time), tag FROM port_visits({TABLES}) ORDER BY 1");
        assert!(expected.len() > 10);
        assert_eq!(numbers(&ctx, &sql).await, expected);
    }
}
