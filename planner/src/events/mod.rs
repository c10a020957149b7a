//! Table functions that find encounters, gaps and visits.

mod columns;
mod encounters;
mod gaps;
mod loitering;
mod nearest;
mod resample;
mod visits;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Parts;
use crate::tracks::operator::TrackStep;
use crate::tracks::{Step, TrackFunction};

const TRACK_FUNCTIONS: [TrackFunction; 6] =
    [resample::RESAMPLE, encounters::ENCOUNTERS, gaps::GAPS, loitering::LOITERING, visits::VISITS, visits::PORT_VISITS];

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

pub(crate) fn register(parts: &mut Parts) {
    parts.table_functions.extend(TRACK_FUNCTIONS.map(|function| Arc::new(function) as _));
    parts.table_functions.push(Arc::new(encounters::MergeEncounters));
    parts.table_functions.push(Arc::new(nearest::Nearest));
}
