//! The last stage: the runs of consecutive grid times at which a pair is close.

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::{Int64Type, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::events::Rank;
use wakeline_kernels::geodesy::{haversines, wrap_longitude};
use wakeline_kernels::tracks::angles::{circular_mean, linear_mean};
use wakeline_kernels::tracks::hampel::median;
use wakeline_kernels::tracks::runs::runs_by;
use wakeline_kernels::tracks::{KNOT, seconds};

use super::columns::{self, Encounter, Statistic};
use super::pairs::{METRES, RANKS};
use crate::functions::event_columns::{integers, numbers};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Runs {
    pub(super) step: i64,
    pub(super) min_duration: i64,
    pub(super) max_speed_kn: Option<f64>,
}

impl TrackStep for Runs {
    /// A pair comes once for each time, so no column is needed to choose between repeats.
    fn needs_repeats_ordered(&self) -> bool {
        false
    }

    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        columns::outputs(input, |_, statistic| match statistic {
            Statistic::MedianDistance => Some(METRES),
            Statistic::Reports(side) => Some(RANKS[side]),
            _ => None,
        })
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let t = tracks.all().t;
        // Within a run, each row is one grid time after the last, so the difference of the two numbers stays the same.
        let runs = tracks.ranges().flat_map(move |pair| runs_by(pair, move |row| t[row] / self.step - row as i64));
        let encounters = runs
            .map(move |rows| Encounter { start: t[rows.start], end: t[rows.end - 1], rows })
            .filter(move |run| run.rows.len() > 1 && run.end - run.start >= self.min_duration)
            .filter(move |run| self.max_speed_kn.is_none_or(|limit| self.median_knots(tracks, run) <= limit));
        Ok(tracks.streamed(wanted, encounters, move |name, runs| {
            columns::column(tracks, name, runs, |statistic| self.compute(tracks, statistic, runs))
        }))
    }
}

impl Runs {
    fn compute(&self, tracks: &Tracks<'_>, statistic: Statistic, runs: &[Encounter]) -> Result<ArrayRef> {
        let (lon, lat) = (tracks.all().lon, tracks.all().lat);
        match statistic {
            Statistic::MeanLat => numbers(runs, |run| linear_mean(run.rows.clone().map(|row| (lat[row], 1.0)))),
            Statistic::MeanLon => {
                numbers(runs, |run| circular_mean(run.rows.clone().map(|row| (lon[row], 1.0))).map(wrap_longitude))
            }
            Statistic::MedianDistance => {
                let metres = tracks.numbers(METRES)?;
                numbers(runs, |run| median(&mut metres.values()[run.rows.clone()].to_vec()) / 1000.0)
            }
            Statistic::MedianSpeed => numbers(runs, |run| self.median_knots(tracks, run)),
            Statistic::Reports(side) => {
                let ranks = tracks.column(RANKS[side])?.as_primitive::<Int64Type>().values();
                integers(runs, |run| Rank(ranks[run.rows.start]).reports_until(Rank(ranks[run.rows.end - 1])))
            }
            Statistic::FirstLat => numbers(runs, |run| lat[run.rows.start]),
            Statistic::FirstLon => numbers(runs, |run| lon[run.rows.start]),
            Statistic::LastLat => numbers(runs, |run| lat[run.rows.end - 1]),
            Statistic::LastLon => numbers(runs, |run| lon[run.rows.end - 1]),
        }
    }

    fn median_knots(&self, tracks: &Tracks<'_>, run: &Encounter) -> f64 {
        let (samples, mut steps) = (tracks.all().slice(run.rows.clone()), Vec::new());
        haversines(samples.lon, samples.lat, &mut steps);
        median(&mut steps) / seconds(self.step) / KNOT
    }
}
