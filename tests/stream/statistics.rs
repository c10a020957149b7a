//! The numbers that a message leaves with.

use serde_json::{Value, json};

use super::fleet::{self, Report};
use super::plain::{self, Polygon};
use super::{Desk, assert_same_lines};
use crate::support;

#[test]
fn all_fields_agree_with_a_plain_recomputation() {
    let Some(areas) = support::shared("data/datacron_areas.txt") else { return };
    let (desk, reports, areas) = (Desk::new(), fleet::disordered(20_000), std::fs::read_to_string(areas).unwrap());
    desk.write("in.csv", fleet::text(&reports));
    desk.write("areas.txt", &areas);
    let outcome = desk.run("enrich --from in.csv --schema brest.json --areas areas.txt --to -");
    let expected = plain::enrich(&reports, &areas.lines().map(Polygon::parse).collect::<Vec<_>>());
    assert_eq!(outcome.output().lines().count(), 20_000);
    outcome.output().lines().zip(&expected).for_each(|(ours, expected)| plain::assert_agrees(ours, expected));
    let count = |part: &str| expected.iter().filter(|line| line.contains(part)).count();
    assert!([",late,", ",true,", ";area"].iter().all(|part| count(part) > 100), "the input tries too little");
    support::assert_mentions(&outcome.stderr, &[&format!("20000 written, {} late, 0 rejected", count(",late,"))]);
}

/// datAcron publishes the statistics after 686 points, but not the points. Any with the same sums serve.
#[test]
fn the_published_sample_is_reproduced() {
    let (mean, variance) = (9.129_008_746_355_68, 0.350_310_096_133_413_1_f64);
    let spread = (variance * 685.0 / 686.0).sqrt();
    let report = |t: i64, speed| Report { speed, ..Report::at(228_037_600, 1_443_650_409 + t) };
    let mut reports: Vec<Report> =
        (0..686).map(|n| report(n * 10_180 / 685, if n % 2 == 0 { mean + spread } else { mean - spread })).collect();
    reports.push(report(10_180 + 11, 9.1));
    let desk = Desk::new();
    desk.write("in.csv", fleet::text(&reports));
    let lines = desk.run("enrich --from in.csv --schema brest.json").fields(&[10, 11, 17, 18]);
    let published = [
        [686.0, 14.839_650_145_772_59, mean, variance],
        [687.0, 14.834_061_135_371_174, 9.128_966_521_106_255, 0.349_800_664_918_150_9],
    ];
    for (line, published) in lines[685..].iter().zip(published) {
        let is_close = |(ours, theirs): (&str, f64)| (ours.parse::<f64>().unwrap() - theirs).abs() < 1e-12;
        assert!(line.split(',').zip(published).all(is_close), "{line} is not {published:?}");
    }
}

#[test]
fn a_late_message_changes_nothing_and_a_repeated_time_counts() {
    let input = "7,15,-127,9,197.7,511,-5.5,48,100\n7,0,3,11,20,12,-4.75,48.5,110\n\
                 7,0,100,50,20,1,-3.5,48,109\n7,0,3,13,20,12,-4.75,48.5,110\n";
    let expected = [
        "100,7,-5.5,48.0,9.0,511,,-127.0,197.7,15,1,0.0,0,0,0,9.0,9.0,9.0,0.0,-5.5,-5.5,48.0,48.0,-127.0,-127.0,511,511,false,west",
        "110,7,-4.75,48.5,11.0,12,,3.0,20.0,0,2,5.0,10,10,10,11.0,9.0,10.0,2.0,-5.5,-4.75,48.0,48.5,-127.0,3.0,12,511,true,east;west",
        "109,7,-3.5,48.0,50.0,1,late,100.0,20.0,0,2,5.0,10,10,10,11.0,9.0,10.0,2.0,-5.5,-4.75,48.0,48.5,-127.0,3.0,12,511,false,east",
        "110,7,-4.75,48.5,13.0,12,,3.0,20.0,0,3,3.3333333333333335,0,0,10,13.0,9.0,11.0,4.0,-5.5,-4.75,48.0,48.5,-127.0,3.0,12,511,false,east;west",
    ];
    assert_same_lines(
        Desk::new().pipe("enrich --from - --schema brest.json --areas areas.txt", input).output().lines(),
        expected,
    );
}

