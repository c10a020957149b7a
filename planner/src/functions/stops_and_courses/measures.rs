//! What is known of each fragment of some tracks, and the stretches that follow from it.
//!
//! A fragment has the index of its first row. Each vector has a value for every row, and the one at a track's last row
//! is never read. Each is computed when a selected column first needs it.

use std::cell::OnceCell;
use std::ops::Range;

use datafusion::arrow::array::{Array, Float64Array};
use datafusion::common::Result;
use wakeline_kernels::geodesy;
use wakeline_kernels::tracks::hmm::Decoder;
use wakeline_kernels::tracks::motion::Phase;
use wakeline_kernels::tracks::runs::{missions, pieces, runs_by};
use wakeline_kernels::tracks::{KNOT, Track};

use super::{Cut, Stretches};
use crate::operators::per_track::Tracks;

/// Consecutive fragments of one track. It covers the rows `start..=end`.
pub(super) type Stretch = Range<usize>;

pub(super) struct Measures<'a> {
    pub step: &'a Stretches,
    pub tracks: &'a Tracks<'a>,
    pub all: Track<'a>,
    reported_speeds: Option<Float64Array>,
    distances: OnceCell<Vec<f64>>,
    azimuths: OnceCell<Vec<f64>>,
    phases: OnceCell<Vec<Option<Phase>>>,
    tempos: OnceCell<Vec<u8>>,
    motion_runs: OnceCell<Vec<Stretch>>,
    course_runs: OnceCell<Vec<Stretch>>,
    courses: OnceCell<Vec<Stretch>>,
}

impl<'a> Measures<'a> {
    pub fn new(step: &'a Stretches, tracks: &'a Tracks<'a>) -> Result<Self> {
        let speed = step.motion.as_ref().and_then(|motion| motion.speed.as_deref());
        Ok(Self {
            step,
            tracks,
            all: tracks.all(),
            reported_speeds: speed.map(|name| tracks.numbers(name)).transpose()?,
            distances: OnceCell::new(),
            azimuths: OnceCell::new(),
            phases: OnceCell::new(),
            tempos: OnceCell::new(),
            motion_runs: OnceCell::new(),
            course_runs: OnceCell::new(),
            courses: OnceCell::new(),
        })
    }

    /// The rows of the result.
    pub fn stretches(&self) -> Vec<Stretch> {
        let phase = |run: &Stretch| self.phases()[run.start];
        match self.step.cut {
            Cut::Fragments | Cut::Tempo | Cut::Motions => self.whole_tracks().flatten().map(|at| at..at + 1).collect(),
            Cut::Stops { pauses } => {
                let is_wanted =
                    |run: &&Stretch| phase(run) == Some(Phase::Stop) || (pauses && phase(run) == Some(Phase::Pause));
                self.motion_runs().iter().filter(is_wanted).cloned().collect()
            }
            Cut::Courses => self.courses().to_vec(),
            Cut::Missions => {
                self.whole_tracks().flat_map(|track| missions(self.all, inside(self.courses(), &track))).collect()
            }
            Cut::Summary { every } => {
                let length = |run: &Stretch| if phase(run) == Some(Phase::Motion) { every } else { i64::MAX };
                self.motion_runs().iter().flat_map(|run| pieces(self.all, run.clone(), length(run))).collect()
            }
        }
    }

    /// All the fragments of each track.
    fn whole_tracks(&self) -> impl Iterator<Item = Stretch> {
        self.tracks.ranges().map(|rows| rows.start..rows.end - 1)
    }

    /// The length of each fragment, in metres.
    pub fn distances(&self) -> &[f64] {
        self.distances.get_or_init(|| self.measured(geodesy::distances))
    }

    /// The direction of each fragment, in radians.
    pub fn azimuths(&self) -> &[f64] {
        self.azimuths.get_or_init(|| self.measured(geodesy::azimuths))
    }

    fn measured(&self, measure: fn(&[f64], &[f64], &mut Vec<f64>)) -> Vec<f64> {
        let (mut all, mut one) = (Vec::with_capacity(self.all.len()), Vec::new());
        for track in self.tracks.ranges().map(|rows| self.all.slice(rows)) {
            measure(track.lon, track.lat, &mut one);
            all.extend(&one);
            all.push(0.0);
        }
        all
    }

