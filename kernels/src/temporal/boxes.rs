//! Bounding boxes over values, space and time.

use geo::Rect;

use super::span::Side;
use super::time::Interval;
use super::{FloatSpan, Frame, Interp, Period, Point, Span, Temporal};
use crate::{Error, Result, geodesy, refuse};

/// A box over numbers, time or both: SQL's `tbox`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TBox {
    /// The numbers. For integers the span is `[least, greatest + 1)`.
    pub values: Option<FloatSpan>,
    /// The time.
    pub period: Option<Period>,
    /// Whether the numbers are integers.
    pub integer: bool,
}

impl TBox {
    /// The box of the integers from `least` to `greatest`.
    pub fn of_integers(least: f64, greatest: f64, period: Option<Period>) -> Self {
        let values = Span { lower: least, upper: greatest + 1.0, lower_inc: true, upper_inc: false };
        Self { values: Some(values), period, integer: true }
    }

    /// The numbers, with an integer box's greatest value as an inclusive bound.
    pub fn numbers(&self) -> Option<FloatSpan> {
        self.values.map(|span| if self.integer { Span::closed(span.lower, span.upper - 1.0) } else { span })
    }
}

/// A box over space, time or both: SQL's `stbox`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StBox {
    /// The area, with its edges.
    pub space: Option<Rect>,
    /// The time.
    pub period: Option<Period>,
    /// The coordinate system of the area.
    pub frame: Frame,
}

impl StBox {
    /// The box around everywhere that a point goes.
    ///
    /// On the globe it holds the whole of each great circle, which bends towards the pole. A box cannot wrap, so
    /// that of a track across the antimeridian spans every longitude.
    pub fn around(trip: &Temporal<Point>) -> Self {
        let range = |values: &[f64]| {
            values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &v| (low.min(v), high.max(v)))
        };
        let ((mut west, mut east), (mut south, mut north)) = (range(trip.x()), range(trip.y()));
        if trip.form.frame.geodetic && trip.form.interp == Interp::Linear {
            for [w, s, e, n] in trip.sequences().map(|sequence| geodesy::path_bounds(sequence.x(), sequence.y())) {
                (west, south, east, north) = (west.min(w), south.min(s), east.max(e), north.max(n));
            }
        }
        Self {
            space: Some(Rect::new((west, south), (east, north))),
            period: Some(trip.period()),
            frame: trip.form.frame,
        }
    }

    /// The box with `margin` added on every side of its area, unless a negative margin leaves nothing.
    pub fn expand_space(&self, margin: f64) -> Result<Option<Self>> {
        let Some(space) = self.space else { refuse!("the box has no space dimension") };
        let margin = Point { x: margin, y: margin };
        let (min, max) = (space.min() - margin, space.max() + margin);
        Ok((min.x <= max.x && min.y <= max.y).then(|| Self { space: Some(Rect::new(min, max)), ..*self }))
    }
}

impl Period {
    /// The period of a box, which must have one.
    pub fn required(period: Option<Self>) -> Result<Self> {
        period.ok_or_else(|| Error("the box has no time dimension".into()))
    }

    /// The period with `margin` added at both ends, unless a negative margin leaves nothing.
    pub fn expand(&self, margin: Interval) -> Result<Option<Self>> {
        Ok(Self::non_empty(margin.before(self.lower)?, margin.after(self.upper)?, self.lower_inc, self.upper_inc))
    }
}

/// What boxes, spans, geometries and temporal values have in common: a range on some of three axes.
///
/// Two extents are compared on the axes that both have.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Extent {
    /// The range of `x`, or of a number.
    pub x: Option<FloatSpan>,
    /// The range of `y`.
    pub y: Option<FloatSpan>,
    /// The range of time.
    pub period: Option<Period>,
    /// The SRID, or 0 for none.
    pub srid: i32,
    /// Whether it lies on the globe. A geometry does not say, and without an SRID it suits any frame.
    pub geodetic: Option<bool>,
}

impl Extent {
    /// Whether they overlap on every shared axis.
    pub fn overlaps(&self, other: &Self) -> Result<bool> {
        Ok(self.on_shared_axes(other, Span::overlaps, Span::overlaps)? && !self.has_nan() && !other.has_nan())
    }

    /// Whether this one holds the other on every shared axis.
    pub fn contains(&self, other: &Self) -> Result<bool> {
        Ok(self.on_shared_axes(other, Span::contains, Span::contains)? && !self.has_nan() && !other.has_nan())
    }

    /// Whether they are equal on every shared axis.
    pub fn is_same(&self, other: &Self) -> Result<bool> {
        self.on_shared_axes(other, Span::eq, Span::eq)
    }

