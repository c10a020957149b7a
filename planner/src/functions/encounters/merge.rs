//! Joins the encounters of a pair that follow each other closely.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::{Schema, SchemaRef, TimestampMicrosecondType};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, exec_err};
use serde::{Deserialize, Serialize};
use wakeline_kernels::geodesy::wrap_longitude;
use wakeline_kernels::tracks::angles::{circular_mean, linear_mean};
use wakeline_kernels::tracks::hampel::median;

use super::columns::{self, Encounter, Statistic, VESSELS, time_text};
use crate::functions::event_columns::{END_TIME, copies, integers, numbers};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks};

pub(super) const NAME: &str = "merge_encounters";
/// An encounter may be listed from both sides, and must count once. This column says that its row named the higher id
/// first. Repeats are ordered by it, so the row that named the lower id first is the one that counts.
pub(super) const IS_SWAPPED: &str = "is_swapped";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Merge {
    pub(super) within: i64,
    pub(super) min_duration: i64,
}

impl TrackStep for Merge {
    fn keeps_repeats(&self) -> bool {
        true
    }

    fn reads(&self) -> Vec<&str> {
        vec![END_TIME, IS_SWAPPED]
    }

    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        columns::outputs(input, |name, _| Some(name))
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let pieces = Pieces::new(tracks)?;
        let mut merged: Vec<Encounter> = Vec::new();
        for pair in tracks.ranges() {
            for row in pair.clone() {
                let (start, end) = (pieces.starts[row], pieces.ends[row]);
                match merged.last_mut().filter(|_| row > pair.start) {
                    Some(last) if pieces.is_repeat(row) || start.saturating_sub(last.end) < self.within => {
                        (last.rows.end, last.end) = (row + 1, last.end.max(end));
                    }
                    _ => merged.push(Encounter { rows: row..row + 1, start, end }),
                }
            }
        }
        merged.retain(|encounter| encounter.end.saturating_sub(encounter.start) >= self.min_duration);
        Ok(tracks.streamed(wanted, merged.into_iter(), move |name, merged| {
            columns::column(tracks, name, merged, |statistic| pieces.combine(name, statistic, merged))
        }))
    }
}

/// The input's encounters, by pair, start and end.
struct Pieces<'a> {
    tracks: &'a Tracks<'a>,
    starts: &'a [i64],
    ends: &'a [i64],
}

impl<'a> Pieces<'a> {
    fn new(tracks: &'a Tracks<'a>) -> Result<Self> {
        let starts = tracks.all().t;
        let ends: &[i64] = tracks.column(END_TIME)?.as_primitive::<TimestampMicrosecondType>().values();
        let Some(row) = (0..starts.len()).find(|&row| ends[row] < starts[row]) else {
            return Ok(Self { tracks, starts, ends });
        };
        let id = |side: usize| Result::<_>::Ok(array_value_to_string(tracks.column(VESSELS[side])?, row)?);
        exec_err!(
            "{NAME}: the encounter of {} and {} has the end_time {}, before its start_time {}. Fix or filter out the row",
            id(0)?,
            id(1)?,
            time_text(ends[row]),
            time_text(starts[row])
        )
    }

    /// Whether a row that is not its pair's first has the times of the one before.
    fn is_repeat(&self, row: usize) -> bool {
        (self.starts[row], self.ends[row]) == (self.starts[row - 1], self.ends[row - 1])
    }

    fn distinct(&self, merged: &Encounter) -> impl Iterator<Item = usize> {
        let first = merged.rows.start;
        merged.rows.clone().filter(move |&row| row == first || !self.is_repeat(row))
    }

    fn combine(&self, name: &str, statistic: Statistic, merged: &[Encounter]) -> Result<ArrayRef> {
        let (column, values) = (self.tracks.column(name)?, self.tracks.numbers(name)?);
        // Each value that is not NULL, with its duration. An encounter that takes no time still counts a little.
        let timed = |encounter: &Encounter| -> Vec<(f64, f64)> {
            let known = self.distinct(encounter).filter(|&row| values.is_valid(row));
            known.map(|row| (values.value(row), self.ends[row].abs_diff(self.starts[row]).max(1) as f64)).collect()
        };
        let plain = |encounter: &Encounter| timed(encounter).into_iter().map(|(value, _)| value).collect::<Vec<_>>();
        match statistic {
            Statistic::MeanLat => numbers(merged, |one| linear_mean(timed(one).into_iter())),
            Statistic::MeanLon => numbers(merged, |one| circular_mean(timed(one).into_iter()).map(wrap_longitude)),
            Statistic::MedianDistance | Statistic::MedianSpeed => numbers(merged, |one| {
                let mut medians = plain(one);
                (!medians.is_empty()).then(|| median(&mut medians))
            }),
            Statistic::Reports(_) => {
                integers(merged, |one| plain(one).into_iter().reduce(|a, b| a + b).map(|sum| sum as i64))
            }
            Statistic::FirstLat | Statistic::FirstLon => copies(column, merged, |one| one.rows.start),
            Statistic::LastLat | Statistic::LastLon => copies(column, merged, |one| {
                one.rows.clone().find(|&row| self.ends[row] == one.end).unwrap_or(one.rows.start)
            }),
        }
    }
}
