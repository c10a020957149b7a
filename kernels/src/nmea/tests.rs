//! The payloads were encoded by pyais from the values that are asserted.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;

const CLASS_A: &str = "13INCp5P1KOcIa0KVut7fOv1P000";
const VOYAGE: [&str; 2] = ["53@ndi02:N2TuP4;800pu9@R1@E8p00000000016UPD?I0000O@TQDm00000", "00000000000"];

fn summed(text: &str) -> String {
    format!("{text}*{:02X}", text.bytes().fold(0, |sum, byte| sum ^ byte))
}

fn single(payload: &str) -> String {
    format!("!{}", summed(&format!("AIVDM,1,1,,A,{payload},0")))
}

fn voyage_part(tags: &str, number: usize, sequence: u32) -> String {
    let tags = if tags.is_empty() { String::new() } else { format!("\\{}\\", summed(tags)) };
    let fill = 2 * (number - 1);
    format!("{tags}!{}", summed(&format!("BSVDM,2,{number},{sequence},B,{},{fill}", VOYAGE[number - 1])))
}

fn feed(lines: &[String]) -> Vec<Result<Option<Message>, Reject>> {
    let mut decoder = Decoder::default();
    lines.iter().map(|line| decoder.feed(line.as_bytes())).collect()
}

fn messages(lines: &[String]) -> Vec<Message> {
    feed(lines).into_iter().filter_map(Result::unwrap).collect()
}

fn decoded(payload: &str) -> Message {
    messages(&[single(payload)]).remove(0)
}

#[test]
fn positions_keep_their_codes() {
    let at = |lon, lat, sog, cog, heading, turn, status| Some(Position { lon, lat, sog, cog, heading, turn, status });
    let cases = [
        (CLASS_A, 228_037_600, at(-4.5, 48.25, 9.1, 197.7, Some(511), Some(-128), Some(5))),
        ("13INCp0POw<tSF0l4Q@>40H1P000", 228_037_600, at(181.0, 91.0, 102.3, 360.0, Some(12), Some(-127), Some(0))),
        ("B3@ndh@0=k2dDtK=C606T5P00000", 219_000_001, at(170.125, -33.5, 5.5, 10.5, Some(11), None, None)),
        ("K3@ndhisUU?@<Owt", 219_000_003, at(-120.5, -10.2, 102.3, 360.0, None, None, Some(7))),
    ];
    for (payload, mmsi, position) in cases {
        let message = decoded(payload);
        assert_eq!((message.mmsi, message.position, message.particulars), (mmsi, position, None));
    }
}

#[test]
fn particulars_come_from_types_5_19_and_24() {
    let text = |text: &str| Some(text.to_string());
    let size = |to_bow, to_stern, to_port, to_starboard| Some(Dimensions { to_bow, to_stern, to_port, to_starboard });
    let none = Particulars::default;
    let voyage = Particulars {
        name: text("NORTH TERN"),
        call_sign: text("OXAB2"),
        imo: Some(9_074_729),
        ship_type: Some(70),
        dimensions: size(300, 20, 15, 25),
        draught: Some(12.5),
        destination: text("BREST"),
    };
    assert_eq!(messages(&[voyage_part("", 1, 3), voyage_part("", 2, 3)])[0].particulars, Some(voyage.into()));

    let extended = decoded("C3@ndhP03ngVg85jjN2sREP0V:30fT:L000000000000BPP210P0");
    let wren = Particulars { name: text("SEA WREN"), ship_type: Some(37), dimensions: size(8, 4, 2, 1), ..none() };
    assert_eq!(extended.particulars, Some(wren.into()));
    assert_eq!(extended.position.map(|at| (at.lon, at.lat, at.heading)), Some((-70.25, 40.5, Some(299))));

    let part_a = Particulars { name: text("PUFFIN"), ..none() };
    assert_eq!(decoded("H3@ndiA1DHHTp000000000000000").particulars, Some(part_a.into()));
    let part_b = Particulars { call_sign: text("XP123"), ship_type: Some(36), dimensions: size(6, 3, 1, 2), ..none() };
    assert_eq!(decoded("H3@ndiDT0000000H@ijk000h3120").particulars, Some(part_b.into()));
}

