//! `clean` and `split_tracks` on real tracks with faults planted in them.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use wakeline_kernels::geodesy::haversine;

use super::{Report, numbers, session_of, threads};
use crate::support::{new_york_week, shared};

/// Twice the default limit of 50 knots, in metres a second.
const PLAINLY_IMPOSSIBLE: f64 = 52.0;

/// A file's reports by ship and time, one for each time.
async fn real_tracks(path: &str) -> Vec<Report> {
    let sql = format!(
        "SELECT id, to_unixtime(t), lon, lat FROM read_positions('{path}') WHERE lon IS NOT NULL ORDER BY 1, 2"
    );
    let rows = numbers(&wakeline::session().unwrap(), &sql).await;
    let report = |row: &Vec<f64>| Report { id: row[0] as i64, second: row[1] as i64, lon: row[2], lat: row[3], tag: 0 };
    let mut reports: Vec<Report> = rows.iter().map(report).collect();
    reports.dedup_by_key(|report| (report.id, report.second));
    reports
}

/// Moves and tags the first and last position, and a burst of 1 to 8 in every 100. A burst is left out unless a true
/// position beside it shows it to be impossible, since after a long silence a ship may be anywhere.
fn plant_jumps(track: &mut [Report], random: &mut StdRng) {
    let last = track.len() - 1;
    let inner: Vec<_> = (50..last - 20).step_by(100).map(|start| start..start + random.random_range(1..=8)).collect();
    for burst in inner.into_iter().chain([0..1, last..last + 1]) {
        let (degrees, heading) = (10f64.powf(random.random_range(-1.3..1.3)), random.random_range(0.0..6.3f64));
        let moved = |report: Report| Report {
            lon: report.lon + degrees * heading.sin(),
            lat: report.lat + degrees * heading.cos(),
            tag: 1,
            ..report
        };
        let shows = |jump: usize, beside: Option<&Report>| {
            let jump = moved(track[jump]);
            beside.is_some_and(|good| {
                let metres = haversine(jump.lon, jump.lat, good.lon, good.lat);
                metres > PLAINLY_IMPOSSIBLE * (jump.second - good.second).abs() as f64
            })
        };
        if shows(burst.start, track[..burst.start].last()) || shows(burst.end - 1, track.get(burst.end)) {
            track[burst].iter_mut().for_each(|report| *report = moved(*report));
        }
    }
}

async fn assert_cleans(path: &str) {
    let (mut reports, mut random) = (real_tracks(path).await, StdRng::seed_from_u64(5));
    for track in reports.chunk_by_mut(|a, b| a.id == b.id).filter(|track| track.len() >= 30) {
        plant_jumps(track, &mut random);
    }
    let planted = reports.iter().filter(|report| report.tag == 1).count();
    let kept = numbers(&session_of(&reports, &threads(2)), "SELECT sum(tag), sum(1 - tag) FROM clean(p)").await;
    let (jumps, good, all_good) = (kept[0][0], kept[0][1], (reports.len() - planted) as f64);
    println!("kept {jumps} of {planted} jumps, and {good} of {all_good} true positions");
    assert!(planted * 30 > reports.len() && jumps == 0.0 && good >= 0.999 * all_good);
}

#[tokio::test(flavor = "multi_thread")]
async fn clean_removes_jumps_planted_in_new_york() {
    assert_cleans(&new_york_week()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn clean_removes_jumps_planted_in_denmark() {
    let Some(path) = shared("data/dma_two_vessels.csv") else { return };
    assert_cleans(&path).await;
}

/// Gives both ships of a pair the first one's id, and checks that each keeps its own segment.
async fn assert_come_apart(first: &[Report], second: &[Report]) {
    let both = first.iter().chain(second).map(|report| Report { id: first[0].id, tag: report.id, ..*report });
    let sql =
        "SELECT min(tag), max(tag), count(*) FROM split_tracks(p, max_gap => '7 days') GROUP BY segment_id ORDER BY 1";
    let segments = numbers(&session_of(&both.collect::<Vec<_>>(), &threads(2)), sql).await;
    assert_eq!(segments, [first, second].map(|ship| [ship[0].id as f64, ship[0].id as f64, ship.len() as f64]));
}

#[tokio::test(flavor = "multi_thread")]
async fn two_real_ships_with_one_id_come_apart() {
    let Some(path) = shared("data/dma_two_vessels.csv") else { return };
    let reports = real_tracks(&path).await;
    let (first, second) = reports.split_at(reports.partition_point(|report| report.id == reports[0].id));
    assert_come_apart(first, second).await;
}
