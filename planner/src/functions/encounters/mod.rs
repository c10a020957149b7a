//! `encounters` is the per-track operator three times, each time on another key, so that no task holds all ships:
//!
//! ```text
//! TrackExec: encounters, id=[vessel_1_id, vessel_2_id]    finds the runs of consecutive grid times
//!   TrackExec: close_pairs, id=[tile]                     joins the samples of each tile and grid time
//!     TrackExec: tiled_samples, id=[id]                   resamples, and copies a sample into each tile it can reach
//! ```

mod columns;
mod merge;
mod merge_call;
mod pairs;
mod runs;
mod samples;

pub(super) use merge_call::{MERGE_STEPS, MergeEncounters};
use pairs::ClosePairs;
use runs::Runs;
use samples::TiledSamples;
use wakeline_kernels::geodesy::EARTH_RADIUS;
use wakeline_kernels::proximity::{Neighbourhood, Place, Surface, Window};

use super::resample::{GRID_OPTIONS, LAT, LON, T, grid, near_grid};
use crate::functions::{HOUR, TrackFunction};
use crate::operators::per_track::{Keys, per_track, step};
use crate::table_function::Parameter;

const SPHERE: Surface = Surface::Sphere(EARTH_RADIUS);

pub(super) const ENCOUNTERS: TrackFunction = TrackFunction {
    name: "encounters",
    description: "A row for each time that two objects stay close together.",
    example: "SELECT vessel_1_id, vessel_2_id, start_time, end_time, median_distance_km \
              FROM encounters('examples/data/noaa_new_york_week.csv.zst', max_distance_m => 100) LIMIT 5",
    arguments: &[],
    options: &[
        &[
            Parameter::new("max_distance_m", "how far apart the two may be, in metres (500)"),
            Parameter::new("min_duration", "the shortest encounter to report ('2 hours')"),
            Parameter::new("max_speed_kn", "the greatest median speed of vessel 1, in knots (no limit)"),
            Parameter::new("both_orders", "give each encounter from both sides (false)"),
        ],
        GRID_OPTIONS,
    ],
    steps: &[step::<TiledSamples>("tiled_samples"), step::<ClosePairs>("close_pairs"), step::<Runs>("encounters")],
    plan: |positions, arguments| {
        let steps = positions.steps;
        let grid = grid(arguments)?;
        let max_distance_m = arguments.magnitude("max_distance_m")?.unwrap_or(500.0);
        let pairs = ClosePairs { max_distance_m, both_orders: arguments.boolean("both_orders")?.unwrap_or(false) };
        let runs = Runs {
            step: grid.step,
            min_duration: arguments.duration("min_duration")?.unwrap_or(2 * HOUR),
            max_speed_kn: arguments.magnitude("max_speed_kn")?,
        };
        let by = |id: &[&str]| Keys {
            id: id.iter().map(ToString::to_string).collect(),
            t: T.into(),
            position: Some([LON.into(), LAT.into()]),
        };
        let samples = near_grid(positions, grid)?.apply(TiledSamples { grid, max_distance_m })?;
        let pairs = per_track(samples, by(&[samples::TILE]), pairs, steps, None)?;
        per_track(pairs, by(&columns::VESSELS), runs, steps, None)
    },
};

/// The window of time is empty, since only samples of the same grid time are compared.
fn neighbourhood(max_distance_m: f64) -> Neighbourhood {
    Neighbourhood::new(SPHERE, max_distance_m, Window::default())
}

fn place(lon: f64, lat: f64, time: i64, tile: i64) -> Option<Place> {
    Some(Place { at: SPHERE.locate(lon, lat)?, time, key: tile as u64 })
}
