//! One model for every temporal value: instants, cut into sequences that have bounds.

use super::{Base, Period, Point, Time};
use crate::{Result, geodesy, refuse};

/// What a value does between two instants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interp {
    /// It is undefined. Instants have this interpolation too.
    Discrete = 1,
    /// It keeps the earlier value.
    Step = 2,
    /// It moves evenly from one to the other.
    Linear = 3,
}

impl Interp {
    /// The interpolation that a sequence of `B` has unless told otherwise.
    pub fn default_for<B: Base>() -> Self {
        if B::CONTINUOUS { Self::Linear } else { Self::Step }
    }

    /// Refuses linear interpolation for a type that cannot have it.
    pub fn allowed_for<B: Base>(self) -> Result<Self> {
        if self == Self::Linear && !B::CONTINUOUS {
            refuse!("only floats and points can have linear interpolation: use 'step' or 'discrete'");
        }
        Ok(self)
    }

    /// Reads `discrete`, `step` or `linear`, in any letter case.
    pub fn parse(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "discrete" => Ok(Self::Discrete),
            "step" => Ok(Self::Step),
            "linear" => Ok(Self::Linear),
            _ => refuse!("'{name}' is not an interpolation: write 'discrete', 'step' or 'linear'"),
        }
    }
}

/// How a value is written: `v@t`, `[…]` or `{[…], […]}`. A discrete `{v@t, …}` is a sequence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subtype {
    /// One value at one time.
    Instant = 1,
    /// One run of instants.
    Sequence = 2,
    /// Continuous sequences with gaps between them.
    SequenceSet = 3,
}

/// The coordinate system of points and boxes. Other values have [`Frame::PLANE`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Frame {
    /// The spatial reference identifier, or 0 for none.
    pub srid: i32,
    /// Whether coordinates are longitude and latitude on the globe.
    pub geodetic: bool,
}

impl Frame {
    /// A plane with no SRID.
    pub const PLANE: Self = Self { srid: 0, geodetic: false };
    /// Longitude and latitude on WGS 84.
    pub const WGS84: Self = Self { srid: 4326, geodetic: true };

    /// The frame with this SRID. On the globe, no SRID means 4326.
    pub fn new(srid: i32, geodetic: bool) -> Self {
        if geodetic && srid == 0 { Self::WGS84 } else { Self { srid, geodetic } }
    }

    /// Refuses a frame on the globe whose SRID is not one of longitude and latitude.
    ///
    /// Only new values are checked, since files may hold a value that was made without this check.
    pub fn admit(self) -> Result<Self> {
        if self.geodetic && self != Self::WGS84 && !geodesy::is_geographic(self.srid) {
            refuse!(
                "a tgeogpoint is in longitude and latitude, but SRID {} is projected or unknown: use a tgeompoint, \
                 or an SRID such as 4326",
                self.srid
            );
        }
        Ok(self)
    }

    /// Refuses to combine values of different frames.
    pub fn require_same(self, other: Self) -> Result<()> {
        if self.geodetic != other.geodetic {
            refuse!(
                "cannot mix planar and geodetic coordinates: convert one with ::tgeompoint, ::tgeogpoint or geodstbox"
            );
        }
        if self.srid != other.srid {
            refuse!("cannot mix SRID {} and SRID {}: give both values one SRID with setSRID", self.srid, other.srid);
        }
        Ok(())
    }

    /// Refuses a geometry that names another SRID. One that names none is taken to be in this frame.
    pub fn require_srid(self, srid: i32) -> Result<()> {
        if srid == 0 { Ok(()) } else { self.require_same(Self { srid, ..self }) }
    }
}

/// Everything about a temporal value but its instants and bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Form {
    /// Instant, sequence or sequence set.
    pub subtype: Subtype,
    /// What happens between instants.
    pub interp: Interp,
    /// The coordinate system.
    pub frame: Frame,
}

impl Form {
    /// The interpolation as MobilityDB names it.
    pub fn interp_name(self) -> &'static str {
        match self.interp {
            _ if self.subtype == Subtype::Instant => "None",
            Interp::Discrete => "Discrete",
            Interp::Step => "Step",
            Interp::Linear => "Linear",
        }
    }

    /// The subtype and interpolation in one byte, as both MEOS-WKB and the Arrow layout hold them.
    pub fn code(self) -> u8 {
        self.subtype as u8 | if self.subtype == Subtype::Instant { 0 } else { (self.interp as u8) << 2 }
    }

    /// The form with this [`code`](Self::code), if there is one.
    pub fn from_code(code: u8, frame: Frame) -> Option<Self> {
        let (subtype, interp) = match (code & 3, code >> 2) {
            (1, 0..=3) => (Subtype::Instant, Interp::Discrete),
            (2, 1) => (Subtype::Sequence, Interp::Discrete),
            (2, 2) => (Subtype::Sequence, Interp::Step),
            (2, 3) => (Subtype::Sequence, Interp::Linear),
            (3, 2) => (Subtype::SequenceSet, Interp::Step),
            (3, 3) => (Subtype::SequenceSet, Interp::Linear),
            _ => return None,
        };
        Some(Self { subtype, interp, frame })
    }
}

