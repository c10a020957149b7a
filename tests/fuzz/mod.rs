//! A mutation loop over each parser of ours. Any input may be refused, but none may panic.
//!
//! Each target runs a few seeded rounds. `WAKELINE_FUZZ_SECONDS=300 cargo test fuzz` runs each for that long, from a new seed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant, UNIX_EPOCH};

use rand::prelude::*;
use wakeline_kernels::nmea::Decoder;
use wakeline_kernels::temporal::text::{Literal, Style, parse};
use wakeline_kernels::temporal::{Period, Point, StBox, TBox, TemporalBuf, mfjson, wkb};

use crate::support::try_rows;

/// Pieces that parsers treat specially, between spaces.
const TOKENS: &[u8] = b"\" , ; \n \r [ ] { } ( ) < > \\ @ - + : . * 0 9 60 13 e999 NaN inf 9223372036854775807 \xff \xc3\xa6 \0 \xff\xff\xff\x7f";

fn mutated(seeds: &[&[u8]], random: &mut StdRng) -> Vec<u8> {
    let mut bytes = seeds.choose(random).unwrap().to_vec();
    for _ in 0..random.random_range(1..5) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + [0, 1, 1, 4, 30][random.random_range(0..5)]);
        let other = seeds.choose(random).unwrap();
        let piece = match random.random_range(0..5) {
            0 => Vec::new(),
            1 => vec![random.random()],
            2 => {
                other[random.random_range(0..other.len())..].iter().take(random.random_range(1..20)).copied().collect()
            }
            _ => TOKENS.split(|byte| *byte == b' ').choose(random).unwrap().to_vec(),
        };
        bytes.splice(start..end, piece);
    }
    bytes
}

/// Calls `target`, which says whether it accepted its input, with what `input` makes.
fn fuzz(rounds: usize, mut input: impl FnMut(&mut StdRng) -> Vec<u8>, mut target: impl FnMut(&[u8]) -> bool) {
    let limit =
        std::env::var("WAKELINE_FUZZ_SECONDS").ok().map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let mut random = StdRng::seed_from_u64(limit.map_or(1, |_| UNIX_EPOCH.elapsed().unwrap().as_secs()));
    let (start, mut tried, mut accepted) = (Instant::now(), 0, 0);
    while limit.map_or(tried < rounds, |limit| start.elapsed() < limit) {
        let bytes = input(&mut random);
        let outcome = catch_unwind(AssertUnwindSafe(|| target(&bytes)));
        accepted += usize::from(outcome.unwrap_or_else(|_| panic!("failed on b\"{}\"", bytes.escape_ascii())));
        tried += 1;
    }
    println!("{tried} inputs, {accepted} accepted");
    assert!(accepted > 0, "every input was refused, so little of the parser ran");
}

/// Reads files through SQL, as each of `queries` does.
fn fuzz_files(rounds: usize, queries: &[&str], input: impl FnMut(&mut StdRng) -> Vec<u8>) {
    let (runtime, folder) = (tokio::runtime::Runtime::new().unwrap(), tempfile::tempdir().unwrap());
    let (ctx, file) = (wakeline::session().unwrap(), folder.path().join("file"));
    for setting in ["optimizer.repartition_file_min_size = 1", "execution.target_partitions = 3"] {
        runtime.block_on(try_rows(&ctx, &format!("SET datafusion.{setting}"))).unwrap();
    }
    fuzz(rounds, input, |bytes| {
        std::fs::write(&file, bytes).unwrap();
        let outcomes =
            queries.iter().map(|sql| runtime.block_on(try_rows(&ctx, &sql.replace('~', file.to_str().unwrap()))));
        let errors: Vec<String> = outcomes.filter_map(|outcome| Some(outcome.err()?.to_string())).collect();
        assert!(
            !errors.iter().any(|error| error.contains("panicked") || error.contains("Internal error")),
            "{errors:?}"
        );
        errors.len() < queries.len()
    });
}

#[test]
fn position_files() {
    let seeds: [&[u8]; 5] = [
        b"Title\nmmsi,t,lon,lat,name,n\n1,1715680800,10.5,57.5,\"A,\n\"\"B\"\"\",3\n2,1715680801,181,91,C,4.5\n",
        b"id;time;x;y;ok\r\na;14.05.2024 10:00;10,5;57,5;true\r\nb;15.05.2024 10:00;1;2;\r\n",
        b"{\"id\":1,\"t\":1,\"lon\":1.5,\"lat\":2,\"a\":{\"b\":[1]}}\n{\"id\":2,\"t\":2,\"lon\":1,\"lat\":2}\n",
        b"[{\"id\":\"\\\"\",\"t\":1,\"lon\":1,\"lat\":2},\n{\"id\":2,\"t\":2,\"lon\":1,\"lat\":2}]",
        b"<gpx><trk><name>a&amp;b</name><trkseg><trkpt lat=\"1\" lon=\"2\"><time>2024-05-14T10:00:00Z</time></trkpt></trkseg></trk></gpx>",
    ];
    let queries = ["FROM read_positions('~')", "FROM read_positions('~', on_error => 'skip')", "FROM '~'"];
    fuzz_files(40, &queries, |random| mutated(&seeds, random));
}

