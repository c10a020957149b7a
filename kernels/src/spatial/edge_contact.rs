//! Where a stroke touches an edge that is straight in its coordinates.

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Intersects, Line, Rect};

use super::closest_approach::within_part;
use super::segment::WHOLE;
use super::space::{Space, Stroke, unit};
use crate::temporal::{FloatSpan, Point};

/// A stroke this close to a lone point touches it. In degrees, it is a tenth of a millimetre.
pub(super) const TOLERANCE: f64 = 1e-9;

/// The fractions at which a part of a stroke starts and ends, and that part.
pub(super) type Part = ((f64, f64), Stroke);

/// Reports each range of fractions over which `stroke` lies on `edge`.
pub(super) fn contacts(stroke: &Stroke, edge: &Line, report: &mut impl FnMut(FloatSpan)) {
    for part in unbroken_parts(stroke) {
        follow(part, edge, report);
    }
}

/// Cuts a great circle where its longitude jumps: at the antimeridian, and at a pole.
pub(super) fn unbroken_parts(stroke: &Stroke) -> impl Iterator<Item = Part> {
    let Stroke { mut from, mut to, space } = *stroke;
    if space == Space::Globe && from.y.abs() == 90.0 {
        from.x = to.x;
    } else if space == Space::Globe && to.y.abs() == 90.0 {
        to.x = from.x;
    }
    let run = (to.x - from.x).abs();
    if space == Space::Plane || run < 180.0 {
        return [Some(((0.0, 1.0), Stroke { from, to, space })), None].into_iter().flatten();
    }
    let (fraction, arrival, departure) = if run == 180.0 {
        let y = if from.y + to.y < 0.0 { -90.0 } else { 90.0 };
        ((y - from.y) / (2.0 * y - from.y - to.y), Point { x: from.x, y }, Point { x: to.x, y })
    } else {
        let x = 180.0_f64.copysign(from.x);
        let fraction = if from.x == x {
            0.0
        } else if to.x == -x {
            1.0
        } else {
            let start = unit(from);
            let (direction, angle) = start.heading(unit(to));
            (start.1.abs().atan2(-direction.1 * from.x.signum()) / angle).clamp(0.0, 1.0)
        };
        let y = stroke.at(fraction).y;
        (fraction, Point { x, y }, Point { x: -x, y })
    };
    let before = ((0.0, fraction), Stroke { from, to: arrival, space });
    [Some(before), Some(((fraction, 1.0), Stroke { from: departure, to, space }))].into_iter().flatten()
}

/// A great circle is curved in longitude and latitude, so near the edge it is halved until its parts are straight.
fn follow((fractions @ (first, last), stroke): Part, edge: &Line, report: &mut impl FnMut(FloatSpan)) {
    let Stroke { from, to, space } = stroke;
    if space == Space::Globe && from.x != to.x && (from.y != 0.0 || to.y != 0.0) && last - first > 1e-14 {
        if !padded(stroke.bounds()).intersects(edge) {
            return;
        }
        let middle = stroke.at(0.5);
        let bend = middle - (from + to) / 2.0;
        if (to.x - from.x).abs() > 0.01 || bend.x.abs().max(bend.y.abs()) > TOLERANCE / 4.0 {
            let half = (first + last) / 2.0;
            follow(((first, half), Stroke { to: middle, ..stroke }), edge, report);
            return follow(((half, last), Stroke { from: middle, ..stroke }), edge, report);
        }
    }
    if let Some(span) = straight_contact(&Stroke { space: Space::Plane, ..stroke }, edge) {
        report(FloatSpan::closed(within_part(fractions, span.lower), within_part(fractions, span.upper)));
    }
}

fn straight_contact(stroke: &Stroke, edge: &Line) -> Option<FloatSpan> {
    if edge.start == edge.end {
        let fraction = stroke.project(edge.start);
        let touches = Space::Plane.distance(stroke.at(fraction), edge.start) <= TOLERANCE;
        return touches.then(|| if stroke.is_point() { WHOLE } else { FloatSpan::at(fraction) });
    }
    if stroke.is_point() {
        return edge.intersects(&stroke.from).then_some(WHOLE);
    }
    Some(match line_intersection(Line::new(stroke.from, stroke.to), *edge)? {
        LineIntersection::SinglePoint { intersection, .. } => FloatSpan::at(stroke.project(intersection)),
        LineIntersection::Collinear { intersection } => {
            let (start, end) = (stroke.project(intersection.start), stroke.project(intersection.end));
            FloatSpan::closed(start.min(end), start.max(end))
        }
    })
}

/// The rectangle of west, south, east and north, grown by the tolerance.
pub(super) fn padded([west, south, east, north]: [f64; 4]) -> Rect {
    Rect::new((west - TOLERANCE, south - TOLERANCE), (east + TOLERANCE, north + TOLERANCE))
}
