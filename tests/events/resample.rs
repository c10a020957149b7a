//! `resample`, with its thinning, against a search of all reports at every grid time.

use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::position_at;
use crate::tracks::{Report, numbers, session_of, threads};

/// Five ships that report several times a minute, with repeated times and false positions, and fall silent at times.
fn fleet(random: &mut StdRng) -> Vec<Report> {
    let mut reports = Vec::new();
    for id in 0..5 {
        let mut second = -1000;
        for _ in 0..300 {
            second += if random.random_bool(0.02) { 150 } else { random.random_range(0..4) * 5 };
            let lat = if random.random_bool(0.1) { 91.0 } else { random.random_range(-80.0..80.0) };
            reports.push(Report { id, second, lon: random.random_range(-180.0..180.0), lat, tag: 0 });
        }
    }
    reports
}

fn brute_force(reports: &[Report]) -> Vec<[f64; 4]> {
    let mut usable: Vec<Report> = reports.iter().copied().filter(|report| report.lat <= 90.0).collect();
    usable.sort_by(|a, b| (a.id, a.second).cmp(&(b.id, b.second)).then(a.lon.total_cmp(&b.lon)));
    usable.dedup_by_key(|report| (report.id, report.second));
    let mut samples = Vec::new();
    for track in usable.chunk_by(|a, b| a.id == b.id) {
        for time in (-20..80).map(|minute| f64::from(minute) * 60.0) {
            samples.extend(position_at(track, time, 160).map(|(lon, lat)| [track[0].id as f64, time, lon, lat]));
        }
    }
    samples
}

#[tokio::test(flavor = "multi_thread")]
async fn samples_agree_with_brute_force_in_any_order_of_arrival() {
    let sql = "SELECT id, to_unixtime(t), lon, lat FROM resample(p, step => '1 minute', max_gap => '160 seconds') ORDER BY 1, 2";
    let mut random = StdRng::seed_from_u64(7);
    // The rows stay by ship, or come in time order, nearly so, or in none.
    for disorder in [None, Some(1), Some(12), Some(1500)] {
        let mut reports = fleet(&mut random);
        let expected = brute_force(&reports);
        if let Some(rows) = disorder {
            reports.sort_by_key(|report| report.second);
            reports.chunks_mut(rows).for_each(|some| some.shuffle(&mut random));
        }
        let ctx = session_of(&reports, &threads(3));
        crate::support::rows(&ctx, "SET datafusion.execution.batch_size = 100").await;
        let found = numbers(&ctx, sql).await;
        assert!(found.len() == expected.len() && found.len() > 200, "{} and {}", found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?} is not {expected:?}");
        }
    }
}
