//! A fixed geometry with indexes that are built when first needed, and kept for every row that has that geometry.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use geo::{BoundingRect, CoordsIter, Geometry, Rect};

use super::distance_to_region::EdgeTree;
use super::region::{EdgeIndex, Outline};
use crate::proximity::{Area, RingIndex};

/// A geometry with fewer vertices is read as quickly as its index.
const FEW_VERTICES: usize = 32;
/// Building an index costs about as much as this many tests without one, so it is built only after them.
const TESTS_BEFORE_INDEX: usize = 8;

/// What has been worked out about one geometry. Threads may share it.
#[derive(Debug, Default)]
pub struct Indexes {
    survey: OnceLock<Survey>,
    point_tests: AtomicUsize,
    rings: OnceLock<RingIndex>,
    pub(super) outline: OnceLock<Outline>,
    /// For the plane and for the globe.
    pub(super) edges: [OnceLock<EdgeIndex>; 2],
    /// For the plane and for the globe.
    pub(super) edge_trees: [OnceLock<EdgeTree>; 2],
}

#[derive(Debug, Clone, Copy)]
struct Survey {
    bounds: Option<Rect>,
    vertices: usize,
    is_finite: bool,
}

impl Survey {
    fn of(geometry: &Geometry) -> Self {
        let is_finite = |point: geo::Coord| point.x.is_finite() && point.y.is_finite();
        // Points, which joins test by the million, skip the slow iterator over every kind of geometry.
        let (vertices, is_finite) = match geometry {
            Geometry::Point(point) => (1, is_finite(point.0)),
            Geometry::Polygon(area) => (area.coords_count(), area.coords_iter().all(is_finite)),
            _ => (geometry.coords_count(), geometry.coords_iter().all(is_finite)),
        };
        Self { bounds: geometry.bounding_rect(), vertices, is_finite }
    }
}

/// A geometry, with the place where its indexes are kept if it has one.
#[derive(Debug, Clone, Copy)]
pub struct Figure<'a> {
    /// The geometry.
    pub geometry: &'a Geometry,
    /// Where its indexes are kept. They describe one geometry, so they must not be shared with another.
    pub indexes: Option<&'a Arc<Indexes>>,
}

impl<'a> From<&'a Geometry> for Figure<'a> {
    fn from(geometry: &'a Geometry) -> Self {
        Self { geometry, indexes: None }
    }
}

impl<'a> Figure<'a> {
    /// The box around it, unless it is empty.
    pub fn bounds(self) -> Option<Rect> {
        self.survey().bounds
    }

    /// Whether every coordinate is a finite number.
    pub fn is_finite(self) -> bool {
        self.survey().is_finite
    }

    /// How many vertices it has.
    pub fn vertices(self) -> usize {
        self.survey().vertices
    }

    #[inline]
    fn survey(self) -> Survey {
        let survey = || Survey::of(self.geometry);
        self.indexes.map_or_else(survey, |indexes| *indexes.survey.get_or_init(survey))
    }

    /// Counts one test of a point, and says whether there have been enough to pay for an index.
    pub(super) fn is_tested_often(self) -> bool {
        self.indexes.filter(|_| self.vertices() >= FEW_VERTICES).is_some_and(|indexes| {
            let point_tests = &indexes.point_tests;
            point_tests.load(Ordering::Relaxed) >= TESTS_BEFORE_INDEX || {
                point_tests.fetch_add(1, Ordering::Relaxed);
                false
            }
        })
    }

    /// The index for one more test of a point against a polygon or multipolygon, if it is worth having.
    pub(super) fn rings(self) -> Option<&'a RingIndex> {
        let polygons = Area::polygons_of(self.geometry).filter(|_| self.is_tested_often())?;
        Some(self.indexes?.rings.get_or_init(|| RingIndex::new(polygons)))
    }
}
