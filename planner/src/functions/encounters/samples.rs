//! The first stage: each object's samples, once for each tile in which they can have a neighbour.

use std::sync::Arc;

use datafusion::arrow::array::BooleanArray;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::events::{Grid, Sample};
use wakeline_kernels::proximity::{Buckets, Tiling};

use super::{neighbourhood, place};
use crate::functions::event_columns::integers;
use crate::functions::resample::{sample_column, sample_outputs, samples};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks};

/// The column that the samples are shuffled by. Its number stands for one grid time and one bucket of tiles.
pub(super) const TILE: &str = "tile";
/// Whether the sample lies in this tile, rather than near its edge.
pub(super) const IS_HOME: &str = "is_home";
/// The sample's place among its track's reports.
pub(super) const RANK: &str = "rank";

/// A tile is this many times as wide as the greatest distance, so that under a tenth of the samples are copied.
const DISTANCES_A_TILE: f64 = 64.0;
const LEAST_TILE_M: f64 = 1000.0;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct TiledSamples {
    pub(super) grid: Grid,
    pub(super) max_distance_m: f64,
}

struct Tiled {
    row: usize,
    sample: Sample,
    tile: i64,
    is_home: bool,
}

impl TrackStep for TiledSamples {
    /// A rank counts the reports before a sample, so none may be dropped when the query uses it.
    fn thinning_step(&self, wanted: &Schema) -> Option<i64> {
        wanted.index_of(RANK).is_err().then_some(self.grid.step)
    }

    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output> {
        let added = [(TILE, DataType::Int64), (IS_HOME, DataType::Boolean), (RANK, DataType::Int64)];
        sample_outputs(keys, input).into_iter().chain(added.map(|(name, kind)| Output::computed(name, kind))).collect()
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let side = (DISTANCES_A_TILE * self.max_distance_m).max(LEAST_TILE_M);
        let (tiling, near) = (Tiling::new(side, f64::INFINITY, Buckets::MOST, 0), neighbourhood(self.max_distance_m));
        let tiled = samples(tracks, self.grid).flat_map(move |(row, sample)| {
            let buckets = place(sample.lon, sample.lat, 0, 0).map(|at| (tiling.home(&at), tiling.around(&at, &near)));
            let (home, around) = buckets.unwrap_or_default();
            let first_tile = (sample.t / self.grid.step).wrapping_mul(Buckets::MOST as i64);
            around.iter().map(move |bucket| {
                let is_home = home.iter().next() == Some(bucket);
                Tiled { row, sample, tile: first_tile.wrapping_add(bucket as i64), is_home }
            })
        });
        Ok(tracks.streamed(wanted, tiled, move |name, some: &[Tiled]| match name {
            TILE => integers(some, |tiled| tiled.tile),
            IS_HOME => Ok(Arc::new(some.iter().map(|tiled| Some(tiled.is_home)).collect::<BooleanArray>())),
            RANK => integers(some, |tiled| tiled.sample.rank.0),
            _ => sample_column(tracks, name, some, |tiled| (tiled.row, tiled.sample)),
        }))
    }
}
