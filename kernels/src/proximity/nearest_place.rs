//! Finds the nearest of many places on the sphere.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Surface;
use crate::geodesy::haversine;
use crate::stop::checkpoint;

/// An R-tree over unit vectors: the place at the end of the shortest chord is also the nearest along the sphere.
///
/// ```
/// # use wakeline_kernels::proximity::NearestIndex;
/// let (number, metres) = NearestIndex::new([(170.0, 0.0), (-179.5, 0.0)]).nearest(179.5, 0.0).unwrap();
/// assert_eq!((number, metres.round()), (1, 111_195.0)); // One degree, across the antimeridian.
/// ```
#[derive(Debug)]
pub struct NearestIndex {
    tree: RTree<GeomWithData<[f64; 3], (usize, f64, f64)>>,
}

impl NearestIndex {
    /// Indexes `(longitude, latitude)` pairs, numbered in order from 0. A pair that is no position is never found.
    pub fn new(places: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut seen = foldhash::HashSet::default();
        let leaves = places
            .into_iter()
            .enumerate()
            .filter(|(_, (lon, lat))| seen.insert((lon.to_bits(), lat.to_bits())))
            .filter_map(|(number, (lon, lat))| {
                Some(GeomWithData::new(Surface::Sphere(1.0).locate(lon, lat)?, (number, lon, lat)))
            });
        Self { tree: RTree::bulk_load(leaves.collect()) }
    }

    /// The nearest place's number and its [`haversine`] distance. Of places at the same coordinates, the first.
    pub fn nearest(&self, lon: f64, lat: f64) -> Option<(usize, f64)> {
        checkpoint();
        let (number, place_lon, place_lat) = self.tree.nearest_neighbor(&Surface::Sphere(1.0).locate(lon, lat)?)?.data;
        Some((number, haversine(lon, lat, place_lon, place_lat)))
    }
}
