//! PostGIS's `ST_` functions on WKB: those of geodatafusion, and some that it lacks.

mod aggregates;
mod construct;
mod formats;
mod from_geodatafusion;
mod relate;
mod validity;

use crate::declare::{Catalog, Function, Overload, Section};

/// A geometry for the examples.
const SQUARE: &str = "ST_MakeEnvelope(0, 0, 2, 2)";

pub(crate) fn declare(catalog: &mut Catalog) {
    construct::declare(catalog);
    formats::declare(catalog);
    relate::declare(catalog);
    from_geodatafusion::declare(catalog);
    validity::declare(catalog);
    aggregates::declare(catalog);
}

/// Declares a function whose example calls it with `arguments`.
fn function<'a>(
    catalog: &'a mut Catalog,
    name: &str,
    description: &str,
    arguments: &str,
    overloads: impl IntoIterator<Item = Overload>,
) -> &'a mut Function {
    catalog.call(Section::Geometry, name, description, arguments).with(overloads)
}
