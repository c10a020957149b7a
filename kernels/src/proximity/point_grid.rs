//! Finds the points within a fixed distance and time window of a point.
//!
//! Positions become vectors in space, where the antimeridian and the poles are nothing special, and are hashed by cell.
//! See Bentley, Stanat and Williams, "The complexity of finding fixed-radius near neighbors" (1977).

use std::ops::ControlFlow;

use super::lattice::{self, Lattice};
use crate::geodesy::{Vector, direction};

/// What distances are measured on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Surface {
    /// Along great circles of a sphere of this radius, between longitudes and latitudes in degrees.
    Sphere(f64),
    /// In straight lines, in the units of the coordinates.
    Plane,
}

impl Surface {
    /// The point in space for a pair of coordinates, or `None` if they name no point.
    #[inline]
    pub fn locate(self, x: f64, y: f64) -> Option<[f64; 3]> {
        match self {
            Self::Plane => (x.is_finite() && y.is_finite()).then_some([x, y, 0.0]),
            Self::Sphere(radius) => (x.is_finite() && y.abs() <= 90.0).then(|| {
                let Vector(x, y, z) = if x.abs() <= 360.0 { direction(x, y) } else { Vector::at(x, y) } * radius;
                [x, y, z]
            }),
        }
    }
}

/// The allowed values of an indexed row's time minus a searching row's time, both ends included.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Window {
    /// The least difference.
    pub from: i64,
    /// The greatest difference.
    pub to: i64,
}

impl Window {
    /// The same window, seen from the other row.
    pub fn reversed(self) -> Self {
        Self { from: self.to.saturating_neg(), to: self.from.saturating_neg() }
    }

    /// The first and last time that a search from `time` accepts.
    #[inline]
    pub fn around(self, time: i64) -> (i64, i64) {
        (time.saturating_add(self.from), time.saturating_add(self.to))
    }

    /// The length, counted as at least one unit.
    pub fn width(self) -> f64 {
        (self.to as f64 - self.from as f64).max(1.0)
    }
}

/// A point in space and time. Only places with equal keys are neighbours.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    /// From [`Surface::locate`].
    pub at: [f64; 3],
    /// In the unit of the [`Window`].
    pub time: i64,
    /// A hash of whatever must be equal.
    pub key: u64,
}

impl Place {
    pub(super) fn cell_hash(&self, lattice: &Lattice) -> u64 {
        let [x, y, z] = self.at;
        lattice::hash(lattice.cell([x, y, z, self.time as f64]), self.key)
    }
}

/// How near two places must be.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Neighbourhood {
    /// No neighbour is further away than this, in a straight line.
    pub(super) outer: f64,
    /// A point nearer than this is a neighbour however the distance is rounded.
    inner: f64,
    pub(super) window: Window,
}

impl Neighbourhood {
    /// Places at most `distance` apart on `surface`, whose times differ as `window` allows.
    pub fn new(surface: Surface, distance: f64, window: Window) -> Self {
        const ROUNDING: f64 = 1e-7;
        let (inner, outer) = (distance * (1.0 - ROUNDING), distance.max(0.0) * (1.0 + ROUNDING));
        match surface {
            Surface::Plane => Self { outer: outer + 1e-12, inner: (inner - 1e-12).max(0.0), window },
            Surface::Sphere(radius) => {
                // Towards the antipode a chord says little about the arc, so nothing is decided beyond three radians.
                let chord = |arc: f64| 2.0 * radius * ((arc / radius).clamp(0.0, 3.0) / 2.0).sin();
                let outer = if outer < 3.0 * radius { chord(outer) + 1e-3 } else { 3.0 * radius };
                Self { outer, inner: (chord(inner) - 1e-3).max(0.0), window }
            }
        }
    }

    /// The same neighbourhood, seen from the other place.
    pub fn reversed(self) -> Self {
        Self { window: self.window.reversed(), ..self }
    }

    /// Visits the hash of each cell that can hold a neighbour of `place`.
    #[inline]
    pub(super) fn each_cell(
        &self,
        lattice: &Lattice,
        place: &Place,
        visit: impl FnMut(u64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let ([x, y, z], reach) = (place.at, self.outer);
        let (first, last) = self.window.around(place.time);
        let low = lattice.cell([x - reach, y - reach, z - reach, first as f64]);
        let high = lattice.cell([x + reach, y + reach, z + reach, last as f64]);
        lattice::each_cell(low, high, place.key, visit)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    at: [f64; 3],
    time: i64,
    /// Several cells share a slot. This upper half of the cell's hash tells them apart.
    cell: u32,
    row: u32,
}

/// Places, hashed by cells a little larger than a neighbourhood.
///
/// ```
/// # use wakeline_kernels::proximity::*;
/// let at = |x, y| Place { at: [x, y, 0.0], time: 0, key: 0 };
/// let grid = PointGrid::new(Neighbourhood::new(Surface::Plane, 5.0, Window::default()), &[Some(at(0.0, 0.0))]);
/// let has_neighbour = |y| grid.search(&at(3.0, y), |_, _| std::ops::ControlFlow::Break(())).is_break();
/// assert_eq!([4.0, 4.1].map(has_neighbour), [true, false]);
/// ```
#[derive(Debug)]
pub struct PointGrid {
    near: Neighbourhood,
    lattice: Lattice,
    /// Where each slot's entries start, and then where the last one's end.
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

impl PointGrid {
    /// Indexes places, numbered in order from 0.
    pub fn new(near: Neighbourhood, places: &[Option<Place>]) -> Self {
        // Larger cells mean fewer lookups but more points to measure.
        let lattice = Lattice::new(4.0 * near.outer, 2.0 * near.window.width());
        let slots = places.len().next_power_of_two();
        let hashes: Vec<u64> = places.iter().flatten().map(|place| place.cell_hash(&lattice)).collect();
        let mut starts = vec![0u32; slots + 1];
        for hash in &hashes {
            starts[*hash as usize & (slots - 1)] += 1;
        }
        for slot in 0..slots {
            starts[slot + 1] += starts[slot];
        }
        let mut entries = vec![Entry::default(); hashes.len()];
        let numbered = (0..).zip(places).filter_map(|(row, place)| Some((row, place.as_ref()?)));
        for ((row, place), hash) in numbered.zip(hashes) {
            let start = &mut starts[hash as usize & (slots - 1)];
            *start -= 1;
            entries[*start as usize] = Entry { at: place.at, time: place.time, cell: (hash >> 32) as u32, row };
        }
        Self { near, lattice, starts, entries }
    }

    /// Visits once each row that may be a neighbour of `place`, until told to stop.
    ///
    /// Its time is in the window. The flag says that its distance is within the bound beyond any doubt.
    #[inline]
    pub fn search(&self, place: &Place, mut visit: impl FnMut(u32, bool) -> ControlFlow<()>) -> ControlFlow<()> {
        let (outer, inner) = (self.near.outer.powi(2), self.near.inner.powi(2));
        let (first, last) = self.near.window.around(place.time);
        self.near.each_cell(&self.lattice, place, |hash| {
            let slot = hash as usize & (self.starts.len() - 2);
            for entry in &self.entries[self.starts[slot] as usize..self.starts[slot + 1] as usize] {
                let apart = |axis: usize| (entry.at[axis] - place.at[axis]).powi(2);
                let squared = apart(0) + apart(1) + apart(2);
                let in_time = (first <= entry.time) & (entry.time <= last);
                if (squared <= outer) & in_time & (entry.cell == (hash >> 32) as u32) {
                    visit(entry.row, squared < inner)?;
                }
            }
            ControlFlow::Continue(())
        })
    }
}