/// The bounds of a sequence that includes both of its ends.
pub const CLOSED: u8 = 3;

/// A sequence's bounds in one byte: 1 if it includes its start, plus 2 if it includes its end.
pub fn pack_bounds(lower_inc: bool, upper_inc: bool) -> u8 {
    u8::from(lower_inc) | u8::from(upper_inc) << 1
}

/// Whether packed bounds include the start, and the end.
pub fn unpack_bounds(bounds: u8) -> (bool, bool) {
    (bounds & 1 != 0, bounds & 2 != 0)
}

/// A temporal value that borrows its slices, usually from Arrow buffers. It has at least one instant.
#[derive(Debug, Clone, PartialEq)]
pub struct Temporal<'a, B: Base> {
    /// Subtype, interpolation and frame.
    pub form: Form,
    /// The time of each instant. Times rise within a sequence; a sequence may start when the one before it ends.
    pub times: &'a [Time],
    /// The value of each instant, or a point's `x`.
    pub values: &'a [B::Stored],
    /// Each point's `y`. Empty for other types.
    pub ys: &'a [f64],
    /// For each sequence, the index after its last instant.
    pub ends: &'a [i64],
    /// For each sequence, its [packed bounds](pack_bounds).
    pub bounds: &'a [u8],
}

impl<B: Base + Copy> Copy for Temporal<'_, B> {}

impl<'a, B: Base> Temporal<'a, B> {
    /// The value of the instant at `index`.
    #[inline]
    pub fn value(&self, index: usize) -> B {
        B::load(self.values, self.ys, index)
    }

    /// The time of the first instant.
    pub fn start(&self) -> Time {
        self.times[0]
    }

    /// The time of the last instant.
    pub fn end(&self) -> Time {
        self.times[self.times.len() - 1]
    }

    /// The period from the first instant to the last, gaps included.
    pub fn period(&self) -> Period {
        let (lower_inc, _) = unpack_bounds(self.bounds[0]);
        let (_, upper_inc) = unpack_bounds(self.bounds[self.bounds.len() - 1]);
        Period { lower: self.start(), upper: self.end(), lower_inc, upper_inc }
    }

    /// The stored sequence at `index`. An instant or a discrete sequence is stored as one sequence.
    pub fn sequence(&self, index: usize) -> Sequence<'a, B> {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] as usize);
        self.run(start..self.ends[index] as usize, self.bounds[index])
    }

    /// The stored sequences.
    pub fn sequences(&self) -> impl DoubleEndedIterator<Item = Sequence<'a, B>> + ExactSizeIterator + use<'a, B> {
        let whole = self.clone();
        (0..self.ends.len()).map(move |index| whole.sequence(index))
    }

    /// How many [`pieces`](Self::pieces) there are.
    fn piece_count(&self) -> usize {
        if self.form.interp == Interp::Discrete { self.times.len() } else { self.ends.len() }
    }

    /// One of the [`pieces`](Self::pieces).
    pub fn piece(&self, index: usize) -> Sequence<'a, B> {
        if self.form.interp == Interp::Discrete { self.run(index..index + 1, CLOSED) } else { self.sequence(index) }
    }

    /// The stretches over which the value is defined without a break: its sequences, or each discrete instant.
    pub fn pieces(&self) -> impl DoubleEndedIterator<Item = Sequence<'a, B>> + ExactSizeIterator + use<'a, B> {
        let whole = self.clone();
        (0..self.piece_count()).map(move |index| whole.piece(index))
    }

    /// The [`pieces`](Self::pieces) whose last instant is at or after `time`.
    pub fn pieces_from(&self, time: Time) -> impl Iterator<Item = Sequence<'a, B>> + use<'a, B> {
        let first_instant = self.times.partition_point(|&t| t < time);
        let first_piece = match self.form.interp {
            Interp::Discrete => first_instant,
            _ => self.ends.partition_point(|&end| end as usize <= first_instant),
        };
        let whole = self.clone();
        (first_piece..self.piece_count()).map(move |index| whole.piece(index))
    }

    /// The value at `time`, if it has one then.
    pub fn value_at(&self, time: Time) -> Option<B> {
        let mut nearby = self.pieces_from(time).take_while(|piece| piece.times[0] <= time);
        nearby.find(|piece| piece.period().contains_value(time)).map(|piece| piece.value_at(time))
    }

    /// A copy that owns its slices.
    pub fn to_buf(&self) -> TemporalBuf<B> {
        let (times, values, ys) = (self.times.to_vec(), self.values.to_vec(), self.ys.to_vec());
        TemporalBuf { form: self.form, times, values, ys, ends: self.ends.to_vec(), bounds: self.bounds.to_vec() }
    }

    fn run(&self, range: std::ops::Range<usize>, bounds: u8) -> Sequence<'a, B> {
        let (lower_inc, upper_inc) = unpack_bounds(bounds);
        Sequence {
            times: &self.times[range.clone()],
            values: &self.values[range.clone()],
            ys: self.ys.get(range).unwrap_or_default(),
            lower_inc,
            upper_inc,
            interp: self.form.interp,
            frame: self.form.frame,
        }
    }
}

