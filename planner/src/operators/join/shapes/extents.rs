//! The boxes of spans, boxes and temporal values.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use wakeline_kernels::Result;
use wakeline_kernels::proximity::{Bounds, cover_path};
use wakeline_kernels::temporal::{Extent, Point, Temporal};
use wakeline_udfs::types::{self, Arg, Column, Type};

/// The axes along which a type's values have a range. A number lies along x.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::operators::join) struct Axes([bool; 3]);

impl Axes {
    /// The axes of both, unless there are none.
    pub fn shared(self, other: Self) -> Option<Self> {
        let mut shared = [0, 1, 2].map(|axis| self.0[axis] && other.0[axis]);
        // Plain numbers and the x of places share the first axis, but one is never compared with the other.
        shared[0] &= self.0[1] == other.0[1];
        shared.contains(&true).then_some(Self(shared))
    }

    pub fn has_time(self) -> bool {
        self.0[2]
    }

    pub fn is_time_alone(self) -> bool {
        self.0 == [false, false, true]
    }

    /// Whether tiles of time suit these better than tiles of space.
    pub fn favour_time(self) -> bool {
        matches!(self.0, [_, false, true])
    }
}

fn type_of(data_type: &DataType) -> Option<Type> {
    match data_type {
        DataType::Timestamp(..) => Some(Type::Timestamp),
        DataType::Binary | DataType::LargeBinary | DataType::BinaryView => Some(Type::Geometry),
        number if number.is_numeric() => Some(Type::Float),
        other => Type::of(other),
    }
}

/// The axes on which `&&` and `@>` can compare values of a type.
pub(in crate::operators::join) fn extent_axes(data_type: &DataType) -> Option<Axes> {
    use Type::*;
    Some(Axes(match type_of(data_type)? {
        Timestamp | TstzSpan | TstzSpanSet | TstzSet | TBool | TText => [false, false, true],
        Float | FloatSpan => [true, false, false],
        TBox | TInt | TFloat => [true, false, true],
        Geometry => [true, true, false],
        StBox | TGeomPoint | TGeogPoint => [true, true, true],
        _ => return None,
    }))
}

/// Whether a type of temporal point is on the globe. `None` for any other type.
pub(in crate::operators::join) fn trip_is_geodetic(data_type: &DataType) -> Option<bool> {
    Type::of(data_type)
        .filter(|kind| matches!(kind, Type::TGeomPoint | Type::TGeogPoint))
        .map(|kind| kind == Type::TGeogPoint)
}

/// Visits the boxes that cover each trip, with its row.
pub(super) fn each_run(trips: &ArrayRef, mut visit: impl FnMut(usize, Bounds)) -> Result<()> {
    let cover = |row: usize, trip: Temporal<Point>| {
        for run in trip.sequences() {
            cover_path(run.x(), run.y(), run.times, trip.form.frame.geodetic).for_each(|bounds| visit(row, bounds));
        }
    };
    match trip_is_geodetic(trips.data_type()) {
        Some(true) => each::<types::TGeogPoint>(trips, cover),
        _ => each::<types::TGeomPoint>(trips, cover),
    }
}

/// Visits the box of each value, with its row. It is endless along the axes that are not compared.
pub(super) fn each_extent(values: &ArrayRef, axes: Axes, mut visit: impl FnMut(usize, Bounds)) -> Result<()> {
    let mut add = |row: usize, mut bounds: Bounds| {
        for axis in (0..3).filter(|axis| !axes.0[*axis]) {
            (bounds.min[axis], bounds.max[axis]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        visit(row, bounds);
    };
    match axes.0 {
        [_, true, _] => each::<types::Places>(values, |row, extent| {
            if let Some(extent) = extent {
                add(row, bounds_of(extent));
            }
        }),
        [true, ..] => each::<types::Numbers>(values, |row, extent| add(row, bounds_of(extent))),
        _ => each::<types::Timed>(values, |row, period| {
            add(row, Bounds::EVERYTHING.during(period.lower as f64, period.upper as f64));
        }),
    }
}

fn each<T: Arg>(values: &ArrayRef, mut visit: impl FnMut(usize, T::Item<'_>)) -> Result<()> {
    let column = Column::<T>::new(values)?;
    for row in 0..values.len() {
        if let Some(value) = column.get(row)? {
            visit(row, value);
        }
    }
    Ok(())
}

fn bounds_of(Extent { x, y, period, .. }: Extent) -> Bounds {
    let [x, y] = [x, y].map(|span| span.map(|span| (span.lower, span.upper)));
    let ranges = [x, y, period.map(|span| (span.lower as f64, span.upper as f64))]
        .map(|range| range.unwrap_or((f64::NEG_INFINITY, f64::INFINITY)));
    Bounds { min: ranges.map(|range| range.0), max: ranges.map(|range| range.1) }
}
