//! A map's shapes, simplified when they are many, as the list of whole numbers that `page/data.js` reads.

use geo::{Coord, Geometry, LineString, Polygon, Simplify};
use wakeline_kernels::geodesy::wrap_longitude;
use wakeline_kernels::spatial::douglas_peucker;
use wakeline_kernels::temporal::{Interp, Point, TemporalBuf};

use crate::write::shapes::Shape;

/// Lines with more vertices than this in all are simplified, so that panning stays smooth.
const MOST_VERTICES: usize = 300_000;
const TOLERANCES_M: [f64; 9] = [2.0, 5.0, 10.0, 25.0, 50.0, 100.0, 250.0, 1000.0, 5000.0];
const METRES_A_DEGREE: f64 = 111_195.0;
const UNITS_A_DEGREE: f64 = 1e6;

/// What a run of vertices is. The page knows these by number.
#[derive(Clone, Copy)]
enum RunType {
    Point,
    Line,
    Ring,
    Hole,
    TimedPoint,
    TimedLine,
}

#[derive(Clone)]
enum Part {
    Point(Coord),
    Path(RunType, LineString),
    Trip(Box<TemporalBuf<Point>>),
}

impl Part {
    fn vertices(&self) -> usize {
        match self {
            Self::Point(_) => 0,
            Self::Path(_, line) => line.0.len(),
            Self::Trip(trip) if trip.view().form.interp == Interp::Linear => trip.view().times.len(),
            Self::Trip(_) => 0,
        }
    }

    /// A trip is compared with itself at the same times, so that it still stops and starts when it did.
    fn simplified(&self, metres: f64) -> Self {
        match self {
            Self::Path(RunType::Line, line) => Self::Path(RunType::Line, line.simplify(metres / METRES_A_DEGREE)),
            Self::Path(kind, ring) => {
                let outline = Polygon::new(ring.clone(), Vec::new()).simplify(metres / METRES_A_DEGREE);
                Self::Path(*kind, outline.into_inner().0)
            }
            Self::Trip(trip) if self.vertices() > 2 => {
                let distance = if trip.view().form.frame.geodetic { metres } else { metres / METRES_A_DEGREE };
                douglas_peucker(trip.view(), distance, true)
                    .map_or_else(|_| self.clone(), |less| Self::Trip(less.into()))
            }
            other => other.clone(),
        }
    }
}

/// The parts of every row, each with its row.
#[derive(Default)]
pub(super) struct Drawing {
    parts: Vec<(usize, Part)>,
    vertices: usize,
}

impl Drawing {
    pub fn add(&mut self, row: usize, shape: Shape<'_>) {
        match shape {
            Shape::Trip(trip) => self.push(row, Part::Trip(trip.to_buf().into())),
            Shape::Geometry(geometry) => self.add_geometry(row, geometry),
        }
    }

    fn add_geometry(&mut self, row: usize, geometry: Geometry) {
        let members: Vec<Geometry> = match geometry {
            Geometry::Point(point) => return self.push(row, Part::Point(point.0)),
            Geometry::LineString(line) => return self.push(row, Part::Path(RunType::Line, line)),
            Geometry::Polygon(polygon) => {
                let (outline, holes) = polygon.into_inner();
                self.push(row, Part::Path(RunType::Ring, outline));
                return holes.into_iter().for_each(|hole| self.push(row, Part::Path(RunType::Hole, hole)));
            }
            Geometry::Line(line) => vec![LineString::from(line).into()],
            Geometry::Rect(rect) => vec![rect.to_polygon().into()],
            Geometry::Triangle(triangle) => vec![triangle.to_polygon().into()],
            Geometry::MultiPoint(points) => points.into_iter().map(Into::into).collect(),
            Geometry::MultiLineString(lines) => lines.into_iter().map(Into::into).collect(),
            Geometry::MultiPolygon(polygons) => polygons.into_iter().map(Into::into).collect(),
            Geometry::GeometryCollection(members) => members.0,
        };
        members.into_iter().for_each(|member| self.add_geometry(row, member));
    }

    fn push(&mut self, row: usize, part: Part) {
        self.vertices += part.vertices();
        self.parts.push((row, part));
    }

    pub fn held_bytes(&self) -> usize {
        size_of_val(self.parts.as_slice()) + self.vertices * 3 * size_of::<f64>()
    }

    /// Simplifies the lines if there are too many vertices, and gives the metres by which they may then be off.
    pub fn simplify(&mut self) -> Option<f64> {
        let mut error = None;
        for metres in TOLERANCES_M {
            // Each line keeps its ends, however many lines there are.
            if self.vertices <= MOST_VERTICES + 4 * self.parts.len() {
                break;
            }
            // Each round works on the last one's result, so their errors add up.
            let step = metres - error.unwrap_or(0.0);
            self.parts.iter_mut().for_each(|(_, part)| *part = part.simplified(step));
            self.vertices = self.parts.iter().map(|(_, part)| part.vertices()).sum();
            error = Some(metres);
        }
        error
    }

    /// For each run: its row, its kind, its length, then each vertex's x, y and any time in seconds.
    /// Rows, coordinates and times are differences from the one before.
    pub fn numbers(&self) -> Vec<i64> {
        let mut list = List::default();
        for (row, part) in &self.parts {
            match part {
                Part::Point(point) => list.run(*row, RunType::Point, &[*point], &[]),
                Part::Path(kind, line) => list.run(*row, *kind, &line.0, &[]),
                Part::Trip(trip) => {
                    for sequence in trip.view().sequences() {
                        let mut points: Vec<Coord> = sequence.instants().map(|(_, point)| point).collect();
                        if sequence.interp != Interp::Linear || points.len() == 1 {
                            let instants = points.chunks(1).zip(sequence.times.chunks(1));
                            instants.for_each(|(point, time)| list.run(*row, RunType::TimedPoint, point, time));
                            continue;
                        }
                        // Across the antimeridian a longitude runs on past 180, which draws the short way round.
                        for index in 1..points.len() {
                            points[index].x =
                                points[index - 1].x + wrap_longitude((points[index].x - points[index - 1].x) % 360.0);
                        }
                        list.run(*row, RunType::TimedLine, &points, sequence.times);
                    }
                }
            }
        }
        list.numbers
    }
}

#[derive(Default)]
struct List {
    numbers: Vec<i64>,
    /// The last row, x, y and time.
    last: [i64; 4],
}

impl List {
    fn run(&mut self, row: usize, kind: RunType, points: &[Coord], times: &[i64]) {
        if points.is_empty() {
            return;
        }
        self.difference(0, row as i64);
        self.numbers.extend([kind as i64, points.len() as i64]);
        for (index, point) in points.iter().enumerate() {
            self.difference(1, (point.x * UNITS_A_DEGREE).round() as i64);
            self.difference(2, (point.y * UNITS_A_DEGREE).round() as i64);
            if let Some(time) = times.get(index) {
                self.difference(3, time.div_euclid(1_000_000));
            }
        }
    }

    fn difference(&mut self, axis: usize, value: i64) {
        self.numbers.push(value - std::mem::replace(&mut self.last[axis], value));
    }
}
