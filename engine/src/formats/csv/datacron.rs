//! datAcron's lines: `name|lon,lat|lon,lat…` and `name|WKT`.

use geo::{Coord, Geometry, Polygon};
use wakeline_kernels::temporal::text::excerpt;
use wakeline_kernels::{Error, Result};

use super::wkt_column::starts_like_geometry;
use crate::formats::features::{Feature, geometry_of_text};

pub(super) fn recognises(text: &str) -> bool {
    let first = lines(text).next().and_then(|(line, _)| line.split('|').nth(1));
    first.is_some_and(|field| corner(field).is_ok() || starts_like_geometry(field))
}

pub(super) fn features(text: &str) -> Vec<Feature> {
    let feature = |(line, number): (&str, usize)| {
        let (name, geometry) = match line.split_once('|') {
            Some((name, outline)) => (name, geometry(outline)),
            None => (line, Err(Error("there is no outline. Write name|lon,lat|lon,lat… or name|WKT".into()))),
        };
        Feature { place: format!("line {number}"), attributes: vec![("name".into(), name.into())], geometry }
    };
    lines(text).map(feature).collect()
}

fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty())
}

fn geometry(outline: &str) -> Result<Option<Geometry>> {
    let outline = outline.trim_end_matches('|');
    if outline.is_empty() || starts_like_geometry(outline) {
        return geometry_of_text(outline.trim().trim_matches('"'));
    }
    let ring = outline.split('|').map(corner).collect::<Result<Vec<_>>>()?;
    // A polygon closes its own ring.
    Ok(Some(Polygon::new(ring.into(), vec![]).into()))
}

fn corner(field: &str) -> Result<Coord> {
    let corner = field.split_once(',').and_then(|(x, y)| Some((x.trim().parse().ok()?, y.trim().parse().ok()?)));
    corner.map(Coord::from).ok_or_else(|| Error(format!("'{}' is not lon,lat, such as -4.5,48.3", excerpt(field, 40))))
}
