//! Properties that hold for every temporal value, tried on seeded random ones.
//!
//! Values and times come from small sets, so that bounds touch and values tie.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::compare::{Compared, Test, compare};
use super::mfjson::{self, JsonBase};
use super::resample::Grid;
use super::text::{self, Literal, Parse, Style};
use super::wkb::{self, Encode, WkbBase};
use super::*;

const MINUTE: Time = 60 * time::SECOND;
const START: Time = 19_847 * time::DAY;

trait Drawn: Compared + JsonBase + WkbBase + Parse {
    const FRAMES: &[Frame] = &[Frame::PLANE];

    fn draw(random: &mut StdRng) -> Self;
}

impl Drawn for bool {
    fn draw(random: &mut StdRng) -> Self {
        random.random()
    }
}

impl Drawn for i64 {
    fn draw(random: &mut StdRng) -> Self {
        random.random_range(-2..3)
    }
}

impl Drawn for f64 {
    fn draw(random: &mut StdRng) -> Self {
        if random.random() { i64::draw(random) as f64 } else { random.random_range(-3.0..3.0) }
    }
}

impl Drawn for String {
    fn draw(random: &mut StdRng) -> Self {
        ["", "moored", "a \"b\" \\", "x@y, z]", " Æø "][random.random_range(0..5)].into()
    }
}

impl Drawn for Point {
    const FRAMES: &[Frame] = &[Frame::PLANE, Frame::WGS84, Frame { srid: 25832, geodetic: false }];

    fn draw(random: &mut StdRng) -> Self {
        Self { x: crate::geodesy::wrap_longitude(179.5 + f64::draw(random)), y: 60.0 + f64::draw(random) }
    }
}

fn value<B: Drawn>(random: &mut StdRng, frame: Frame) -> TemporalBuf<B> {
    let interp = [Interp::Discrete, Interp::Step, Interp::default_for::<B>()][random.random_range(0..3)];
    let (mut builder, mut time) = (Builder::new(interp, frame), START);
    for _ in 0..random.random_range(1..4) {
        let count = random.random_range(1..6);
        for index in 0..count {
            time += MINUTE * random.random_range(i64::from(index > 0)..4);
            builder.push(time, B::draw(random));
        }
        builder.close(count == 1 || random.random(), count == 1 || random.random());
    }
    builder.finish([Subtype::Instant, Subtype::Sequence, Subtype::SequenceSet][random.random_range(0..3)]).unwrap()
}

fn periods(random: &mut StdRng) -> Vec<Period> {
    let mut period = || {
        let lower = START + MINUTE * random.random_range(0..20);
        Period::non_empty(lower, lower + MINUTE * random.random_range(0..6), random.random(), random.random())
    };
    span::union((0..4).filter_map(|_| period()).collect())
}

/// Every half minute that a value may cover.
fn probes() -> impl Iterator<Item = Time> {
    (0..100).map(|half| START + half * MINUTE / 2)
}

fn for_values<B: Drawn>(property: impl Fn(Temporal<B>, &mut StdRng)) {
    for seed in 0..300 {
        let mut random = StdRng::seed_from_u64(seed);
        property(value(&mut random, B::FRAMES[seed as usize % B::FRAMES.len()]).view(), &mut random);
    }
}

macro_rules! for_every_type {
    ($property:ident) => {
        for_values::<bool>($property);
        for_values::<i64>($property);
        for_values::<f64>($property);
        for_values::<String>($property);
        for_values::<Point>($property);
    };
}

#[test]
fn text_json_and_wkb_read_back_as_the_same_value() {
    fn property<B: Drawn>(value: Temporal<B>, _: &mut StdRng) {
        let (whole, geodetic) = (Ok(value.to_buf()), value.form.frame.geodetic);
        assert_eq!(text::parse(&value.to_text(Style::EXACT), "value", geodetic), whole);
        assert_eq!(mfjson::read(&mfjson::write(&value, 1, Style::EXACT), geodetic), whole);
        for order in ["NDR", "XDR"] {
            assert_eq!(wkb::read(&value.to_wkb(order).unwrap(), "value", geodetic), whole);
        }
    }
    for_every_type!(property);
}

#[test]
fn spans_and_boxes_read_back_as_the_same_value() {
    macro_rules! assert_round_trip {
        ($value:expr) => {
            assert_eq!(text::parse(&$value.to_text(Style::EXACT), "value", false), Ok($value.clone()));
            assert_eq!(wkb::read(&$value.to_wkb("XDR").unwrap(), "value", false), Ok($value.clone()));
        };
    }
    for_values::<f64>(|value, _| {
        assert_round_trip!(value.period());
        assert_round_trip!(value.time());
        assert_round_trip!(value.value_span());
        assert_round_trip!(value.tbox());
    });
    for_values::<i64>(|value, _| {
        assert_round_trip!(value.tbox());
    });
    for_values::<Point>(|trip, _| {
        assert_round_trip!(StBox::around(&trip));
    });
}

