//! The times at which a moving point is in a box.

use geo::{Geometry, LineString, Rect};

use super::segment::{Segment, segments};
use super::{Region, Trip};
use crate::Result;
use crate::temporal::{Frame, Period, Point, span};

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