#[test]
fn a_time_belongs_to_one_message() {
    let gatehouse = format!("${}", summed("PGHP,1,2010,6,11,11,46,12,451,219,1,992190917,1,58"));
    let lines = [
        gatehouse.clone(),
        single(CLASS_A),
        single(CLASS_A),
        format!("\\{}\\{}\r\n", summed("s:pier,c:1715680800123"), single(CLASS_A)),
        format!("{},r003669945,1276256770", single(CLASS_A)),
        gatehouse,
        voyage_part("", 1, 0),
        voyage_part("", 2, 0),
    ];
    let announced = Some(1_276_256_772_451_000);
    let times: Vec<_> = messages(&lines).iter().map(|message| message.time).collect();
    assert_eq!(times, [announced, None, Some(1_715_680_800_123_000), Some(1_276_256_770_000_000), announced]);
}

#[test]
fn interleaved_parts_find_their_own_message() {
    let lines = [
        voyage_part("s:east,c:100", 1, 1),
        voyage_part("s:west,c:200", 1, 1),
        voyage_part("g:1-2-77,s:east,c:300", 1, 1),
        voyage_part("s:north,c:400", 1, 2),
        voyage_part("s:east", 2, 1),
        voyage_part("", 2, 2),
        voyage_part("g:2-2-77", 2, 1),
        voyage_part("s:west", 2, 1),
    ];
    let seconds: Vec<_> = messages(&lines).iter().map(|message| message.time.unwrap() / 1_000_000).collect();
    assert_eq!(seconds, [100, 400, 300, 200]);
}

#[test]
fn unfinished_messages_are_counted_and_forgotten() {
    let mut decoder = Decoder::default();
    for receiver in 0..1000 {
        assert_eq!(decoder.feed(voyage_part(&format!("s:{receiver}"), 1, 0).as_bytes()), Ok(None));
    }
    assert_eq!(decoder.take_abandoned(), 1000 - 64);
    assert_eq!(decoder.feed(voyage_part("s:0", 2, 0).as_bytes()), Err(Reject::Orphan));
    assert_eq!(decoder.finish(), 64);
}

#[test]
fn each_rejected_line_has_its_reason() {
    let cases = [
        ("hello".to_string(), Reject::NotNmea),
        (single(CLASS_A)[..30].to_string(), Reject::NoChecksum),
        (format!("!AIVDO,1,1,,A,{CLASS_A},0*1D"), Reject::Checksum { written: 0x1D, computed: 0x1C }),
        (format!("\\c:1*00\\{}", single(CLASS_A)), Reject::Checksum { written: 0, computed: b'c' ^ b':' ^ b'1' }),
        (single("13INCp5P1K"), Reject::Short { kind: 1, bits: 60 }),
        (single("13IN~p"), Reject::Malformed("payload")),
        (format!("!{}", summed("AIVDM,1,2,,A,1,0")), Reject::Malformed("part number")),
        (format!("${}", summed("PGHP,1,2010,13,11,11,46,12,451")), Reject::Malformed("$PGHP time")),
        (voyage_part("", 2, 4), Reject::Orphan),
    ];
    for (line, reason) in cases {
        assert_eq!(Decoder::default().feed(line.as_bytes()), Err(reason), "{line}");
    }
    let sound = [String::new(), format!("${}", summed("GPZDA,1")), single("402=481uaUcf;OQ55JS9ITi025Jp")];
    assert_eq!(feed(&sound), [Ok(None), Ok(None), Ok(None)]);
}

#[test]
fn noise_with_a_sound_checksum_gives_a_message_or_a_reason() {
    let (mut random, mut decoder) = (StdRng::seed_from_u64(1), Decoder::default());
    let (mut accepted, mut rejected) = (0, 0);
    for _ in 0..20_000 {
        let mut body = format!("AIVDM,1,1,,A,{},0", VOYAGE[0]).into_bytes();
        for _ in 0..3 {
            let at = random.random_range(0..body.len());
            body[at] = b",0125BCHKw9"[random.random_range(0..11)];
        }
        match decoder.feed(format!("!{}", summed(str::from_utf8(&body).unwrap())).as_bytes()) {
            Ok(_) => accepted += 1,
            Err(_) => rejected += 1,
        }
    }
    assert!(accepted > 1000 && rejected > 1000, "{accepted} and {rejected}");
}
