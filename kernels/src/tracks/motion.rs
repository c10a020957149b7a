//! Tells moving from pausing, stopping and being lost, in ARLAS-proc's terms.
//! A course is all that lies between two stops.

use serde::{Deserialize, Serialize};

use super::Track;
use super::hmm::{Decoder, Model};
use super::runs::runs_by;
use crate::{Result, refuse};

/// What an object does during a fragment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// It moves.
    Motion,
    /// It is still, but too briefly to end its course.
    Pause,
    /// It is still between courses.
    Stop,
    /// It is not heard for so long that nothing is known.
    Gap,
}

impl Phase {
    /// Whether this is part of a course.
    pub fn is_course(self) -> bool {
        matches!(self, Self::Motion | Self::Pause)
    }

    /// `MOVE`, `STILL` or `GAP`.
    pub fn moving_state(self) -> &'static str {
        match self {
            Self::Motion => "MOVE",
            Self::Pause | Self::Stop => "STILL",
            Self::Gap => "GAP",
        }
    }

    /// `COURSE`, `STOP` or `GAP`.
    pub fn course_or_stop(self) -> &'static str {
        match self {
            Self::Motion | Self::Pause => "COURSE",
            Self::Stop => "STOP",
            Self::Gap => "GAP",
        }
    }

    /// `MOTION` or `PAUSE` inside a course.
    pub fn course_state(self) -> Option<&'static str> {
        self.is_course().then_some(if self == Self::Motion { "MOTION" } else { "PAUSE" })
    }
}

/// How speeds become phases.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    model: Model,
    min_stop: i64,
    lost_after: i64,
}

impl Rules {
    /// A still run of at least `min_stop` microseconds is a stop, and a fragment longer than `lost_after` is a gap.
    pub fn new(model: Model, min_stop: i64, lost_after: i64) -> Result<Self> {
        if model.states() != ["STILL", "MOVE"] && model.states() != ["MOVE", "STILL"] {
            refuse!("its states must be STILL and MOVE, not {}", model.states().join(", "));
        }
        Ok(Self { model, min_stop, lost_after })
    }

    /// A function that writes the phase of each fragment of a track, given each one's speed in knots.
    ///
    /// ```
    /// # use wakeline_kernels::tracks::{Track, hmm::Model, motion::{Phase::*, Rules}};
    /// let track = Track { t: &[0, 300, 600, 610, 900, 1209, 4809, 8410, 8420], lon: &[0.0; 9], lat: &[0.0; 9] };
    /// let (rules, mut phases) = (Rules::new(Model::still_move(), 600, 3600).unwrap(), [Gap; 8]);
    /// rules.classifier()(&track, &[0.0, 0.0, 9.0, 0.0, 0.0, 9.0, 9.0, 0.0], &mut phases);
    /// assert_eq!(phases, [Stop, Stop, Motion, Pause, Pause, Motion, Gap, Pause]); // 599 is no stop, and 3600 no gap.
    /// ```
    pub fn classifier(&self) -> impl FnMut(&Track, &[f64], &mut [Phase]) {
        let mut decoder = Decoder::new(&self.model);
        let still = u8::from(self.model.states()[1] == "STILL");
        move |track, speeds, phases| {
            let is_lost = |fragment: usize| track.micros(fragment, fragment + 1) > self.lost_after;
            for stretch in runs_by(0..speeds.len(), is_lost) {
                if is_lost(stretch.start) {
                    phases[stretch].fill(Phase::Gap);
                    continue;
                }
                let path = decoder.decode(&speeds[stretch.clone()]);
                let is_still = |fragment: usize| path[fragment - stretch.start] == still;
                for run in runs_by(stretch.clone(), is_still) {
                    let phase = match is_still(run.start) {
                        true if track.micros(run.start, run.end) >= self.min_stop => Phase::Stop,
                        true => Phase::Pause,
                        false => Phase::Motion,
                    };
                    phases[run].fill(phase);
                }
            }
        }
    }
}
