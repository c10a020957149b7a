//! `encounters` against a test of every pair at every grid time.

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::{haversine, position_at, wrap};
use crate::tracks::{Report, numbers, session_of, threads};

const STEP: i64 = 600;
const LAST_SECOND: i64 = 60 * STEP;

/// Ships that weave around a common path, which crosses many tiles. Some reports are on the grid, and some far apart.
fn convoy(random: &mut StdRng, (lon, lat): (f64, f64), reach_m: f64) -> Vec<Vec<Report>> {
    let (reach, heading) = (reach_m / 111_195.0, random.random_range(0.0..6.3f64));
    let mut track = |id| {
        let (mut second, mut reports) = (random.random_range(0..3000), Vec::new());
        while second < LAST_SECOND {
            let travelled = reach * (second - LAST_SECOND / 2) as f64 / 100.0;
            let lat = (lat + travelled * heading.cos()).min(90.0) - reach * random.random_range(0.0..1.3);
            let east = travelled * heading.sin() + reach * random.random_range(0.0..1.3);
            reports.push(Report { id, second, lon: wrap(lon + east / lat.to_radians().cos().max(0.01)), lat, tag: 0 });
            second += match random.random_range(0..60) {
                0 => 3600,
                1..10 => STEP - second % STEP,
                _ => random.random_range(1..900),
            };
        }
        reports
    };
    (0..8).map(&mut track).collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

fn brute_force(first: &[Report], second: &[Report], reach_m: f64) -> Vec<Vec<f64>> {
    let meeting = |time: i64| {
        let (here, there) = (position_at(first, time as f64, 3600)?, position_at(second, time as f64, 3600)?);
        Some((time, here, haversine(here, there))).filter(|&(_, _, metres)| metres <= reach_m)
    };
    let close: Vec<_> = (0..=LAST_SECOND).step_by(STEP as usize).filter_map(meeting).collect();
    let row = |run: &[(i64, (f64, f64), f64)]| {
        let (start, end) = (run[0], run[run.len() - 1]);
        let count = |track: &[Report]| track.iter().filter(|at| (start.0..=end.0).contains(&at.second)).count() as f64;
        let knots = run.windows(2).map(|two| haversine(two[0].1, two[1].1) / STEP as f64 * 3600.0 / 1852.0);
        let sum = |part: fn(f64) -> f64| run.iter().map(|at| part(at.1.0.to_radians())).sum::<f64>();
        let mut row = vec![first[0].id as f64, second[0].id as f64, start.0 as f64, end.0 as f64];
        row.extend([count(first), count(second), start.1.1, end.1.1]);
        row.extend([median(run.iter().map(|at| at.2).collect()) / 1000.0, median(knots.collect())]);
        row.push(run.iter().map(|at| at.1.1).sum::<f64>() / run.len() as f64);
        row.push(sum(f64::sin).atan2(sum(f64::cos)).sin());
        row
    };
    close.chunk_by(|a, b| b.0 - a.0 == STEP).filter(|run| run.len() > 1).map(row).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn encounters_agree_with_brute_force_anywhere_on_earth() {
    let mut random = StdRng::seed_from_u64(7);
    for centre in [(10.0, 57.0), (180.0, 0.0), (-180.0, 78.0), (0.0, 0.0), (30.0, 89.99), (-100.0, -84.0)] {
        for reach_m in [20.0, 500.0, 2000.0] {
            let tracks = convoy(&mut random, centre, reach_m);
            let pairs = tracks.iter().enumerate().flat_map(|(at, a)| tracks[at + 1..].iter().map(move |b| (a, b)));
            let expected: Vec<_> = pairs.flat_map(|(a, b)| brute_force(a, b, reach_m)).collect();
            assert!(expected.len() > 10, "{centre:?} {reach_m}: only {}", expected.len());

            let mut reports = tracks.concat();
            reports.shuffle(&mut random);
            let sql = format!(
                "SELECT vessel_1_id, vessel_2_id, to_unixtime(start_time), to_unixtime(end_time),
                        vessel_1_point_count, vessel_2_point_count, start_lat, end_lat,
                        median_distance_km, median_speed_knots, mean_latitude, sin(radians(mean_longitude))
                 FROM encounters(p, max_distance_m => {reach_m}, min_duration => '0 seconds') ORDER BY 1, 2, 3"
            );
            let found = numbers(&session_of(&reports, &threads(random.random_range(1..6))), &sql).await;
            assert_eq!(found.len(), expected.len(), "{centre:?} {reach_m}");
            for (found, expected) in found.iter().zip(&expected) {
                let agrees = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
                assert!(agrees, "{centre:?} {reach_m}\n{found:?}\n{expected:?}");
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_crowd_whose_pairs_do_not_fit_in_memory_is_spilled() {
    let ctx = wakeline::session_with(&threads(2).memory_bytes(16 << 20)).unwrap();
    let crowd = "SELECT value / 2 AS id, to_timestamp(value % 2 * 600) AS t, 5.0 AS lon, 5.0 AS lat FROM range(1000)";
    let sql =
        format!("SELECT count(*), max(median_distance_km) FROM encounters(({crowd}), min_duration => '0 seconds')");
    assert_eq!(numbers(&ctx, &sql).await, [[500.0 * 499.0 / 2.0, 0.0]]);
}
