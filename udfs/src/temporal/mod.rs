//! Functions of spans, boxes and temporal values.

mod accessors;
mod aggregates;
mod boxes;
mod change;
mod comparisons;
mod constructors;
mod formats;
mod mobilityspark;
mod numbers;
mod relative_position;
mod restriction;
mod span_operators;
mod spans;
mod tiles;
mod to_text;

use wakeline_kernels::temporal::{Base, Interp};
use wakeline_kernels::{Result, refuse};

use crate::declare::Catalog;

// The values in the examples.
const PERIOD: &str = "tstzspan '[2024-05-04 08:00, 2024-05-04 10:00)'";
const PERIODS: &str = "tstzspanset '{[2024-05-04, 2024-05-05), [2024-05-07, 2024-05-08)}'";
const SPEED: &str = "tfloat '[2@2024-05-04 08:00, 12@2024-05-04 09:00, 7@2024-05-04 11:00]'";
const TRIP: &str = "tgeompoint '[POINT(0 0)@2024-05-04 08:00, POINT(3 4)@2024-05-04 09:00]'";

pub(crate) fn declare(catalog: &mut Catalog) {
    constructors::declare(catalog);
    spans::declare(catalog);
    span_operators::declare(catalog);
    relative_position::declare(catalog);
    boxes::declare(catalog);
    accessors::declare(catalog);
    restriction::declare(catalog);
    change::declare(catalog);
    numbers::declare(catalog);
    comparisons::declare(catalog);
    tiles::declare(catalog);
    aggregates::declare(catalog);
    formats::declare(catalog);
    mobilityspark::declare(catalog);
}

/// The item at a position that counts from 1, as in SQL.
fn nth<T>(items: impl IntoIterator<Item = T>, position: i64) -> Option<T> {
    items.into_iter().nth(usize::try_from(position).ok()?.checked_sub(1)?)
}

/// A number of digits after the decimal point.
fn digits(count: i64) -> Result<usize> {
    let Ok(count) = usize::try_from(count) else { refuse!("the number of digits is {count}, but cannot be negative") };
    Ok(count)
}

/// The interpolation with this name, or else the usual one of `B`.
fn interp_or_default<B: Base>(name: Option<&str>) -> Result<Interp> {
    name.map_or_else(|| Ok(Interp::default_for::<B>()), Interp::parse)
}
