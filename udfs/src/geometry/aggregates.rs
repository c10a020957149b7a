//! Aggregates of geometries.

use geo::{BoundingRect, Rect};
use wakeline_kernels::Result;

use super::construct::envelope;
use crate::declare::{Catalog, Fold, Section, gather, overloads};
use crate::types::wkb::{self, Shape, common_srid};
use crate::types::{Encoded, Geometry, List};

pub(super) fn declare(catalog: &mut Catalog) {
    let example = |name| format!("SELECT {name}(ST_Point(x, y)) FROM (VALUES (1, 2), (3, 4)) AS t(x, y)");
    let mut collect = overloads!(|members: List<Encoded>| -> Encoded {
        wkb::collect(&members, members.iter().map(|member| wkb::srid(member)).try_fold(0, common_srid)?)?
    });
    let documentation = Section::Geometry.documentation(
        "An aggregate: a multi-geometry if all are points, lines or polygons alike, or else a collection.",
        "ST_Collect(geometry geometry) → geometry",
        &example("ST_Collect"),
    );
    catalog.aggregates.push(gather("ST_Collect", collect.pop(), documentation));

    let extent = Fold {
        start: overloads!(|geometry: Geometry| -> Geometry { around(&[geometry])? }),
        combine: overloads!(|rectangles: List<Geometry>| -> Geometry { around(&rectangles)? }),
        finish: Vec::new(),
    };
    let description = "An aggregate: the least upright rectangle around all the geometries.";
    catalog.aggregates.push(extent.declare(Section::Geometry, "ST_Extent", description, &example("ST_Extent")));
}

fn around(shapes: &[&Shape]) -> Result<Option<Shape>> {
    let srid = shapes.iter().map(|shape| shape.srid).try_fold(0, common_srid)?;
    let edges = |rect: Rect| [rect.min().x, rect.min().y, rect.max().x, rect.max().y];
    let all = shapes.iter().filter_map(|shape| shape.geometry.bounding_rect()).map(edges);
    let hull = all.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]);
    Ok(hull.map(|edges| envelope(edges, srid)))
}