    /// Whether they meet, and on some shared axis only at a bound. Over numbers, it is enough that the spans of one
    /// axis are adjacent, as in MEOS.
    pub fn is_adjacent(&self, other: &Self) -> Result<bool> {
        if self.y.is_none() && other.y.is_none() && self.geodetic.is_none() {
            return self.on_shared_axes(other, |a, b| !a.is_adjacent(b), |a, b| !a.is_adjacent(b)).map(|none| !none);
        }
        let meet = self.on_shared_axes(other, |a, b| a.distance(b) == 0.0, |a, b| a.distance(b) == 0)?;
        let share_more = self.on_shared_axes(
            other,
            |a, b| a.intersection(b).is_some_and(|both| both.width() > 0.0),
            |a, b| a.intersection(b).is_some_and(|both| both.width() > 0),
        )?;
        Ok(meet && !share_more)
    }

    /// Whether this one lies on a `side` of the other, along an `axis` of space or value that both must have.
    pub fn lies(&self, side: Side, other: &Self, axis: fn(&Self) -> Option<FloatSpan>) -> Result<bool> {
        self.require_same_frame(other)?;
        let Some((a, b)) = axis(self).zip(axis(other)) else { refuse!("a box has only a period") };
        Ok(a.lies(side, &b))
    }

    /// The least extent that holds both, which must have the same axes.
    pub fn hull(&self, other: &Self) -> Result<Self> {
        self.require_same_frame(other)?;
        if (self.x.is_some(), self.period.is_some()) != (other.x.is_some(), other.period.is_some()) {
            refuse!("the boxes must have the same dimensions");
        }
        Ok(Self {
            x: self.x.zip(other.x).map(|(a, b)| a.hull(&b)),
            y: self.y.zip(other.y).map(|(a, b)| a.hull(&b)),
            period: self.period.zip(other.period).map(|(a, b)| a.hull(&b)),
            ..*self
        })
    }

    /// What lies in both, on the shared axes.
    pub fn intersection(&self, other: &Self) -> Result<Option<Self>> {
        Ok(self.overlaps(other)?.then(|| Self {
            x: self.x.zip(other.x).and_then(|(a, b)| a.intersection(&b)),
            y: self.y.zip(other.y).and_then(|(a, b)| a.intersection(&b)),
            period: self.period.zip(other.period).and_then(|(a, b)| a.intersection(&b)),
            ..*self
        }))
    }

    /// The extent as a box over integers or floats.
    pub fn to_tbox(&self, integer: bool) -> TBox {
        match self.x {
            Some(x) if integer => TBox::of_integers(x.lower, x.upper, self.period),
            values => TBox { values, period: self.period, integer: false },
        }
    }

    fn require_same_frame(&self, other: &Self) -> Result<()> {
        match (self.geodetic, other.geodetic) {
            _ if self.x.is_none() || other.x.is_none() => Ok(()),
            (Some(_), Some(_)) => self.frame().require_same(other.frame()),
            (None, _) if self.srid == 0 => Ok(()),
            (None, Some(_)) => other.frame().require_srid(self.srid),
            (_, None) => self.frame().require_srid(other.srid),
        }
    }

    /// NaN is neither before nor after anything, so spans would take it to be inside.
    fn has_nan(&self) -> bool {
        [self.x, self.y].iter().flatten().any(|span| span.lower.is_nan() || span.upper.is_nan())
    }

    fn frame(&self) -> Frame {
        Frame { srid: self.srid, geodetic: self.geodetic == Some(true) }
    }

    fn on_shared_axes(
        &self,
        other: &Self,
        numbers: fn(&FloatSpan, &FloatSpan) -> bool,
        times: fn(&Period, &Period) -> bool,
    ) -> Result<bool> {
        self.require_same_frame(other)?;
        let answers = [
            self.x.zip(other.x).map(|(a, b)| numbers(&a, &b)),
            self.y.zip(other.y).map(|(a, b)| numbers(&a, &b)),
            self.period.zip(other.period).map(|(a, b)| times(&a, &b)),
        ];
        if answers == [None; 3] {
            refuse!("the values have no dimension in common");
        }
        Ok(!answers.contains(&Some(false)))
    }
}

impl From<TBox> for Extent {
    fn from(tbox: TBox) -> Self {
        Self { x: tbox.numbers(), period: tbox.period, ..Self::default() }
    }
}

impl From<StBox> for Extent {
    fn from(StBox { space, period, frame }: StBox) -> Self {
        let x = space.map(|space| Span::closed(space.min().x, space.max().x));
        let y = space.map(|space| Span::closed(space.min().y, space.max().y));
        Self { x, y, period, srid: frame.srid, geodetic: Some(frame.geodetic) }
    }
}

impl From<Extent> for StBox {
    fn from(extent: Extent) -> Self {
        let space = extent.x.zip(extent.y).map(|(x, y)| Rect::new((x.lower, y.lower), (x.upper, y.upper)));
        Self { space, period: extent.period, frame: extent.frame() }
    }
}
