//! One batch of legs, and the ways to make a column from them.

use std::fmt::{self, Write};
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Float64Array, Int64Array, StringArray, StringBuilder, TimestampMicrosecondArray,
};
use datafusion::common::Result;
use wakeline_kernels::geodesy::wrap_longitude;
use wakeline_kernels::tracks::angles::{circular_mean, compass, halfway, linear_mean};
use wakeline_kernels::tracks::motion::Phase;
use wakeline_kernels::tracks::{Track, seconds};

use super::measures::{Leg, Measures, holding, inside, mean_of_ends};
use super::{ID, Kind, columns};
use crate::functions::time_type;
use crate::operators::per_track::take_rows;

/// A column whose name has one of these words holds directions in degrees.
const DIRECTIONS: [&str; 6] = ["cog", "heading", "course", "bearing", "azimuth", "direction"];

pub(super) struct Table<'a> {
    pub measures: &'a Measures<'a>,
    pub legs: &'a [Leg],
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
            self.numbers(|leg| self.share(leg, |at| usize::from(tempos[at]) == label))
        } else {
            let values = tracks.column(if name == ID { &tracks.keys.id[0] } else { name })?;
            let nulls = values.logical_nulls().filter(|_| is_in(&step.keep));
            let last_known =
                |leg: &Leg| (leg.start..=leg.end).rfind(|&row| nulls.as_ref().is_none_or(|n| n.is_valid(row)));
            take_rows(values, &self.legs.iter().map(|leg| last_known(leg).unwrap_or(leg.end) as u32).collect())
        }
    }

    fn averaged(&self, name: &str) -> Result<ArrayRef> {
        let values = self.measures.tracks.numbers(name)?;
        if name.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| DIRECTIONS.contains(&word)) {
            self.numbers(|leg| circular_mean(self.timed(leg, |at| mean_of_ends(&values, at, halfway))).map(compass))
        } else {
            self.numbers(|leg| linear_mean(self.timed(leg, |at| mean_of_ends(&values, at, f64::midpoint))))
        }
    }

    pub fn track(&self) -> &Track<'a> {
        &self.measures.all
    }

    /// The stretches that count in a leg: all of it, or the courses of a mission.
    pub fn parts<'l>(&'l self, leg: &'l Leg) -> &'l [Leg] {
        match self.measures.step.kind {
            Kind::Missions => inside(self.measures.courses(), leg),
            _ => std::slice::from_ref(leg),
        }
    }

    pub fn fragments<'l>(&'l self, leg: &'l Leg) -> impl Iterator<Item = usize> {
        self.parts(leg).iter().cloned().flatten()
    }

    /// The value of each fragment that has one, weighted by its duration.
    pub fn timed<'l>(&'l self, leg: &'l Leg, value: impl Fn(usize) -> Option<f64>) -> impl Iterator<Item = (f64, f64)> {
        self.fragments(leg).filter_map(move |at| Some((value(at)?, self.track().micros(at, at + 1) as f64)))
    }

    pub fn duration_s(&self, leg: &Leg) -> f64 {
        seconds(self.parts(leg).iter().map(|part| self.track().micros(part.start, part.end)).sum())
    }

    /// The seconds spent in the fragments that `counts`.
    pub fn seconds_where(&self, leg: &Leg, counts: impl Fn(usize) -> bool) -> f64 {
        seconds(self.fragments(leg).filter(|&at| counts(at)).map(|at| self.track().micros(at, at + 1)).sum())
    }

    /// The metres covered in the fragments that `counts`.
    pub fn metres_where(&self, leg: &Leg, counts: impl Fn(usize) -> bool) -> f64 {
        let distances = self.measures.distances();
        self.fragments(leg).filter(|&at| counts(at)).fold(0.0, |sum, at| sum + distances[at])
    }

    pub fn share(&self, leg: &Leg, counts: impl Fn(usize) -> bool) -> f64 {
        self.seconds_where(leg, counts) / self.duration_s(leg)
    }

    pub fn distance_m(&self, leg: &Leg) -> f64 {
        self.metres_where(leg, |_| true)
    }

    pub fn straight_line_m(&self, leg: &Leg) -> f64 {
        if leg.len() == 1 { self.distance_m(leg) } else { self.track().distance(leg.start, leg.end) }
    }

    pub fn center_time(&self, leg: &Leg) -> i64 {
        self.track().t[leg.start].midpoint(self.track().t[leg.end])
    }

    pub fn center_lon(&self, leg: &Leg) -> f64 {
        let lon = self.track().lon;
        circular_mean(self.timed(leg, |at| Some(halfway(lon[at], lon[at + 1])))).map_or(lon[leg.start], wrap_longitude)
    }

    pub fn center_lat(&self, leg: &Leg) -> f64 {
        let lat = self.track().lat;
        linear_mean(self.timed(leg, |at| Some(lat[at].midpoint(lat[at + 1])))).unwrap_or(lat[leg.start])
    }

    pub fn phase(&self, fragment: usize) -> Option<Phase> {
        self.measures.phases()[fragment]
    }

    /// The duration of the stop that holds this fragment, if one does.
    pub fn stop_s(&self, fragment: usize) -> Option<f64> {
        (self.phase(fragment)? == Phase::Stop).then(|| self.run_s(self.measures.course_runs(), fragment))
    }

    /// The duration of the one of `runs` that holds this fragment.
    pub fn run_s(&self, runs: &[Leg], fragment: usize) -> f64 {
        let run = holding(runs, fragment);
        self.track().seconds(run.start, run.end)
    }

    /// Whether the leg starts by coming into view, or ends by leaving it.
    pub fn visibility_change(&self, leg: &Leg) -> Option<&'static str> {
        let (measures, track) = (self.measures, self.measures.tracks.range_holding(leg.start));
        let appears = leg.start > track.start && measures.is_visible(leg.start) && !measures.is_visible(leg.start - 1);
        let disappears = leg.end + 1 < track.end && measures.is_visible(leg.end - 1) && !measures.is_visible(leg.end);
        match (appears, disappears) {
            (true, true) => Some("appear_disappear"),
            (true, false) => Some("appear"),
            (false, true) => Some("disappear"),
            (false, false) => None,
        }
    }

    pub fn numbers<N: Into<Option<f64>>>(&self, value: impl Fn(&Leg) -> N) -> Result<ArrayRef> {
        Ok(Arc::new(self.legs.iter().map(|leg| value(leg).into()).collect::<Float64Array>()))
    }

    pub fn counts(&self, count: impl Fn(&Leg) -> usize) -> Result<ArrayRef> {
        Ok(Arc::new(Int64Array::from_iter_values(self.legs.iter().map(|leg| count(leg) as i64))))
    }

    pub fn times(&self, time: impl Fn(&Leg) -> i64) -> Result<ArrayRef> {
        Ok(Arc::new(
            TimestampMicrosecondArray::from_iter_values(self.legs.iter().map(time)).with_data_type(time_type()),
        ))
    }

    pub fn labels<'l>(&self, label: impl Fn(&Leg) -> Option<&'l str>) -> Result<ArrayRef> {
        Ok(Arc::new(self.legs.iter().map(label).collect::<StringArray>()))
    }

    /// `<id>#<start epoch>_<end epoch>` of a run for each leg.
    pub fn run_ids(&self, run: impl Fn(&Leg) -> Leg) -> Result<ArrayRef> {
        let (ids, t, mut names) = (self.measures.tracks.id_text()?, self.track().t, StringBuilder::new());
        for run in self.legs.iter().map(run) {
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
