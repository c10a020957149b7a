//! The polygons that messages are looked up in.

use std::io;

use wakeline_kernels::proximity::{Area, AreaIndex};
use wakeline_kernels::running::AreaFinder;
use wakeline_planner::blocking::block_on;

use super::plainly;
use crate::io::Files;
use crate::io::storage::without_query;
use crate::read::areas::{AreaColumns, load};

pub(super) struct Areas {
    ids: Vec<String>,
    index: AreaIndex,
    finder: AreaFinder,
}

impl Areas {
    /// Those that `read_areas` gives for a path, or none.
    pub fn load(path: Option<&str>, files: &Files) -> io::Result<Self> {
        let mut areas = Vec::new();
        if let Some(path) = path {
            areas = block_on(load(files, path, &AreaColumns::default())).map_err(plainly)?;
            log::info!("read {} areas from {}", areas.len(), without_query(path));
        }
        let polygons = areas.iter().map(|area| area.geometry.as_ref().and_then(Area::polygons_of).unwrap_or_default());
        let index = AreaIndex::new(polygons);
        Ok(Self { ids: areas.into_iter().map(|area| area.id).collect(), index, finder: AreaFinder::default() })
    }

    /// The ids of those that hold a position, sorted and joined by `;`.
    pub fn around(&mut self, lon: f64, lat: f64) -> &str {
        self.finder.find(&self.index, |number| &self.ids[number], lon, lat)
    }
}
