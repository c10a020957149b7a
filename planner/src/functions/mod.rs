//! The functions that are called in `FROM`.
//!
//! A function is a [`TrackFunction`] in the list below, which plans a [`Step`] with [`Positions::apply`].

mod clean;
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

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use serde::{Deserialize, Serialize};

use crate::operators::per_track::TrackStep;
pub(crate) use track_function::{Positions, TrackFunction};

use crate::plugins::Plugins;

/// Durations are in microseconds.
pub(crate) const MINUTE: i64 = 60_000_000;
pub(crate) const HOUR: i64 = 60 * MINUTE;

const FUNCTIONS: [TrackFunction; 17] = [
    clean::CLEAN,
    split_tracks::SPLIT_TRACKS,
    fill_static::FILL_STATIC,
    running_stats::RUNNING_STATS,
    stops_and_courses::FRAGMENTS,
    stops_and_courses::MOTIONS,
    stops_and_courses::STOPS,
    stops_and_courses::COURSES,
    stops_and_courses::MISSIONS,
    stops_and_courses::SUMMARIZE,
    stops_and_courses::TEMPO,
    resample::RESAMPLE,
    encounters::ENCOUNTERS,
    gaps::GAPS,
    loitering::LOITERING,
    visits::VISITS,
    visits::PORT_VISITS,
];

/// Every per-track function with its options, as it travels in a plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Step {
    Clean(clean::Clean),
    SplitTracks(split_tracks::SplitTracks),
    FillStatic(fill_static::FillStatic),
    RunningStats(running_stats::RunningStats),
    Legs(Box<stops_and_courses::Legs>),
    Event(EventStep),
}

impl Step {
    pub(crate) fn get(&self) -> &dyn TrackStep {
        match self {
            Self::Clean(step) => step,
            Self::SplitTracks(step) => step,
            Self::FillStatic(step) => step,
            Self::RunningStats(step) => step,
            Self::Legs(step) => step.as_ref(),
            Self::Event(step) => step.get(),
        }
    }
}

/// The per-track steps of this module, as they travel in a plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum EventStep {
    Resample(resample::Resample),
    TiledSamples(encounters::TiledSamples),
    ClosePairs(encounters::ClosePairs),
    Runs(encounters::Runs),
    Merge(encounters::Merge),
    Gaps(gaps::Gaps),
    Loitering(loitering::Loitering),
    Visits(visits::Visits),
}

impl EventStep {
    pub(crate) fn get(&self) -> &dyn TrackStep {
        match self {
            Self::Resample(step) => step,
            Self::TiledSamples(step) => step,
            Self::ClosePairs(step) => step,
            Self::Runs(step) => step,
            Self::Merge(step) => step,
            Self::Gaps(step) => step,
            Self::Loitering(step) => step,
            Self::Visits(step) => step,
        }
    }
}

impl From<EventStep> for Step {
    fn from(step: EventStep) -> Self {
        Self::Event(step)
    }
}

/// The type of the times that track functions compute.
pub(crate) fn time_type() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
}

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.table_functions.push(Arc::new(summarize_columns::Summarize));
    plugins.table_functions.extend(FUNCTIONS.map(|function| Arc::new(function) as _));
    plugins.table_functions.push(Arc::new(encounters::MergeEncounters));
    plugins.table_functions.push(Arc::new(nearest::Nearest));
}
