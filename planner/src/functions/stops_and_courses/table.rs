//! One batch of stretches, and the ways to make a column from them.

use std::fmt::{self, Write};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, StringArray, StringBuilder};
use datafusion::common::Result;
use wakeline_kernels::geodesy::wrap_longitude;
use wakeline_kernels::tracks::angles::{circular_mean, compass, halfway, linear_mean};
use wakeline_kernels::tracks::motion::Phase;
use wakeline_kernels::tracks::{Track, seconds};

use super::measures::{Measures, Stretch, holding, inside, mean_of_ends};
use super::{Cut, ID, columns};
use crate::functions::event_columns;
use crate::operators::per_track::take_rows;

/// A column whose name has one of these words holds directions in degrees.
const DIRECTIONS: [&str; 6] = ["cog", "heading", "course", "bearing", "azimuth", "direction"];

pub(super) struct Table<'a> {
    pub measures: &'a Measures<'a>,
    pub stretches: &'a [Stretch],
}

impl<'a> Table<'a> {
    /// Any of the step's outputs.
    pub fn column(&self, name: &str) -> Result<ArrayRef> {
        let (step, tracks) = (self.measures.step, self.measures.tracks);
        let is_in = |names: &[String]| names.iter().any(|other| other == name);
        if let Some(column) = columns::offered(step).find(|column| column.name == name) {
            (column.build)(self)
        } else if is_in(&step.average) {
            self.averaged(name)
        } else if let Some(label) = step.share_names().position(|share| share == name) {
            let tempos = self.measures.tempos();
            self.numbers(|stretch| self.share(stretch, |at| usize::from(tempos[at]) == label))
        } else {
            let values = tracks.column(if name == ID { &tracks.keys.id[0] } else { name })?;
            let nulls = values.logical_nulls().filter(|_| is_in(&step.keep));
            let last_known = |stretch: &Stretch| {
                (stretch.start..=stretch.end).rfind(|&row| nulls.as_ref().is_none_or(|n| n.is_valid(row)))
            };
            take_rows(
                values,
                &self.stretches.iter().map(|stretch| last_known(stretch).unwrap_or(stretch.end) as u32).collect(),
            )
        }
    }

