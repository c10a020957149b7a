//! Building, reading and widening boxes.

use geo::Rect;
use wakeline_kernels::temporal::{self as kernel, Extent, Frame, Period, Span, span};
use wakeline_kernels::{Result, refuse};

use super::{PERIOD, SPEED, TRIP};
use crate::declare::{Catalog, Section, overloads};
use crate::types::wkb::{Shape, to_srid};
use crate::types::*;

const SECTION: Section = Section::Boxes;

pub(super) fn declare(catalog: &mut Catalog) {
    constructors(catalog);
    edges(catalog);
    operations(catalog);
}

fn corners(edges: [f64; 4], period: Option<Period>, srid: i64) -> Result<kernel::StBox> {
    if edges.iter().any(|edge| edge.is_nan()) {
        refuse!("an edge of the box is NaN");
    }
    let space = Some(Rect::new((edges[0], edges[1]), (edges[2], edges[3])));
    Ok(kernel::StBox { space, period, frame: Frame::new(to_srid(srid)?, false) })
}

fn constructors(catalog: &mut Catalog) {
    catalog
        .call(SECTION, "stbox", "The box around a moving point, a geometry, a time or a geometry and a time.", TRIP)
        .with(overloads!(|text: StBox| -> StBox { text }))
        .with(overloads!(|value: Places| -> StBox { value.map(kernel::StBox::from) }))
        .with(overloads!(|time: Times| -> StBox {
            kernel::StBox { space: None, period: span::hull(&time), frame: Frame::PLANE }
        }))
        .with(overloads!(|area: Places, time: Times| -> StBox {
            area.map(|area| Extent { period: span::hull(&time), ..area }.into())
        }));
    let description = "The box around a value, taken to be in longitude and latitude, as that of a tgeogpoint is.";
    catalog.call(SECTION, "geodstbox", description, "ST_MakeEnvelope(10, 55, 11, 56)").with(overloads!(
        |value: Places| -> StBox {
            value.map(|value| kernel::StBox { frame: Frame::new(value.srid, true), ..value.into() })
        }
    ));
    catalog.call(SECTION, "stboxX", "The box with these edges.", "0, 0, 3, 4").with(overloads!(
        |xmin: Float, ymin: Float, xmax: Float, ymax: Float, srid: Int = 0| -> StBox {
            corners([xmin, ymin, xmax, ymax], None, srid)?
        }
    ));
    catalog.call(SECTION, "stboxXT", "The box with these edges and this time.", &format!("0, 0, 3, 4, {PERIOD}")).with(
        overloads!(|xmin: Float, ymin: Float, xmax: Float, ymax: Float, time: Times, srid: Int = 0| -> StBox {
            corners([xmin, ymin, xmax, ymax], span::hull(&time), srid)?
        }),
    );
    catalog.extend("stbox").alias("stboxT");
    catalog
        .call(SECTION, "tbox", "The box around a temporal number, numbers, a time or numbers and a time.", SPEED)
        .with(overloads!(|text: TBox| -> TBox { text }))
        .with(overloads!(|value: TInt| -> TBox { value.tbox() }))
        .with(overloads!(|value: Int| -> TBox { kernel::TBox::of_integers(value as f64, value as f64, None) }))
        .with(overloads!(|value: Numbers| -> TBox { value.to_tbox(false) }))
        .with(overloads!(|time: Times| -> TBox {
            kernel::TBox { values: None, period: span::hull(&time), integer: false }
        }))
        .with(overloads!(|value: Int, time: Times| -> TBox {
            kernel::TBox::of_integers(value as f64, value as f64, span::hull(&time))
        }))
        .with(overloads!(|value: Numbers, time: Times| -> TBox {
            Extent { period: span::hull(&time), ..value }.to_tbox(false)
        }));
    catalog.extend("geometry").with(overloads!(|stbox: StBox| -> Geometry {
        stbox.space.map(|space| {
            let (min, max) = (space.min(), space.max());
            let geometry = match (min.x == max.x, min.y == max.y) {
                (true, true) => geo::Point(min).into(),
                (false, false) => {
                    let ring = vec![min, (min.x, max.y).into(), max, (max.x, min.y).into()];
                    geo::Polygon::new(ring.into(), Vec::new()).into()
                }
                _ => geo::LineString(vec![min, max]).into(),
            };
            Shape { geometry, srid: stbox.frame.srid }
        })
    }));
}

