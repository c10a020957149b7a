//! The functions that are called in `FROM`.
//!
//! A track function is one file and its line in [`TRACK_FUNCTIONS`]. The file declares a [`TrackFunction`], whose `plan`
//! reads the options into a step and passes that to [`Positions::apply`]. `gaps.rs` is a short one to copy.

mod clean;
mod describe_columns;
mod encounters;
mod event_columns;
mod fill_static;
mod gaps;
mod loitering;
mod nearest;
mod resample;
mod running_stats;
mod split_tracks;
mod stops_and_courses;
mod summarize_columns;
mod track_function;
mod visits;

use std::sync::Arc;

use track_function::{Positions, TrackFunction};

use crate::operators::per_track::StepType;
use crate::plugins::Plugins;

/// Durations are in microseconds.
const MINUTE: i64 = 60_000_000;
const HOUR: i64 = 60 * MINUTE;

/// The registry of track functions. Planning, help, the reference and the cluster's codec all come from it.
const TRACK_FUNCTIONS: &[TrackFunction] = &[
    clean::CLEAN,
    encounters::ENCOUNTERS,
    fill_static::FILL_STATIC,
    gaps::GAPS,
    loitering::LOITERING,
    resample::RESAMPLE,
    running_stats::RUNNING_STATS,
    split_tracks::SPLIT_TRACKS,
    stops_and_courses::COURSES,
    stops_and_courses::FRAGMENTS,
    stops_and_courses::MISSIONS,
    stops_and_courses::MOTIONS,
    stops_and_courses::STOPS,
    stops_and_courses::SUMMARIZE,
    stops_and_courses::TEMPO,
    visits::PORT_VISITS,
    visits::VISITS,
];

/// Every step that a plan can hold. `merge_encounters` takes no positions, but runs on the same operator.
pub(crate) fn steps() -> Vec<StepType> {
    TRACK_FUNCTIONS.iter().flat_map(|function| function.steps).chain(encounters::MERGE_STEPS).copied().collect()
}

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.table_functions.extend(TRACK_FUNCTIONS.iter().map(|function| Arc::new(*function) as _));
    plugins.table_functions.push(Arc::new(describe_columns::Describe));
    plugins.table_functions.push(Arc::new(encounters::MergeEncounters));
    plugins.table_functions.push(Arc::new(nearest::Nearest));
    plugins.table_functions.push(Arc::new(summarize_columns::Summarize));
}
