//! Turns columns into the boxes that an index holds and is searched with.

mod extents;

use std::sync::OnceLock;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, exec_datafusion_err};
pub(super) use extents::{Axes, extent_axes, trip_is_geodetic};
use geo::{BoundingRect, Geometry, Rect};
use wakeline_kernels::geodesy::wrap_longitude;
use wakeline_kernels::proximity::{Area, Bounds, Location, check_polygons};
use wakeline_udfs::types::{self, Column};

use super::pattern::{Metric, ShapeType};

/// The boxes of each row of a batch. A row that can match nothing, such as a NULL, has none.
#[derive(Debug)]
pub(super) struct Boxes {
    bounds: Vec<Bounds>,
    /// Where each row's boxes start, and then where the last one's end.
    starts: Vec<usize>,
    /// What each row is. Empty unless the rows are geometries.
    figures: Vec<Figure>,
    /// Each row's SRID, or 0 for none. Empty unless the rows are geometries.
    srids: Vec<i32>,
    kind: ShapeType,
}

#[derive(Debug)]
enum Figure {
    Point,
    /// Polygons, prepared when a point first falls in their box.
    Polygons(Box<(Geometry, OnceLock<Option<Area>>)>),
    Other,
}

impl Boxes {
    /// The boxes of an operand's `arguments`. With `reaches`, each row's grow to hold all within that distance.
    pub fn new(
        kind: ShapeType,
        arguments: &[ArrayRef],
        metric: Metric,
        reaches: Option<&Float64Array>,
    ) -> Result<Self> {
        let rows = arguments[0].len();
        let (bounds, starts) = (Vec::with_capacity(rows), Vec::with_capacity(rows + 1));
        let mut builder =
            Builder { boxes: Self { bounds, starts, figures: vec![], srids: vec![], kind }, metric, reaches };
        let unreadable = |error| exec_datafusion_err!("{error}");
        match kind {
            ShapeType::Point => builder.add_points(&floats(&arguments[0])?, &floats(&arguments[1])?),
            ShapeType::Geometry => builder.add_geometries(&arguments[0]).map_err(unreadable)?,
            ShapeType::Trip => {
                extents::each_run(&arguments[0], |row, bounds| builder.add(row, bounds)).map_err(unreadable)?
            }
            ShapeType::Extent(axes) => {
                extents::each_extent(&arguments[0], axes, |row, bounds| builder.add(row, bounds))
                    .map_err(unreadable)?;
            }
        }
        builder.start_row(rows);
        Ok(builder.boxes)
    }

    #[inline]
    pub fn of(&self, row: usize) -> &[Bounds] {
        &self.bounds[self.starts[row]..self.starts[row + 1]]
    }

    pub fn of_mut(&mut self, row: usize) -> &mut [Bounds] {
        &mut self.bounds[self.starts[row]..self.starts[row + 1]]
    }

    /// Whether any row has more than one box.
    pub fn has_several(&self) -> bool {
        self.starts.windows(2).any(|row| row[1] - row[0] > 1)
    }

    /// Where the point in one row lies in the area of another. `None` if the condition has to say: for other shapes,
    /// and for SRIDs that differ, which it refuses.
    #[inline]
    pub fn locate(&self, row: usize, areas: &Self, area_row: usize) -> Option<Location> {
        let (x, y) = self.point(row)?;
        let srid = self.srids.get(row).filter(|srid| **srid != 0);
        let area = areas.area(area_row)?;
        srid.is_none_or(|srid| [0, *srid].contains(&areas.srids[area_row])).then(|| area.locate(x, y))
    }

    /// The coordinates of a row that is a single point, and whose box has not grown.
    #[inline]
    fn point(&self, row: usize) -> Option<(f64, f64)> {
        let is_point = self.kind == ShapeType::Point || matches!(self.figures.get(row), Some(Figure::Point));
        self.of(row).first().filter(|_| is_point).map(|bounds| (bounds.min[0], bounds.min[1]))
    }