/// One run of instants of a [`Temporal`]. It has at least one.
#[derive(Debug, Clone, PartialEq)]
pub struct Sequence<'a, B: Base> {
    /// The rising times.
    pub times: &'a [Time],
    /// The values, or each point's `x`.
    pub values: &'a [B::Stored],
    /// Each point's `y`. Empty for other types.
    pub ys: &'a [f64],
    /// Whether the first instant belongs to the sequence.
    pub lower_inc: bool,
    /// Whether the last instant belongs to the sequence.
    pub upper_inc: bool,
    /// What happens between instants.
    pub interp: Interp,
    /// The coordinate system.
    pub frame: Frame,
}

impl<B: Base + Copy> Copy for Sequence<'_, B> {}

impl<'a, B: Base> Sequence<'a, B> {
    /// The value of the instant at `index`.
    #[inline]
    pub fn value(&self, index: usize) -> B {
        B::load(self.values, self.ys, index)
    }

    /// Each instant's time and value.
    pub fn instants(&self) -> impl DoubleEndedIterator<Item = (Time, B)> + ExactSizeIterator + use<'a, B> {
        let (values, ys) = (self.values, self.ys);
        self.times.iter().enumerate().map(move |(index, &time)| (time, B::load(values, ys, index)))
    }

    /// The period that the sequence covers.
    pub fn period(&self) -> Period {
        let (lower, upper) = (self.times[0], self.times[self.times.len() - 1]);
        Period { lower, upper, lower_inc: self.lower_inc, upper_inc: self.upper_inc }
    }

    /// The value at a time from the first instant to the last, whether or not the bounds include it.
    pub fn value_at(&self, time: Time) -> B {
        self.value_after(self.times.partition_point(|&t| t <= time).saturating_sub(1), time)
    }

    /// The value at `time`, where `index` is the last instant at or before it.
    #[inline]
    pub fn value_after(&self, index: usize, time: Time) -> B {
        let start = self.times[index];
        match self.times.get(index + 1) {
            Some(&end) if self.interp == Interp::Linear && time > start => {
                let (elapsed, duration) = ((time - start) as f64, (end - start) as f64);
                self.value(index).after(&self.value(index + 1), elapsed, duration, self.frame.geodetic)
            }
            _ => self.value(index),
        }
    }
}

macro_rules! coordinates {
    ($view:ident) => {
        impl<'a> $view<'a, Point> {
            /// Each point's `x`, or longitude.
            pub fn x(&self) -> &'a [f64] {
                self.values
            }

            /// Each point's `y`, or latitude.
            pub fn y(&self) -> &'a [f64] {
                self.ys
            }
        }
    };
}

coordinates!(Temporal);
coordinates!(Sequence);

/// A temporal value that owns its slices. The fields mean what those of [`Temporal`] do.
#[derive(Debug, Clone, PartialEq)]
#[expect(missing_docs, reason = "documented on `Temporal`")]
pub struct TemporalBuf<B: Base> {
    pub form: Form,
    pub times: Vec<Time>,
    pub values: Vec<B::Stored>,
    pub ys: Vec<f64>,
    pub ends: Vec<i64>,
    pub bounds: Vec<u8>,
}

impl<B: Base> TemporalBuf<B> {
    /// One value at one time.
    pub fn instant(value: B, time: Time, frame: Frame) -> Self {
        let (value, y) = value.store();
        let form = Form { subtype: Subtype::Instant, interp: Interp::Discrete, frame };
        Self {
            form,
            times: vec![time],
            values: vec![value],
            ys: Vec::from_iter(y),
            ends: vec![1],
            bounds: vec![CLOSED],
        }
    }

    /// About how much memory the instants take.
    pub fn bytes(&self) -> usize {
        let held: usize = self.values.iter().map(B::heap_bytes).sum();
        size_of_val(&self.times[..]) + size_of_val(&self.values[..]) + size_of_val(&self.ys[..]) + held
    }

    /// Borrows the value.
    pub fn view(&self) -> Temporal<'_, B> {
        let Self { form, times, values, ys, ends, bounds } = self;
        Temporal { form: *form, times, values, ys, ends, bounds }
    }
}