fn edges(catalog: &mut Catalog) {
    let stbox = format!("stbox({TRIP})");
    catalog
        .call(SECTION, "Xmin", "The least x or number of a box, or NULL if it has none.", &stbox)
        .with(overloads!(T in [StBox, TBox], |bounds: T| -> Float { Extent::from(bounds).x.map(|x| x.lower) }));
    catalog
        .call(SECTION, "Xmax", "The greatest x or number of a box, or NULL if it has none.", &stbox)
        .with(overloads!(T in [StBox, TBox], |bounds: T| -> Float { Extent::from(bounds).x.map(|x| x.upper) }));
    catalog
        .call(SECTION, "Ymin", "The least y of a box, or NULL if it has none.", &stbox)
        .with(overloads!(|bounds: StBox| -> Float { bounds.space.map(|space| space.min().y) }));
    catalog
        .call(SECTION, "Ymax", "The greatest y of a box, or NULL if it has none.", &stbox)
        .with(overloads!(|bounds: StBox| -> Float { bounds.space.map(|space| space.max().y) }));
    catalog
        .call(SECTION, "Tmin", "When a box starts, or NULL if it has no time.", &stbox)
        .with(overloads!(T in [StBox, TBox], |bounds: T| -> Timestamp { bounds.period.map(|period| period.lower) }));
    catalog
        .call(SECTION, "Tmax", "When a box ends, or NULL if it has no time.", &stbox)
        .with(overloads!(T in [StBox, TBox], |bounds: T| -> Timestamp { bounds.period.map(|period| period.upper) }));
    catalog
        .call(SECTION, "hasX", "Whether a box has an area or numbers.", &stbox)
        .with(overloads!(T in [StBox, TBox], |bounds: T| -> Bool { Extent::from(bounds).x.is_some() }));
    catalog
        .call(SECTION, "hasT", "Whether a box has a time.", &stbox)
        .with(overloads!(T in [StBox, TBox], |bounds: T| -> Bool { bounds.period.is_some() }));
}

fn operations(catalog: &mut Catalog) {
    catalog.call(SECTION, "expandSpace", "The box around a value, widened on every side.", &format!("{TRIP}, 2")).with(
        overloads!(|value: Places, margin: Float| -> StBox {
            value.map(|value| kernel::StBox::from(value).expand_space(margin)).transpose()?.flatten()
        }),
    );
    catalog
        .call(SECTION, "expandValue", "A box with its numbers widened at both ends.", &format!("tbox({SPEED}), 2"))
        .with(overloads!(|bounds: TBox, margin: Float| -> TBox {
            let Some(x) = bounds.numbers() else { refuse!("the box has no numbers") };
            let x = Span::non_empty(x.lower - margin, x.upper + margin, x.lower_inc, x.upper_inc);
            x.map(|x| Extent { x: Some(x), ..bounds.into() }.to_tbox(bounds.integer && margin.fract() == 0.0))
        }));
    let an_hour = format!("stbox({TRIP}), interval '1 hour'");
    catalog.call(SECTION, "expandTime", "A box with its time widened at both ends.", &an_hour).with(overloads!(
        T in [StBox, TBox], |bounds: T, margin: CalendarInterval| -> T {
            Period::required(bounds.period)?.expand(margin)?.map(|period| {
                let mut wider = bounds;
                wider.period = Some(period);
                wider
            })
        }
    ));
    catalog.extend("shiftTime").with(overloads!(T in [StBox, TBox], |bounds: T, by: CalendarInterval| -> T {
        let mut moved = bounds;
        moved.period = by.shift(&[Period::required(bounds.period)?])?.pop();
        moved
    }));
    catalog
        .extend("span_union")
        .with(overloads!(|a: StBox, b: StBox| -> StBox { kernel::StBox::from(contiguous(a.into(), b.into())?) }))
        .with(overloads!(|a: TBox, b: TBox| -> TBox {
            contiguous(a.into(), b.into())?.to_tbox(a.integer && b.integer)
        }));
    catalog
        .extend("span_intersection")
        .with(overloads!(|a: StBox, b: StBox| -> StBox { Extent::from(a).intersection(&b.into())?.map(Into::into) }))
        .with(overloads!(|a: TBox, b: TBox| -> TBox {
            Extent::from(a).intersection(&b.into())?.map(|both| both.to_tbox(a.integer && b.integer))
        }));
}

fn contiguous(a: Extent, b: Extent) -> Result<Extent> {
    if !a.overlaps(&b)? {
        refuse!("the boxes do not overlap, so their union is no box: the aggregate extent gives the box around them");
    }
    a.hull(&b)
}