    /// The area of a row that is valid polygons. What lies inside invalid ones is left for the condition to say.
    #[inline]
    fn area(&self, row: usize) -> Option<&Area> {
        let Figure::Polygons(polygons) = self.figures.get(row)? else { return None };
        let prepare = || Area::polygons_of(&polygons.0).filter(|parts| check_polygons(parts).is_ok()).map(Area::new);
        polygons.1.get_or_init(prepare).as_ref()
    }
}

struct Builder<'a> {
    boxes: Boxes,
    metric: Metric,
    reaches: Option<&'a Float64Array>,
}

impl Builder<'_> {
    #[inline]
    fn start_row(&mut self, row: usize) {
        while self.boxes.starts.len() <= row {
            self.boxes.starts.push(self.boxes.bounds.len());
        }
    }

    /// Rows are added in order.
    #[inline]
    fn add(&mut self, row: usize, mut bounds: Bounds) {
        self.start_row(row);
        if bounds.is_empty() || self.reaches.is_some_and(|reaches| reaches.is_null(row)) {
            return;
        }
        // SQL puts NaN above every number, so every shape is within a distance of NaN.
        let reach =
            self.reaches.map(|reaches| reaches.value(row)).map(|to| if to.is_nan() { f64::INFINITY } else { to });
        match (self.metric, reach) {
            (Metric::Plane, None) => self.boxes.bounds.push(bounds),
            (Metric::Plane, Some(reach)) => self.boxes.bounds.push(bounds.grown(reach)),
            // The other side's boxes have grown, so a point can stay one point, in one tile.
            (_, None) if self.boxes.kind == ShapeType::Point => {
                let lon = wrap_longitude(bounds.min[0]);
                (bounds.min[0], bounds.max[0]) = (lon, lon);
                self.boxes.bounds.push(bounds);
            }
            (_, reach) => self.boxes.bounds.extend(bounds.grown_on_globe(reach.unwrap_or(0.0))),
        }
    }

    fn add_points(&mut self, xs: &Float64Array, ys: &Float64Array) {
        for (row, point) in xs.iter().zip(ys).enumerate() {
            if let (Some(x), Some(y)) = point
                && x.is_finite()
                && y.is_finite()
            {
                self.add(row, Bounds::space((x, y), (x, y)));
            }
        }
    }

    fn add_geometries(&mut self, column: &ArrayRef) -> wakeline_kernels::Result<()> {
        let shapes = Column::<types::Geometry>::new(column)?;
        for row in 0..column.len() {
            let shape = shapes.get(row)?;
            if let Some(shape) = shape {
                self.add_parts(row, &shape.geometry);
            }
            self.boxes.srids.push(shape.map_or(0, |shape| shape.srid));
            self.boxes.figures.push(match shape.map(|shape| &shape.geometry) {
                Some(Geometry::Point(_)) => Figure::Point,
                Some(other) if Area::polygons_of(other).is_some() => {
                    Figure::Polygons(Box::new((other.clone(), OnceLock::new())))
                }
                _ => Figure::Other,
            });
        }
        Ok(())
    }

    /// Gives each polygon a box of its own, since the two halves of one cut at the antimeridian are a world apart.
    fn add_parts(&mut self, row: usize, geometry: &Geometry) {
        match Area::polygons_of(geometry) {
            Some(polygons) => polygons.iter().for_each(|polygon| self.add_rect(row, polygon.bounding_rect())),
            None => self.add_rect(row, geometry.bounding_rect()),
        }
    }

    fn add_rect(&mut self, row: usize, rect: Option<Rect>) {
        let Some(rect) = rect else { return };
        let mut bounds = Bounds::space(rect.min().x_y(), rect.max().x_y());
        // On the globe an edge is a great circle, which bends towards the pole and takes the short way round.
        if self.metric != Metric::Plane && rect.width() > 0.0 {
            bounds = bounds.bulged(rect.width());
            if rect.width() > 180.0 {
                (bounds.min[0], bounds.max[0]) = (-180.0, 180.0);
            }
        }
        self.add(row, bounds);
    }
}

/// A numeric column as 64-bit floats.
pub(super) fn floats(column: &ArrayRef) -> Result<Float64Array> {
    Ok(cast(column, &DataType::Float64)?.as_primitive().clone())
}
