//! Table functions that find encounters, gaps and visits.

use serde::{Deserialize, Serialize};

use crate::Parts;
use crate::tracks::operator::TrackStep;

/// The per-track steps of this module, as they travel in a plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum EventStep {}

impl EventStep {
    pub(crate) fn get(&self) -> &dyn TrackStep {
        match *self {}
    }
}

pub(crate) fn register(_parts: &mut Parts) {}
