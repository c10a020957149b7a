//! Random positions, written in random dialects, read back the same at any split of the file.

use proptest::prelude::*;

use super::Folder;
use crate::support::{rows, seeded};

#[derive(Debug, Clone)]
struct Report {
    mmsi: u32,
    /// Seconds after 2024-05-14, which can only be read with the day first or only with the month first.
    second: u32,
    lon: f64,
    lat: f64,
    name: String,
}

#[derive(Debug, Clone)]
struct Dialect {
    separator: &'static str,
    line_end: &'static str,
    time_pattern: &'static str,
    encoding: &'static str,
    order: Vec<usize>,
    has_decimal_comma: bool,
    quotes_all: bool,
    has_title: bool,
    has_blank_lines: bool,
    repeats_header: bool,
}

fn reports() -> impl Strategy<Value = Vec<Report>> {
    let name = "[A-Zæø]([a-z ,;|\t\"\n]{0,12}[a-z])?";
    let report = (1..999_999_999_u32, 0..86_400_u32, -180.0..180.0, -90.0..90.0, name);
    prop::collection::vec(
        report.prop_map(|(mmsi, second, lon, lat, name)| Report { mmsi, second, lon, lat, name }),
        1..60,
    )
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let one_of = |choices: &'static [&'static str]| prop::sample::select(choices);
    let times =
        &["%FT%TZ", "%F %T", "%d/%m/%Y %T", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %T", "%Y%m%d_%H%M%S", "%s", "%s000"];
    let choices = (
        one_of(&[",", ";", "\t", "|"]),
        one_of(&["\n", "\r\n"]),
        one_of(times),
        one_of(&["utf-8", "utf-8", "bom", "utf-16", "windows"]),
        Just(vec![0, 1, 2, 3, 4]).prop_shuffle(),
        any::<[bool; 5]>(),
    );
    choices.prop_map(|(separator, line_end, time_pattern, encoding, order, flags)| {
        let [has_decimal_comma, quotes_all, has_title, has_blank_lines, repeats_header] = flags;
        Dialect {
            separator,
            line_end,
            time_pattern,
            encoding,
            order,
            has_decimal_comma,
            quotes_all,
            has_title,
            has_blank_lines,
            repeats_header,
        }
    })
}

fn time(report: &Report, pattern: &str) -> String {
    chrono::DateTime::from_timestamp(1_715_644_800 + i64::from(report.second), 0).unwrap().format(pattern).to_string()
}

fn written(reports: &[Report], dialect: &Dialect) -> Vec<u8> {
    let line = |fields: [String; 5]| {
        let quoted = |field: &String| match dialect.quotes_all
            || field.contains(dialect.separator)
            || field.contains(['"', '\n'])
        {
            true => format!("\"{}\"", field.replace('"', "\"\"")),
            false => field.clone(),
        };
        let fields: Vec<String> = dialect.order.iter().map(|place| quoted(&fields[*place])).collect();
        fields.join(dialect.separator) + dialect.line_end
    };
    let number = |value: f64| value.to_string().replace('.', if dialect.has_decimal_comma { "," } else { "." });
    let header = line(["MMSI", "Timestamp", "Longitude", "Latitude", "Name"].map(String::from));
    let mut text = if dialect.has_title { format!("Positions{}{header}", dialect.line_end) } else { header.clone() };
    for (index, report) in reports.iter().enumerate() {
        let (t, name) = (time(report, dialect.time_pattern), report.name.clone());
        text += &line([report.mmsi.to_string(), t, number(report.lon), number(report.lat), name]);
        text += if dialect.has_blank_lines && index % 5 == 0 { dialect.line_end } else { "" };
        text += if dialect.repeats_header && index % 11 == 3 { &header } else { "" };
    }
    match dialect.encoding {
        "bom" => format!("\u{feff}{text}").into_bytes(),
        "utf-16" => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "windows" => text.chars().map(|character| character as u8).collect(),
        _ => text.into_bytes(),
    }
}

#[test]
fn any_dialect_reads_back_at_any_split() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let ctx = wakeline::session().unwrap();
    runtime.block_on(rows(&ctx, "SET datafusion.optimizer.repartition_file_min_size = 1"));
    let property = |(reports, dialect, partitions): (Vec<Report>, Dialect, usize)| {
        let folder = Folder::with(&[("a.csv", &written(&reports, &dialect))]);
        runtime.block_on(rows(&ctx, &format!("SET datafusion.execution.target_partitions = {partitions}")));
        let read =
            runtime.block_on(rows(&ctx, &folder.placed("SELECT id, t, lon, lat, name FROM read_positions('~')")));
        let as_read = |row: Vec<String>| {
            format!("{} {} {:?} {}", row[0], row[1], [2, 3].map(|at| row[at].parse::<f64>().unwrap()), row[4])
        };
        let as_made = |report: &Report| {
            format!("{} {} {:?} {}", report.mmsi, time(report, "%FT%TZ"), [report.lon, report.lat], report.name)
        };
        let mut found: Vec<String> = read.into_iter().map(as_read).collect();
        let mut wanted: Vec<String> = reports.iter().map(as_made).collect();
        found.sort();
        wanted.sort();
        prop_assert_eq!(found, wanted);
        Ok(())
    };
    seeded(100).run(&(reports(), dialects(), 1..24_usize), property).unwrap();
}
