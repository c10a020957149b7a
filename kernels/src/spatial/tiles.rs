//! Cuts a moving point along a grid.

use std::collections::BTreeMap;

use geo::Rect;

use super::Trip;
use super::edge_contact::unbroken_parts;
use super::segment::{Segment, segments};
use super::space::Stroke;
use super::when_in_rect::when_segments_in_rect;
use crate::memory::Memory;
use crate::stop::checkpoint;
use crate::temporal::resample::PART_BYTES;
use crate::temporal::{Period, Point, time};
use crate::{Error, Result, refuse};

/// A size far too small for the trip would otherwise exhaust memory.
const MOST_CROSSINGS: usize = 1_000_000;

/// Rectangles that tile space. Each holds its south and west borders.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    size: Point,
    origin: Point,
}

/// The time that a point spends in one rectangle of a [`Grid`].
#[derive(Debug, Clone, PartialEq)]
pub struct Tile {
    /// The south-west corner.
    pub corner: Point,
    /// When the point is there.
    pub time: Vec<Period>,
}

impl Grid {
    /// The grid with a corner at `origin`.
    pub fn new(size: Point, origin: Point) -> Result<Self> {
        if ![size.x, size.y].iter().all(|side| side.is_finite() && *side > 0.0) {
            refuse!("a tile of {} by {} is not possible: give sizes over 0", size.x, size.y);
        }
        if !(origin.x + origin.y).is_finite() {
            refuse!("the origin must have finite coordinates");
        }
        Ok(Self { size, origin })
    }

    /// The tiles that the point visits, row by row from the south-west.
    ///
    /// ```
    /// # use wakeline_kernels::{examples::trip, memory::Unlimited, spatial::Grid};
    /// let grid = Grid::new((2.0, 2.0).into(), (0.0, 0.0).into()).unwrap();
    /// let tiles = grid.split(trip(&[(1, 1), (5, 1)]).view(), &Unlimited).unwrap();
    /// assert!(tiles.iter().map(|tile| tile.corner.x).eq([0.0, 2.0, 4.0]));
    /// ```
    pub fn split(&self, trip: Trip, memory: &dyn Memory) -> Result<Vec<Tile>> {
        let mut cells: BTreeMap<(i64, i64), Vec<Segment>> = BTreeMap::new();
        let mut budget = MOST_CROSSINGS + 16 * trip.times.len();
        for segment in segments(trip) {
            let mut parts: Vec<Stroke> = unbroken_parts(&segment.stroke).map(|(_, part)| part).collect();
            while let Some(part) = parts.pop() {
                checkpoint();
                let Some(left) = budget.checked_sub(1) else { return Err(self.too_many(trip, "")) };
                budget = left;
                let [west, south, east, north] = part.bounds();
                let ((bottom, left), (top, right)) = (self.cell(west, south), self.cell(east, north));
                if top.abs_diff(bottom) > 1 || right.abs_diff(left) > 1 {
                    parts.extend([part.part(0.0, 0.5), part.part(0.5, 1.0)]);
                    continue;
                }
                for cell in [(bottom, left), (bottom, right), (top, left), (top, right)] {
                    let segments = cells.entry(cell).or_default();
                    // A tile takes memory twice: here with its segments, and later as a part of the result.
                    if segments.is_empty() && !memory.reserve(2 * PART_BYTES) {
                        return Err(self.too_many(trip, " for the memory limit"));
                    }
                    if segments.last().is_none_or(|last| last.period != segment.period) {
                        segments.push(segment);
                    }
                }
            }
        }
        let mut tiles = Vec::new();
        for ((row, column), segments) in cells {
            let corner = self.corner(row, column);
            let rect = Rect::new(corner, self.corner(row.saturating_add(1), column.saturating_add(1)));
            // Past 180° east lie the tiles that start at 180° west.
            if !trip.form.frame.geodetic || corner.x < 180.0 {
                let time = when_segments_in_rect(
                    || segments.iter().copied(),
                    trip.form.frame,
                    Self::on_earth(rect, trip),
                    false,
                )?;
                tiles.extend((!time.is_empty()).then_some(Tile { corner, time }));
            }
        }
        Ok(tiles)
    }

    /// One wrong position is the usual cause of too many tiles, so the error names the longest step.
    fn too_many(&self, trip: Trip, for_what: &str) -> Error {
        let length = |segment: &Segment| segment.stroke.space.distance(segment.stroke.from, segment.stroke.to);
        let longest = segments(trip).max_by(|a, b| length(a).total_cmp(&length(b))).map(|segment| {
            let (Stroke { from, to, .. }, start) = (segment.stroke, time::to_text(segment.period.lower));
            format!(
                ". Its longest step, at {start}, is from ({} {}) to ({} {}): if one of those is wrong, filter it out",
                from.x, from.y, to.x, to.y
            )
        });
        let (Point { x, y }, longest) = (self.size, longest.unwrap_or_default());
        Error(format!("the point crosses too many tiles of {x} by {y}{for_what}: give larger sizes{longest}"))
    }

    /// Tiles that do not divide the globe evenly stop at the antimeridian, and so do not overlap there.
    fn on_earth(rect: Rect, trip: Trip) -> Rect {
        let limit = if trip.form.frame.geodetic { 180.0 } else { f64::INFINITY };
        Rect::new((rect.min().x.max(-limit), rect.min().y), (rect.max().x.min(limit), rect.max().y))
    }

    fn corner(&self, row: i64, column: i64) -> Point {
        self.origin + Point { x: column as f64 * self.size.x, y: row as f64 * self.size.y }
    }

    /// The row and column whose computed corners hold the position, whichever way the division rounds.
    fn cell(&self, x: f64, y: f64) -> (i64, i64) {
        let index = |value: f64, origin: f64, size: f64| {
            let nearest = ((value - origin) / size).round();
            (if origin + nearest * size > value { nearest - 1.0 } else { nearest }) as i64
        };
        (index(y, self.origin.y, self.size.y), index(x, self.origin.x, self.size.x))
    }
}