#[test]
fn damaged_input_is_refused_or_read_as_a_sound_value() {
    fn property<B: Drawn>(value: Temporal<B>, random: &mut StdRng) {
        let geodetic = value.form.frame.geodetic;
        let (bytes, text) = (value.to_wkb("NDR").unwrap(), value.to_text(Style::EXACT).into_bytes());
        assert!(wkb::read::<TemporalBuf<B>>(&bytes[..random.random_range(0..bytes.len())], "value", geodetic).is_err());
        let mut damage = |mut bytes: Vec<u8>| {
            let at = random.random_range(0..bytes.len());
            bytes[at] = random.random();
            bytes
        };
        let from_wkb = wkb::read::<TemporalBuf<B>>(&damage(bytes), "value", geodetic);
        let from_text = text::parse(&String::from_utf8_lossy(&damage(text)), "value", geodetic);
        for read in from_wkb.into_iter().chain(from_text) {
            assert!(read.view().sequences().all(|sequence| sequence.times.is_sorted_by(|a, b| a < b)));
        }
    }
    for_every_type!(property);
}

/// Asserts that the parts share no time, cover that of `whole`, and have its values.
#[track_caller]
fn assert_shared_out<B: Drawn>(whole: &Temporal<B>, parts: &[Option<TemporalBuf<B>>]) {
    let parts: Vec<_> = parts.iter().flatten().map(TemporalBuf::view).collect();
    assert_eq!(span::union(parts.iter().flat_map(Temporal::time).collect()), whole.time(), "{whole:?}");
    let merged = TemporalBuf::merge(&parts).unwrap().unwrap();
    for time in probes() {
        let found: Vec<_> = parts.iter().filter_map(|part| part.value_at(time)).collect();
        let Some(expected) = whole.value_at(time) else { continue };
        assert!(found.len() == 1 && found[0].is_near(&expected), "{whole:?} {parts:?} {time}");
        assert!(merged.view().value_at(time).is_some_and(|value| value.is_near(&expected)), "{whole:?} {time}");
    }
}

#[test]
fn at_and_minus_together_give_back_the_whole() {
    fn property<B: Drawn>(value: Temporal<B>, random: &mut StdRng) {
        let periods = periods(random);
        assert_shared_out(&value, &[value.at_periods(&periods), value.minus_periods(&periods)]);
        let at = value.at_values(&[B::draw(random), value.value(0)]);
        assert_shared_out(&value, &[at.clone(), value.minus_part(at)]);
        let bins = Grid::new(3 * MINUTE, START).unwrap().split(&value, &crate::memory::Unlimited).unwrap();
        assert_shared_out(&value, &bins.into_iter().map(|(_, part)| Some(part)).collect::<Vec<_>>());
    }
    for_every_type!(property);
    for_values::<f64>(|value, random| {
        let at =
            value.at_span(&Span { lower: -1.0, upper: 1.0, lower_inc: random.random(), upper_inc: random.random() });
        assert_shared_out(&value, &[at.clone(), value.minus_part(at)]);
    });
}

#[test]
fn comparisons_and_sums_hold_at_each_moment() {
    for_values::<f64>(|a, random| {
        let b = value::<f64>(random, Frame::PLANE);
        let less = compare(&a, &b.view(), Test { passes: &std::cmp::Ordering::is_lt, meets_at_crossings: false });
        let sum = numbers::arithmetic(&a, numbers::Operation::Add, &b.view()).unwrap();
        for time in probes() {
            let both = a.value_at(time).zip(b.view().value_at(time));
            let (less, sum) = (less.as_ref(), sum.as_ref());
            let (less, sum) = (less.and_then(|v| v.view().value_at(time)), sum.and_then(|v| v.view().value_at(time)));
            assert_eq!((less.is_some(), sum.is_some()), (both.is_some(), both.is_some()));
            let Some((x, y)) = both else { continue };
            assert!(x.is_near(&y) || less == Some(x < y), "{a:?} {b:?} {time}");
            assert!(sum.unwrap().is_near(&(x + y)), "{a:?} {b:?} {time}");
        }
    });
}

#[test]
fn set_operations_match_membership() {
    for seed in 0..300 {
        let mut random = StdRng::seed_from_u64(seed);
        let (a, b) = (periods(&mut random), periods(&mut random));
        let results = [span::union([&a[..], &b].concat()), span::intersection(&a, &b), span::difference(&a, &b)];
        for time in probes() {
            let holds = |set: &Vec<Period>| set.iter().any(|period| period.contains_value(time));
            assert_eq!(
                results.each_ref().map(holds),
                [holds(&a) | holds(&b), holds(&a) & holds(&b), holds(&a) & !holds(&b)]
            );
        }
    }
}
