//! Stops, courses and gaps divide a track between them, whatever the track and however its rows arrive.

use std::collections::BTreeMap;

use proptest::prelude::*;
use wakeline_kernels::geodesy::{distance, wrap_longitude};

use super::{Report, numbers, session_of, threads};
use crate::support::{rows, seeded};

/// Stretches of steady reporting: still or under way, with repeated times, silences and gaps.
fn voyage() -> impl Strategy<Value = Vec<(i64, f64, f64)>> {
    let pace = prop::sample::select(vec![0, 10, 10, 60, 60, 400, 3000, 50_000]);
    let stretch = (1..25, pace, prop::sample::select(vec![0.0, 1e-7, 5e-5]), -3.2..3.2f64);
    let start = prop::sample::select(vec![(10.0, 57.0), (179.99, -20.0), (0.0, 89.99)]);
    (start, prop::collection::vec(stretch, 0..10)).prop_map(|((mut lon, mut lat), stretches)| {
        let (mut second, mut reports) = (0, vec![(0, lon, lat)]);
        for (count, pace, degrees_a_second, heading) in stretches {
            for _ in 0..count {
                let step = degrees_a_second * pace.clamp(1, 3000) as f64;
                second += pace;
                (lon, lat) = (wrap_longitude(lon + step * heading.sin()), f64::min(90.0, lat + step * heading.cos()));
                reports.push((second, lon, lat));
            }
        }
        reports
    })
}

fn fleet() -> impl Strategy<Value = Vec<Report>> {
    let numbered = |voyages: Vec<Vec<_>>| -> Vec<Report> {
        let reports = (0..).zip(voyages).flat_map(|(id, voyage)| voyage.into_iter().map(move |report| (id, report)));
        (0..).zip(reports).map(|(tag, (id, (second, lon, lat)))| Report { id, second, lon, lat, tag }).collect()
    };
    prop::collection::vec(voyage(), 1..30).prop_map(numbered).prop_shuffle()
}

/// Each id's least position at each time.
fn tracks(reports: &[Report]) -> BTreeMap<i64, BTreeMap<i64, (f64, f64)>> {
    let mut tracks: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
    for &Report { id, second, lon, lat, .. } in reports {
        let least = tracks.entry(id).or_default().entry(second).or_insert((lon, lat));
        if (lon, lat) < *least {
            *least = (lon, lat);
        }
    }
    tracks
}

async fn assert_covers(reports: &[Report], partitions: usize, relations: &[&str]) {
    let columns = "id, to_unixtime(start_time), to_unixtime(end_time), duration_s, distance_m, n_points";
    let selects: Vec<String> = relations.iter().map(|relation| format!("SELECT {columns} FROM {relation}")).collect();
    let sql = format!("{} ORDER BY 1, 2", selects.join(" UNION ALL "));
    let legs = numbers(&session_of(reports, &threads(partitions)), &sql).await;
    for (id, track) in tracks(reports) {
        let (mut reached, mut metres, mut points) = (0.0, 0.0, 1.0);
        for leg in legs.iter().filter(|leg| leg[0] == id as f64) {
            assert_eq!((leg[1], leg[3]), (reached, leg[2] - reached), "ship {id} in {relations:?}");
            (reached, metres, points) = (leg[2], metres + leg[4], points + leg[5] - 1.0);
        }
        let steps = track.values().zip(track.values().skip(1));
        let length: f64 = steps.map(|(from, to)| distance(from.0, from.1, to.0, to.1)).sum();
        assert_eq!((reached, points), (*track.keys().last().unwrap() as f64, track.len() as f64));
        assert!((metres - length).abs() <= 1e-9 * length, "{metres} is not {length}");
    }
}

#[test]
fn legs_cover_each_track_once_and_add_up_to_its_length() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let check = |(reports, partitions): (Vec<Report>, usize)| {
        let gaps = "motions(p) WHERE course_or_stop = 'GAP'";
        for relations in [&["stops(p)", "courses(p)", gaps][..], &["summarize(p)"], &["fragments(p)"]] {
            runtime.block_on(assert_covers(&reports, partitions, relations));
        }
        Ok(())
    };
    seeded(12).run(&(fleet(), 1..6usize), check).unwrap();
}

#[test]
fn the_answer_does_not_depend_on_order_partitions_or_batches() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let sql = "SELECT track_id, tag, distance_m, n_courses FROM missions(clean(p), keep => 'tag') ORDER BY 1";
    let check = |(mut reports, partitions, batch): (Vec<Report>, usize, usize)| {
        let plain = runtime.block_on(rows(&session_of(&reports, &threads(1)), sql));
        reports.reverse();
        let ctx = session_of(&reports, &threads(partitions));
        runtime.block_on(rows(&ctx, &format!("SET datafusion.execution.batch_size = {batch}")));
        prop_assert_eq!(runtime.block_on(rows(&ctx, sql)), plain);
        Ok(())
    };
    seeded(12).run(&(fleet(), 2..9usize, 1..200usize), check).unwrap();
}