#[test]
fn a_missing_value_is_null_in_json_and_not_available_in_the_delimited_form() {
    let (desk, input) = (Desk::new(), "id,t,lon,lat,sog\n\"a \"\"b\"\", c\",5,0.00001,2,\n");
    let delimited = desk.pipe("enrich --from -", input);
    let expected = "5,\"a \"\"b\"\", c\",0.00001,2.0,102.3,511,,-128.0,360.0,15,1,0.0,0,0,0,102.3,102.3,102.3,0.0,\
                    0.00001,0.00001,2.0,2.0,-128.0,-128.0,511,511,false,\n";
    assert_eq!(delimited.output(), expected);
    let named: Value = serde_json::from_str(desk.pipe("enrich --from - --format ndjson", input).output()).unwrap();
    let expected = json!({
        "timestamp": 5, "id": "a \"b\", c", "longitude": 0.00001, "latitude": 2.0, "speed": null, "heading": null,
        "msgErrorFlag": "", "turn": null, "course": null, "status": null, "NumberOfPoints": 1, "AverageDiffTime": 0.0,
        "LastDiffTime": 0, "MinDiffTime": 0, "MaxDiffTime": 0, "MaxSpeed": null, "MinSpeed": null, "AverageSpeed": null,
        "VarianceSpeed": null, "MinLong": 0.00001, "MaxLong": 0.00001, "MinLat": 2.0, "MaxLat": 2.0, "MinTurn": null,
        "MaxTurn": null, "MinHeading": null, "MaxHeading": null, "isChangeInArea": false, "detectedAreas": "",
    });
    assert_eq!(named, expected);
}

#[test]
fn reordering_sorts_within_its_window_and_survives_a_wrong_date() {
    let times = [100, 130, 90, 4_000_000_000, 200, 170, 300, 150];
    let id = |t| if t > 1000 { 2 } else { 1 };
    let input = fleet::text(&times.map(|t| Report::at(id(t), t)));
    let outcome = Desk::new().pipe("enrich --from - --schema brest.json --reorder 60s", &input);
    assert_eq!(outcome.fields(&[0, 6]), ["90,", "100,", "130,", "170,", "200,", "150,late", "300,", "4000000000,"]);
}

#[test]
fn a_wrong_date_is_taken_back_and_a_real_absence_is_not() {
    const DAY: i64 = 86_400;
    // The flag, then NumberOfPoints and the last, least and greatest difference.
    let enrich = |times: &[i64]| {
        let input = fleet::text(&times.iter().map(|t| Report::at(1, *t)).collect::<Vec<_>>());
        Desk::new().pipe("enrich --from - --schema brest.json", &input)
    };
    let last = |times: &[i64]| enrich(times).fields(&[6, 10, 12, 13, 14]).pop().unwrap();
    let once = enrich(&[100, 110, 4_070_908_800, 120, 130, 140, 145]);
    assert_eq!(once.fields(&[6, 10]), [",1", ",2", ",3", "late,3", "late,3", ",4", ",5"]);
    assert_eq!(once.fields(&[11, 12, 13, 14])[6], "9.0,5,5,30");
    support::assert_mentions(&once.stderr, &["was dated 2099-01-01", "1 misdated"]);

    assert_eq!(last(&[4_070_908_800, 100, 110, 120, 127]), ",3,7,7,7", "the first report is wrong");
    assert_eq!(last(&[100, 9 * DAY, 99 * DAY, 110, 120, 130]), ",4,30,30,30", "two reports are wrong");
    assert_eq!(last(&[100, 110, 9 * DAY, 10, 20, 30]), "late,3,777490,10,777490", "older reports prove nothing");
    let back = [100, 9 * DAY, 9 * DAY + 1, 9 * DAY + 2, 110, 120, 130];
    assert_eq!(last(&back), "late,4,1,1,777500", "the object is back, and some reports were delayed");
}

#[tokio::test]
async fn sql_gives_the_numbers_of_the_stream() {
    let desk = Desk::new();
    let row = |(t, report): (i64, &Report)| {
        let Report { id, lon, lat, speed, turn, heading, .. } = report;
        format!("{id},{t},{lon},{lat},{speed},{turn},{}\n", heading % 360)
    };
    let rows: String = (1_443_650_400..).zip(&fleet::ordered(3000)).map(row).collect();
    desk.write("in.csv", format!("mmsi,t,lon,lat,sog,rot,heading\n{rows}"));
    let sql = format!(
        "SELECT * EXCLUDE (id, t, lon, lat, sog, heading, rot) FROM running_stats('{}', areas => '{}') ORDER BY t",
        desk.path("in.csv"),
        desk.path("areas.txt")
    );
    let from_sql = support::rows(&wakeline::session().unwrap(), &sql).await;
    let streamed = desk.run("enrich --from in.csv --areas areas.txt").fields(&(10..29).collect::<Vec<_>>());
    assert_eq!((from_sql.len(), streamed.len()), (3000, 3000));
    for (row, line) in from_sql.iter().zip(streamed) {
        let is_same = |(a, b): (&String, &str)| a == b || a.parse::<f64>().is_ok_and(|a| Ok(a) == b.parse());
        assert!(row.len() == 19 && row.iter().zip(line.split(',')).all(is_same), "{row:?} is not {line}");
    }
}