    pub fn is_visible(&self, fragment: usize) -> bool {
        self.all.micros(fragment, fragment + 1) <= self.step.max_gap
    }

    /// Whether each fragment is a stop, a pause, motion or a gap. The last row of a track starts none, and has `None`.
    pub fn phases(&self) -> &[Option<Phase>] {
        self.phases.get_or_init(|| {
            let Some(motion) = &self.step.motion else { return vec![None; self.all.len()] };
            let (mut all, mut speeds, mut phases) = (Vec::with_capacity(self.all.len()), Vec::new(), Vec::new());
            let mut classify = motion.rules.classifier();
            for track in self.whole_tracks() {
                speeds.clear();
                speeds.extend(track.clone().map(|fragment| self.speed(fragment, motion.gps_speed_after)));
                phases.resize(speeds.len(), Phase::Gap);
                classify(&self.all.slice(track.start..track.end + 1), &speeds, &mut phases);
                all.extend(phases.iter().copied().map(Some));
                all.push(None);
            }
            all
        })
    }

    /// The knots that a fragment is judged by.
    fn speed(&self, fragment: usize, gps_speed_after: i64) -> f64 {
        let reported =
            self.reported_speeds.as_ref().filter(|_| self.all.micros(fragment, fragment + 1) <= gps_speed_after);
        reported
            .and_then(|speeds| mean_of_ends(speeds, fragment, f64::midpoint))
            .unwrap_or_else(|| self.distances()[fragment] / self.all.seconds(fragment, fragment + 1) / KNOT)
    }

    /// The tempo of each fragment, as an index into the model's states.
    pub fn tempos(&self) -> &[u8] {
        self.tempos.get_or_init(|| {
            let Some(model) = &self.step.tempo else { return vec![] };
            let (mut all, mut durations, mut decoder) = (Vec::new(), Vec::new(), Decoder::new(model));
            for track in self.whole_tracks() {
                durations.clear();
                durations.extend(track.map(|fragment| self.all.seconds(fragment, fragment + 1)));
                all.extend(decoder.decode(&durations));
                all.push(0);
            }
            all
        })
    }

    /// The runs of equal moving state.
    pub fn motion_runs(&self) -> &[Stretch] {
        self.motion_runs.get_or_init(|| self.runs(|phase| phase))
    }

    /// The courses, stops and gaps.
    pub fn course_runs(&self) -> &[Stretch] {
        self.course_runs.get_or_init(|| self.runs(|phase| if phase.is_course() { Phase::Motion } else { phase }))
    }

    pub fn courses(&self) -> &[Stretch] {
        let is_course = |run: &&Stretch| self.phases()[run.start].is_some_and(Phase::is_course);
        self.courses.get_or_init(|| self.course_runs().iter().filter(is_course).cloned().collect())
    }

    fn runs(&self, key: impl Fn(Phase) -> Phase) -> Vec<Stretch> {
        let phases = self.phases();
        runs_by(0..phases.len(), |at| phases[at].map(&key)).filter(|run| phases[run.start].is_some()).collect()
    }
}

/// The mean of a column's values at a fragment's two ends, ignoring one that is NULL or not finite.
#[inline]
pub(super) fn mean_of_ends(values: &Float64Array, fragment: usize, mean: impl Fn(f64, f64) -> f64) -> Option<f64> {
    let known = |row: usize| Some(values.value(row)).filter(|value| value.is_finite() && values.is_valid(row));
    match (known(fragment), known(fragment + 1)) {
        (Some(first), Some(second)) => Some(mean(first, second)),
        (first, second) => first.or(second),
    }
}

/// Those of the ordered `runs` that start inside `stretch`.
pub(super) fn inside<'r>(runs: &'r [Stretch], stretch: &Stretch) -> &'r [Stretch] {
    &runs[runs.partition_point(|run| run.start < stretch.start)..runs.partition_point(|run| run.start < stretch.end)]
}

/// The one of the ordered `runs` that holds this fragment.
pub(super) fn holding(runs: &[Stretch], fragment: usize) -> &Stretch {
    &runs[runs.partition_point(|run| run.end <= fragment)]
}