#[test]
fn times() {
    let seeds: [&[u8]; 7] = [
        b"2024-05-14T10:00:00.123456+02:00",
        b"14/05/2024 10:00:00",
        b"5/14/24 1:00 PM",
        b"20240514_100000",
        b"1715680800.25",
        b"14 May 2024 10:00 UTC",
        b"2024-10-27 02:30",
    ];
    let queries = ["timezone => 'Europe/Paris'", "time_format => 'epoch'", "time_format => '%d/%m/%Y %H:%M:%S'"]
        .map(|option| format!("SELECT max(t) FROM read_positions('~', on_error => 'skip', {option})"));
    fuzz_files(3, &queries.each_ref().map(String::as_str), |random| {
        let rows = (0..1000).flat_map(|_| [b"a|1|1|".as_slice(), &mutated(&seeds, random), b"\n"].concat());
        b"id|lon|lat|t\n".iter().copied().chain(rows.filter(|byte| *byte != b'"')).collect()
    });
}

#[test]
fn nmea() {
    let seeds: [&[u8]; 4] = [
        b"AIVDM,1,1,,A,139>JhOP1T0h4;0Pqe`2g?v1P000,0",
        b"AIVDM,2,1,3,B,539>JhP000000000000000000000000000000000000000000000000000,0",
        b"AIVDM,2,2,3,B,00000000000,2",
        b"PGHP,1,2024,5,14,10,0,0,250,219,,2190047,1,4A",
    ];
    // Most lines get a right checksum, or the fields behind it would never be read.
    let checked =
        |text: Vec<u8>| [text.clone(), format!("*{:02X}", text.iter().fold(0, |sum, byte| sum ^ byte)).into()].concat();
    let line = |random: &mut StdRng| {
        let tag = [b"\\".into(), checked(mutated(&[b"s:a,c:1715680800"], random)), b"\\".into()].concat();
        let body = checked(mutated(&seeds, random));
        let start = if body.starts_with(b"P") { b"$" } else { b"!" };
        let line = [if random.random() { tag } else { Vec::new() }, start.into(), body].concat();
        if random.random_ratio(1, 5) { mutated(&[&line], random) } else { line }
    };
    let mut decoder = Decoder::default();
    fuzz(5000, line, |line| matches!(decoder.feed(line), Ok(Some(_))));
}

const TRIP: &str = "SRID=4326;{[POINT(1 1)@2024-05-04, POINT(2 2.5)@2024-05-05 10:00:00+02), [POINT(3 3)@2024-05-06]}";
const NUMBER: &str = "Interp=Step;[1.5@2024-05-04, -2@2024-05-05 10:00:00.5]";
const TEXT: &str = r#"{"a \"b"@2024-05-04, c@2024-05-05}"#;
const BOX: &str = "SRID=4326;GEODSTBOX XT(((1,2),(3,4)),[2024-05-04, 2024-05-05))";

/// Whether `read` accepts the input as any of these types. What it accepts must print.
macro_rules! as_any {
    ($read:ident($input:expr)) => {{
        let (input, prints) = ($input, |value: &dyn Literal| !value.to_text(Style::EXACT).is_empty());
        $read::<TemporalBuf<Point>>(input, "value", false).is_ok_and(|value| prints(&value.view()))
            | $read::<TemporalBuf<f64>>(input, "value", false).is_ok_and(|value| prints(&value.view()))
            | $read::<TemporalBuf<String>>(input, "value", false).is_ok_and(|value| prints(&value.view()))
            | $read::<Period>(input, "value", false).is_ok_and(|value| prints(&value))
            | $read::<TBox>(input, "value", false).is_ok_and(|value| prints(&value))
            | $read::<StBox>(input, "value", false).is_ok_and(|value| prints(&value))
    }};
}

#[test]
fn temporal_text() {
    let seeds = [TRIP, NUMBER, TEXT, BOX, "[2024-05-04, 2024-05-05)", "TBOXFLOAT XT([1, 2),[2024-05-04, 2024-05-05])"]
        .map(str::as_bytes);
    fuzz(3000, |random| mutated(&seeds, random), |bytes| as_any!(parse(&String::from_utf8_lossy(bytes))));
}

/// The seeds, as a SQL function encodes them.
fn encoded(function: &str, kinds: &[(&str, &str)]) -> Vec<String> {
    let calls: Vec<String> = kinds.iter().map(|(kind, text)| format!("{function}({kind}('{text}'))")).collect();
    let (runtime, ctx) = (tokio::runtime::Runtime::new().unwrap(), wakeline::session().unwrap());
    runtime.block_on(try_rows(&ctx, &format!("SELECT {}", calls.join(", ")))).unwrap().remove(0)
}

#[test]
fn binary() {
    use wkb::read;
    let seeds = encoded("asHexWKB", &[("tgeompoint", TRIP), ("tfloat", NUMBER), ("ttext", TEXT), ("stbox", BOX)]);
    let seeds: Vec<Vec<u8>> = seeds.iter().map(|hex| wkb::from_hex(hex).unwrap()).collect();
    let seeds: Vec<&[u8]> = seeds.iter().map(Vec::as_slice).collect();
    fuzz(3000, |random| mutated(&seeds, random), |bytes| as_any!(read(bytes)));
}

#[test]
fn moving_features_json() {
    let seeds = encoded("asMFJSON", &[("tgeompoint", TRIP), ("tfloat", NUMBER), ("ttext", TEXT)]);
    let seeds: Vec<&[u8]> = seeds.iter().map(String::as_bytes).collect();
    fuzz(
        2000,
        |random| mutated(&seeds, random),
        |bytes| {
            let text = String::from_utf8_lossy(bytes);
            mfjson::read::<Point>(&text, true).is_ok()
                | mfjson::read::<f64>(&text, false).is_ok()
                | mfjson::read::<String>(&text, false).is_ok()
        },
    );
}
