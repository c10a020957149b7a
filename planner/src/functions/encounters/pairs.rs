//! The second stage: the pairs of objects that are close at a grid time.

use std::ops::ControlFlow;

use datafusion::arrow::array::{AsArray, make_comparator};
use datafusion::arrow::datatypes::{Int64Type, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::proximity::PointGrid;
use wakeline_kernels::stop::checkpoint;

use super::columns::VESSELS;
use super::samples::{IS_HOME, RANK, TILE};
use super::{neighbourhood, place};
use crate::functions::event_columns::{ID, copies, copy_as, number_output, numbers};
use crate::functions::resample::{LAT, LON, T};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks};

pub(super) const METRES: &str = "metres";
pub(super) const RANKS: [&str; 2] = ["rank_1", "rank_2"];

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ClosePairs {
    pub(super) max_distance_m: f64,
    pub(super) both_orders: bool,
}

struct Pair {
    rows: [usize; 2],
    metres: f64,
}

impl TrackStep for ClosePairs {
    fn keeps_repeats(&self) -> bool {
        true
    }

    fn needs_repeats_ordered(&self) -> bool {
        false
    }

    fn reads(&self) -> Vec<&str> {
        vec![ID, IS_HOME]
    }

    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        let of_both = VESSELS.map(|name| (ID, name)).into_iter().chain(RANKS.map(|name| (RANK, name)));
        let copied = of_both.chain([T, LON, LAT].map(|name| (name, name)));
        copied.filter_map(|(source, name)| copy_as(input, source, name)).chain([number_output(METRES)]).collect()
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let (all, ids, is_home) = (tracks.all(), tracks.column(ID)?, tracks.column(IS_HOME)?.as_boolean());
        let tiles = tracks.column(TILE)?.as_primitive::<Int64Type>().values();
        let places: Vec<_> = (0..all.len()).map(|at| place(all.lon[at], all.lat[at], all.t[at], tiles[at])).collect();
        let index = PointGrid::new(neighbourhood(self.max_distance_m), &places);
        let compare_ids = make_comparator(ids, ids, Default::default())?;
        // Only the home tile of the lower id reports a pair, so it comes out once.
        let pairs = is_home.values().set_indices().flat_map(move |lower| {
            checkpoint();
            let mut pairs = Vec::new();
            let Some(place) = &places[lower] else { return pairs };
            let _ = index.search(place, |other, _| {
                let other = other as usize;
                if other != lower && tiles[other] == tiles[lower] && compare_ids(lower, other).is_lt() {
                    let metres = all.haversine(lower, other);
                    if metres <= self.max_distance_m {
                        pairs.push(Pair { rows: [lower, other], metres });
                        pairs.extend(self.both_orders.then_some(Pair { rows: [other, lower], metres }));
                    }
                }
                ControlFlow::Continue(())
            });
            pairs
        });
        Ok(tracks.streamed(wanted, pairs, move |name, pairs: &[Pair]| {
            if name == METRES {
                return numbers(pairs, |pair| pair.metres);
            }
            let side = usize::from(name == VESSELS[1] || name == RANKS[1]);
            copies(tracks.copied(name)?, pairs, |pair| pair.rows[side])
        }))
    }
}
