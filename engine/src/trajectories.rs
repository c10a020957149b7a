//! A typed view of a trajectory column.

use std::fmt;
use std::ops::Range;

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::common::{Result, exec_err};
use wakeline_kernels::temporal::{Point, Temporal};
use wakeline_udfs::types::{Column, TGeogPoint, TGeomPoint, Type, failure};

/// A `tgeogpoint` or `tgeompoint` column, read in place.
///
/// ```no_run
/// # fn show(batch: wakeline::datafusion::arrow::array::RecordBatch) -> wakeline::datafusion::error::Result<()> {
/// let trips = wakeline::Trajectories::try_new(batch.column(1))?;
/// if let Some(trip) = trips.get(0)? {
///     println!("{} positions, from {}°E {}°N", trip.times().len(), trip.x()[0], trip.y()[0]);
/// }
/// # Ok(()) }
/// ```
pub struct Trajectories {
    points: Points,
    len: usize,
}

enum Points {
    Geographic(Column<TGeogPoint>),
    Planar(Column<TGeomPoint>),
}

impl Trajectories {
    /// Views `array`, which must be a `tgeogpoint` or `tgeompoint` column.
    pub fn try_new(array: &ArrayRef) -> Result<Self> {
        let points = match Type::of(array.data_type()) {
            Some(Type::TGeogPoint) => Column::new(array).map(Points::Geographic),
            Some(Type::TGeomPoint) => Column::new(array).map(Points::Planar),
            _ => {
                return exec_err!(
                    "expected a tgeogpoint or tgeompoint column, not {}",
                    Type::describe(array.data_type())
                );
            }
        };
        Ok(Self { points: points.map_err(|error| failure("Trajectories", error))?, len: array.len() })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The trajectory in a row, or `None` where it is NULL. A row past the end is an error.
    pub fn get(&self, row: usize) -> Result<Option<Trajectory<'_>>> {
        if row >= self.len {
            return exec_err!("there is no row {row} in a column of {} trajectories", self.len);
        }
        let value = match &self.points {
            Points::Geographic(column) => column.get(row),
            Points::Planar(column) => column.get(row),
        };
        Ok(value.map_err(|error| failure("Trajectories", error))?.map(Trajectory))
    }
}

impl fmt::Debug for Trajectories {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Trajectories").field("len", &self.len).finish_non_exhaustive()
    }
}

/// One trajectory: at least one position, as three slices of equal length in time order.
#[derive(Debug, Clone, Copy)]
pub struct Trajectory<'a>(Temporal<'a, Point>);

impl<'a> Trajectory<'a> {
    /// The times, in microseconds since 1970 UTC.
    pub fn times(&self) -> &'a [i64] {
        self.0.times
    }

    /// The longitudes, or the planar x.
    pub fn x(&self) -> &'a [f64] {
        self.0.x()
    }

    /// The latitudes, or the planar y.
    pub fn y(&self) -> &'a [f64] {
        self.0.y()
    }

    /// The range of the slices that each unbroken sequence takes. Between two, the position is unknown.
    pub fn sequences(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let ends = self.0.ends.iter().map(|end| *end as usize);
        std::iter::once(0).chain(ends.clone()).zip(ends).map(|(start, end)| start..end)
    }
}
