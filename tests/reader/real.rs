use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;

use super::Folder;
use crate::support::{assert_mentions, data, error, has_program, new_york_week, rows, shared, wakeline};

fn csv_rows(path: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn new_york_distances_match_in_any_order() {
    let week = new_york_week();
    let expected = csv_rows(&data("expected/new_york_week_distances.csv"));
    let text = String::from_utf8(zstd::decode_all(std::fs::File::open(&week).unwrap()).unwrap()).unwrap();
    let mut lines: Vec<&str> = text.lines().collect();
    lines[1..].shuffle(&mut StdRng::seed_from_u64(1));
    let shuffled = Folder::with(&[("week.csv", lines.join("\n").as_bytes())]);

    for path in [week, shuffled.placed("~/week.csv")] {
        let sql = format!(
            "SELECT id, numInstants(trip), haversine_length(trip), length(trip)
             FROM (SELECT id, tgeogpoint_agg(lon, lat, t) AS trip FROM read_positions('{path}') GROUP BY id) ORDER BY id"
        );
        let ships = rows(&wakeline::session().unwrap(), &sql).await;
        assert_eq!((ships.len(), expected.len()), (140, 140));
        for (ship, expected) in ships.iter().zip(&expected) {
            assert_eq!(ship[..2], expected[..2]);
            for column in [2, 3] {
                let [found, wanted] = [ship, expected].map(|row| row[column].parse::<f64>().unwrap());
                assert!((found - wanted).abs() <= 1e-3 + 1e-9 * wanted, "{ship:?} is not {expected:?}");
            }
        }
    }
}

#[tokio::test]
async fn published_files_read_with_no_options() {
    let ctx = wakeline::session().unwrap();
    let count = |file| format!("SELECT count(t), count(DISTINCT id) FROM read_positions('{file}')");
    let noaa = data("noaa_new_york_hour.csv.zst");
    assert_eq!(rows(&ctx, &count(&noaa)).await, [["8689", "295"]]);
    let first = format!("SELECT cog, name FROM read_positions('{noaa}') LIMIT 1");
    assert_eq!(rows(&ctx, &first).await, [["349.0", "SAMUEL I NEWHOUSE"]]);
    let Some(danish) = shared("data/dma_two_vessels.csv") else { return };
    assert_eq!(rows(&ctx, &count(&danish)).await, [["14144", "2"]]);
    let first = format!("SELECT t, ship_type FROM read_positions('{danish}') LIMIT 1");
    assert_eq!(rows(&ctx, &first).await, [["2021-01-02T00:00:01Z", "Undefined"]]);
}

#[tokio::test]
async fn every_shape_of_one_voyage_reads_alike() {
    let shapes = data("shapes");
    let expected = csv_rows(&data("expected/shapes.csv"));
    let ctx = wakeline::session().unwrap();
    let query = |file: &str| {
        format!("SELECT id, t, round(lon, 5), round(lat, 5) FROM read_positions('{shapes}/{file}') ORDER BY t")
    };
    let files = std::fs::read_dir(&shapes).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let readable: Vec<String> = files.filter(|file| !file.starts_with("refuse_")).collect();
    assert_eq!(readable.len(), 10);
    for file in readable {
        assert_eq!(rows(&ctx, &query(&file)).await, expected, "{file}");
    }
    assert_mentions(&error(&ctx, &query("refuse_ambiguous_date.csv")).await, &["03/04/2024", "time_format"]);
    assert_mentions(&error(&ctx, &query("refuse_lost_decimal_points.csv")).await, &["out of range", "decimal points"]);
}

#[test]
fn a_hike_gives_its_timed_points_and_reports_the_rest() {
    let Some(hike) = shared("data/hike.gpx") else { return };
    let output = wakeline().args(["-c", &format!("SELECT count(t) AS n FROM '{hike}'")]).output().unwrap();
    assert_eq!(output.stdout, b"n\n513\n");
    assert_mentions(&String::from_utf8(output.stderr).unwrap(), &["358", "without a time"]);
}

#[tokio::test]
async fn an_nmea_log_agrees_with_pyais() {
    const SCRIPT: &str = "
import sys, pyais
lines = [line.strip() for line in open(sys.argv[1], 'rb') if line.startswith(b'!')]
for report in (message.decode() for message in pyais.stream.IterMessages(lines)):
    if report.msg_type in (1, 2, 3, 18, 19, 27):
        print(report.mmsi, report.lon, report.lat, report.speed, report.course, getattr(report, 'heading', 511))";
    let Some(log) = shared("data/dma_stream.nmea") else { return };
    let sql = format!(
        "SELECT id, coalesce(lon, 181), coalesce(lat, 91), coalesce(sog, 102.3), coalesce(cog, 360), coalesce(heading, 511)
         FROM read_positions('{log}') WHERE t IS NOT NULL"
    );
    let ctx = wakeline::session_with(&wakeline::Limits::default().threads(std::num::NonZeroUsize::MIN)).unwrap();
    let reports = rows(&ctx, &sql).await;
    assert_eq!(reports.len(), 2988);
    if !has_program("python3", &["-c", "import pyais"]) {
        return;
    }
    let decoded = std::process::Command::new("python3").args(["-c", SCRIPT, &log]).output().unwrap();
    let decoded = String::from_utf8(decoded.stdout).unwrap();
    assert_eq!(decoded.lines().count(), 2988);
    for (ours, theirs) in reports.iter().zip(decoded.lines()) {
        let number = |text: &str| text.parse::<f64>().unwrap();
        // pyais rounds to six decimals.
        let agrees = ours.iter().zip(theirs.split(' ')).all(|(a, b)| (number(a) - number(b)).abs() < 1e-6);
        assert!(agrees, "{ours:?} is not {theirs}");
    }
}
