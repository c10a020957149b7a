use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const COMMAS: Dialect = Dialect { separator: b',', line_end: b'\n' };

fn read(text: &[u8], wanted: usize) -> Vec<(u64, usize, Vec<String>)> {
    let (mut records, mut all) = (Records::new(text, 0, COMMAS, wanted), Vec::new());
    while let (offset, Some(record)) = (records.offset(), records.next().unwrap()) {
        let fields = record.iter().map(|field| String::from_utf8(field.to_vec()).unwrap()).collect();
        all.push((offset, record.fields, fields));
    }
    all
}

fn boundary(text: &[u8], offset: usize) -> u64 {
    record_boundary(|from| Ok(&text[from as usize..]), 0, offset as u64, COMMAS).unwrap()
}

fn written(rows: &[Vec<String>]) -> String {
    let quoted = |field: &String| match field.contains([',', '"', '\n']) {
        true => format!("\"{}\"", field.replace('"', "\"\"")),
        false => field.clone(),
    };
    rows.iter().map(|row| row.iter().map(quoted).collect::<Vec<_>>().join(",") + "\n").collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn written_fields_read_back(
        rows in prop::collection::vec(prop::collection::vec("[a-z]{0,40}|[a,\"\n]{0,6}", 1..9), 0..12),
        wanted in 0..10_usize,
    ) {
        let records = read(written(&rows).as_bytes(), wanted);
        prop_assert_eq!(records.len(), rows.len());
        for ((_, count, fields), row) in records.iter().zip(&rows) {
            prop_assert_eq!(*count, row.len());
            prop_assert_eq!(fields, &row.iter().take(wanted).map(|field| field.trim()).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_text_at_hand_splits_like_a_stream(line in "[ab, \"]{1,40}") {
        let (mut records, mut fields) = (Records::new(line.as_bytes(), 0, COMMAS, 64), Fields::default());
        let (streamed, at_hand) = (records.next().unwrap().unwrap(), fields.split(line.as_bytes(), b','));
        prop_assert_eq!(at_hand.has_open_quote, streamed.has_open_quote);
        prop_assert!(streamed.has_open_quote || at_hand.iter().eq(streamed.iter()));
    }

    #[test]
    fn boundaries_are_record_starts_in_order(text in "[ab, \"\n]{0,80}") {
        let text = text.as_bytes();
        let starts: Vec<u64> = read(text, 0).iter().map(|record| record.0).chain([text.len() as u64]).collect();
        let boundaries: Vec<u64> = (0..=text.len()).map(|offset| boundary(text, offset)).collect();
        prop_assert!(boundaries.is_sorted());
        prop_assert!(boundaries.iter().all(|boundary| starts.contains(boundary)));
    }
}

#[test]
fn a_text_without_quotes_splits_at_the_next_line() {
    assert_eq!(boundary("123456789\n".repeat(200_000).as_bytes(), 1003), 1010);
}

#[test]
fn guesses_that_never_meet_fall_back_to_reading_from_the_start() {
    assert_eq!(boundary("\"\n\"\n".repeat(1_100_000).as_bytes(), 1001), 1004);
}

#[test]
fn a_stray_quote_cannot_swallow_lines_unnoticed() {
    let mut records = Records::new(&b"1,\"A,x\n2,B,x\n3,\"A,x\n4,12\" PIPE,x"[..], 0, COMMAS, 3);
    assert!(records.next().unwrap().unwrap().has_open_quote);
    let last = records.next().unwrap().unwrap();
    assert_eq!((last.field(1), last.has_open_quote), (&b"12\" PIPE"[..], false));
}

#[test]
fn an_endless_line_is_refused_by_its_limit() {
    let error = Records::new(std::io::repeat(b'x'), 0, COMMAS, 1).next().err().unwrap();
    assert!(error.to_string().contains("line length limit of 1 MiB"));
}
