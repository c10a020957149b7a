//! The times at which a moving point is in a box, and such times as a temporal boolean.

use geo::{Geometry, LineString, Rect};

use super::segment::{Segment, segments};
use super::{Region, Trip};
use crate::Result;
use crate::temporal::{Builder, Frame, Interp, Period, Point, Subtype, TemporalBuf, span};

/// When the point is in the rectangle. Its north and east borders count only if `border_inc`.
pub fn when_in_rect(trip: Trip, rect: Rect, border_inc: bool) -> Result<Vec<Period>> {
    when_segments_in_rect(|| segments(trip), trip.form.frame, rect, border_inc)
}

pub(super) fn when_segments_in_rect<I: Iterator<Item = Segment>>(
    segments: impl Fn() -> I,
    frame: Frame,
    rect: Rect,
    border_inc: bool,
) -> Result<Vec<Period>> {
    let when_in = |geometry: Geometry| {
        let region = Region::new(&geometry, frame)?;
        Ok(region.map(|region| region.when(segments(), |visit| visit.covered)).unwrap_or_default())
    };
    // Boxes may be infinite, or grown past a pole. No position lies beyond these limits.
    let limit = if frame.geodetic { Point { x: 540.0, y: 90.0 } } else { Point { x: 1e150, y: 1e150 } };
    let clamp = |corner: Point| (corner.x.clamp(-limit.x, limit.x), corner.y.clamp(-limit.y, limit.y));
    let ((west, south), (east, north)) = (clamp(rect.min()), clamp(rect.max()));
    let closed = when_in(Rect::new((west, south), (east, north)).into())?;
    if border_inc {
        return Ok(closed);
    }
    let mut border = vec![(east, south), (east, north)];
    border.extend((north == rect.max().y).then_some((west, north)));
    Ok(span::difference(&closed, &when_in(LineString::from(border).into())?))
}

/// A boolean that is defined during `time`, and true during `when`. It is discrete, or an instant, if a point of
/// `trips` is, and otherwise a sequence set.
pub fn truth(trips: &[Trip], time: &[Period], when: &[Period]) -> Option<TemporalBuf<bool>> {
    let all = |interp| trips.iter().all(|trip| trip.form.interp == interp);
    let discrete = trips.iter().any(|trip| trip.form.interp == Interp::Discrete);
    let subtypes = || trips.iter().map(|trip| trip.form.subtype);
    let subtype = match subtypes().min()? {
        Subtype::Instant => Subtype::Instant,
        _ if all(Interp::Step) => subtypes().max()?,
        _ => Subtype::SequenceSet,
    };
    let mut stretches: Vec<_> = span::intersection(time, when).into_iter().map(|period| (period, true)).collect();
    stretches.extend(span::difference(time, when).into_iter().map(|period| (period, false)));
    stretches.sort_by(|a, b| a.0.compare_lower(&b.0));
    let mut out = Builder::new(if discrete { Interp::Discrete } else { Interp::Step }, Frame::PLANE);
    for (period, value) in stretches {
        out.push(period.lower, value);
        out.push(period.upper, value);
        out.close(period.lower_inc, period.upper_inc);
    }
    out.finish(subtype)
}