    fn averaged(&self, name: &str) -> Result<ArrayRef> {
        let values = self.measures.tracks.numbers(name)?;
        if name.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| DIRECTIONS.contains(&word)) {
            self.numbers(|stretch| {
                circular_mean(self.timed(stretch, |at| mean_of_ends(&values, at, halfway))).map(compass)
            })
        } else {
            self.numbers(|stretch| linear_mean(self.timed(stretch, |at| mean_of_ends(&values, at, f64::midpoint))))
        }
    }

    pub fn track(&self) -> &Track<'a> {
        &self.measures.all
    }

    /// The parts that count in a stretch: all of it, or the courses of a mission.
    pub fn parts<'l>(&'l self, stretch: &'l Stretch) -> &'l [Stretch] {
        match self.measures.step.cut {
            Cut::Missions => inside(self.measures.courses(), stretch),
            _ => std::slice::from_ref(stretch),
        }
    }

    pub fn fragments<'l>(&'l self, stretch: &'l Stretch) -> impl Iterator<Item = usize> {
        self.parts(stretch).iter().cloned().flatten()
    }

    /// The value of each fragment that has one, weighted by its duration.
    pub fn timed<'l>(
        &'l self,
        stretch: &'l Stretch,
        value: impl Fn(usize) -> Option<f64>,
    ) -> impl Iterator<Item = (f64, f64)> {
        self.fragments(stretch).filter_map(move |at| Some((value(at)?, self.track().micros(at, at + 1) as f64)))
    }

    pub fn duration_s(&self, stretch: &Stretch) -> f64 {
        seconds(self.parts(stretch).iter().map(|part| self.track().micros(part.start, part.end)).sum())
    }

    /// The seconds spent in the fragments that `counts`.
    pub fn seconds_where(&self, stretch: &Stretch, counts: impl Fn(usize) -> bool) -> f64 {
        seconds(self.fragments(stretch).filter(|&at| counts(at)).map(|at| self.track().micros(at, at + 1)).sum())
    }

    /// The metres covered in the fragments that `counts`.
    pub fn metres_where(&self, stretch: &Stretch, counts: impl Fn(usize) -> bool) -> f64 {
        let distances = self.measures.distances();
        self.fragments(stretch).filter(|&at| counts(at)).fold(0.0, |sum, at| sum + distances[at])
    }

    pub fn share(&self, stretch: &Stretch, counts: impl Fn(usize) -> bool) -> f64 {
        self.seconds_where(stretch, counts) / self.duration_s(stretch)
    }

    pub fn distance_m(&self, stretch: &Stretch) -> f64 {
        self.metres_where(stretch, |_| true)
    }

    pub fn straight_line_m(&self, stretch: &Stretch) -> f64 {
        if stretch.len() == 1 { self.distance_m(stretch) } else { self.track().distance(stretch.start, stretch.end) }
    }

    pub fn center_time(&self, stretch: &Stretch) -> i64 {
        self.track().t[stretch.start].midpoint(self.track().t[stretch.end])
    }

    pub fn center_lon(&self, stretch: &Stretch) -> f64 {
        let lon = self.track().lon;
        circular_mean(self.timed(stretch, |at| Some(halfway(lon[at], lon[at + 1]))))
            .map_or(lon[stretch.start], wrap_longitude)
    }

    pub fn center_lat(&self, stretch: &Stretch) -> f64 {
        let lat = self.track().lat;
        linear_mean(self.timed(stretch, |at| Some(lat[at].midpoint(lat[at + 1])))).unwrap_or(lat[stretch.start])
    }

    pub fn phase(&self, fragment: usize) -> Option<Phase> {
        self.measures.phases()[fragment]
    }

    /// The duration of the stop that holds this fragment, if one does.
    pub fn stop_s(&self, fragment: usize) -> Option<f64> {
        (self.phase(fragment)? == Phase::Stop).then(|| self.run_s(self.measures.course_runs(), fragment))
    }

    /// The duration of the one of `runs` that holds this fragment.
    pub fn run_s(&self, runs: &[Stretch], fragment: usize) -> f64 {
        let run = holding(runs, fragment);
        self.track().seconds(run.start, run.end)
    }

    /// Whether the stretch starts by coming into view, or ends by leaving it.
    pub fn visibility_change(&self, stretch: &Stretch) -> Option<&'static str> {
        let (measures, track) = (self.measures, self.measures.tracks.range_holding(stretch.start));
        let appears = stretch.start > track.start
            && measures.is_visible(stretch.start)
            && !measures.is_visible(stretch.start - 1);
        let disappears =
            stretch.end + 1 < track.end && measures.is_visible(stretch.end - 1) && !measures.is_visible(stretch.end);
        match (appears, disappears) {
            (true, true) => Some("appear_disappear"),
            (true, false) => Some("appear"),
            (false, true) => Some("disappear"),
            (false, false) => None,
        }
    }

    pub fn numbers<N: Into<Option<f64>>>(&self, value: impl Fn(&Stretch) -> N) -> Result<ArrayRef> {
        event_columns::numbers(self.stretches, value)
    }

    pub fn counts(&self, count: impl Fn(&Stretch) -> usize) -> Result<ArrayRef> {
        event_columns::integers(self.stretches, |stretch| count(stretch) as i64)
    }

    pub fn labels<'l>(&self, label: impl Fn(&Stretch) -> Option<&'l str>) -> Result<ArrayRef> {
        Ok(Arc::new(self.stretches.iter().map(label).collect::<StringArray>()))
    }

    /// `<id>#<start epoch>_<end epoch>` of a run for each stretch.
    pub fn run_ids(&self, run: impl Fn(&Stretch) -> Stretch) -> Result<ArrayRef> {
        let (ids, t, mut names) = (self.measures.tracks.id_text()?, self.track().t, StringBuilder::new());
        for run in self.stretches.iter().map(run) {
            write!(names, "{}#{}_{}", ids.value(run.start), Epoch(t[run.start]), Epoch(t[run.end]))?;
            names.append_value("");
        }
        Ok(Arc::new(names.finish()))
    }
}

/// Microseconds written as seconds. A fraction is shown only if there is one, and keeps such ids distinct.
struct Epoch(i64);

impl fmt::Display for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0 % 1_000_000 == 0 { (self.0 / 1_000_000).fmt(f) } else { seconds(self.0).fmt(f) }
    }
}
