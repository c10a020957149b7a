//! The per-track operator and its table functions.
//!
//! A function is a [`TrackFunction`] in the list below, which plans a [`Step`] with [`Positions::apply`].

mod call;
mod clean;
mod fill_static;
mod legs;
pub(crate) mod operator;
mod running_stats;
mod split_tracks;

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use serde::{Deserialize, Serialize};

pub(crate) use call::{Positions, TrackFunction};
use operator::TrackStep;

use crate::Parts;
use crate::events::EventStep;

/// Durations are in microseconds.
pub(crate) const MINUTE: i64 = 60_000_000;
pub(crate) const HOUR: i64 = 60 * MINUTE;

const FUNCTIONS: [TrackFunction; 11] = [
    clean::CLEAN,
    split_tracks::SPLIT_TRACKS,
    fill_static::FILL_STATIC,
    running_stats::RUNNING_STATS,
    legs::FRAGMENTS,
    legs::MOTIONS,
    legs::STOPS,
    legs::COURSES,
    legs::MISSIONS,
    legs::SUMMARIZE,
    legs::TEMPO,
];

/// Every per-track function with its options, as it travels in a plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Step {
    Clean(clean::Clean),
    SplitTracks(split_tracks::SplitTracks),
    FillStatic(fill_static::FillStatic),
    RunningStats(running_stats::RunningStats),
    Legs(Box<legs::Legs>),
    Event(EventStep),
}

impl Step {
    fn get(&self) -> &dyn TrackStep {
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

/// The type of the times that track functions compute.
pub(crate) fn time_type() -> DataType {
    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
}

pub(crate) fn register(parts: &mut Parts) {
    operator::register(parts);
    parts.table_functions.extend(FUNCTIONS.map(|function| Arc::new(function) as _));
}
