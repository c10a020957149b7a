//! `resample`: positions on a grid of times.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{LogicalPlanBuilder, cast, ident, lit};
use serde::{Deserialize, Serialize};
use wakeline_kernels::events::{Grid, Sample};

use super::event_columns::{END_TIME, ID, START_TIME, copies, copy_as, number_output, numbers, times};
use super::{HOUR, MINUTE, Positions, TrackFunction};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step, time_type};
use crate::table_function::{Arguments, Parameter};

pub(super) const T: &str = "t";
pub(super) const LON: &str = "lon";
pub(super) const LAT: &str = "lat";

pub(super) const GRID_OPTIONS: &[Parameter] = &[
    Parameter::new("step", "samples fall on its multiples since the epoch ('10 minutes')"),
    Parameter::new("max_gap", "only reports less than this far apart are interpolated ('1 hour')"),
    Parameter::new(START_TIME, "no sample is earlier (no limit)"),
    Parameter::new(END_TIME, "no sample is later (no limit)"),
];

pub(super) const RESAMPLE: TrackFunction = TrackFunction {
    name: "resample",
    description: "Positions at each multiple of a time step.",
    example: "FROM resample('examples/data/noaa_new_york_week.csv.zst', step => '30 minutes') LIMIT 5",
    arguments: &[],
    options: &[GRID_OPTIONS, &[Parameter::new("keep", "columns to take from the latest report, such as 'name, sog'")]],
    steps: &[step::<Resample>("resample")],
    plan: |positions, arguments| {
        let mut keep = Vec::new();
        for name in arguments.names("keep")?.unwrap_or_default() {
            let name = positions.column(arguments, "keep", &name)?;
            if [ID, T, LON, LAT].contains(&name.as_str()) || keep.contains(&name) {
                return Err(arguments.error("keep", format_args!("names {name}, which the result already has")));
            }
            keep.push(name);
        }
        let grid = grid(arguments)?;
        near_grid(positions, grid)?.apply(Resample { grid, keep })
    },
};

/// Reads the options of [`GRID_OPTIONS`].
pub(super) fn grid(arguments: &mut Arguments<'_>) -> Result<Grid> {
    let step = arguments.duration("step")?.unwrap_or(10 * MINUTE);
    if step == 0 {
        return Err(arguments.error("step", "must be longer than zero, such as '10 minutes'"));
    }
    let (first, last) = (arguments.timestamp(START_TIME)?, arguments.timestamp(END_TIME)?);
    if first.zip(last).is_some_and(|(first, last)| last < first) {
        return Err(arguments.error(END_TIME, "is before start_time. Swap them"));
    }
    Ok(Grid { step, max_gap: arguments.duration("max_gap")?.unwrap_or(HOUR), first, last })
}

/// Only the reports that can bear on a sample. The filter is in the time column's own type, so that it reaches files.
pub(super) fn near_grid(mut positions: Positions, grid: Grid) -> Result<Positions> {
    let column = ident(&positions.keys.t);
    let (t, data_type) = match positions.find(&positions.keys.t).map(|field| field.data_type()) {
        Some(own @ DataType::Timestamp(..)) => (column, own.clone()),
        _ => (cast(column, time_type()), time_type()),
    };
    let zone = if let DataType::Timestamp(_, zone) = &data_type { zone.clone() } else { None };
    // A bound may lie beyond the range of the column's type. It then excludes nothing, and is left out.
    let bound = |micros: Option<i64>| {
        let time = ScalarValue::TimestampMicrosecond(Some(micros?), zone.clone()).cast_to(&data_type).ok();
        time.filter(|time| !time.is_null()).map(lit)
    };
    let from = bound(grid.first.and_then(|first| first.checked_sub(grid.max_gap))).map(|from| t.clone().gt_eq(from));
    let to = bound(grid.last.and_then(|last| last.checked_add(grid.max_gap))).map(|to| t.lt_eq(to));
    if let Some(condition) = conjunction(from.into_iter().chain(to)) {
        positions.plan = LogicalPlanBuilder::from(positions.plan).filter(condition)?.build()?;
    }
    Ok(positions)
}

/// The samples of every track, each with the row of the report at or before it.
pub(super) fn samples<'a>(tracks: &'a Tracks<'a>, grid: Grid) -> impl Iterator<Item = (usize, Sample)> + Send + 'a {
    tracks.each().flat_map(move |(row, track)| grid.samples(track).map(move |at| (row + at.rank.report(), at)))
}

/// `id`, `t`, `lon` and `lat`.
pub(super) fn sample_outputs(keys: &Keys, input: &Schema) -> Vec<Output> {
    let computed = [Output::computed(T, time_type()), number_output(LON), number_output(LAT)];
    copy_as(input, &keys.id[0], ID).into_iter().chain(computed).collect()
}

/// One of [`sample_outputs`], or a copy of an input column.
pub(super) fn sample_column<I>(
    tracks: &Tracks<'_>,
    name: &str,
    items: &[I],
    sample: impl Fn(&I) -> (usize, Sample),
) -> Result<ArrayRef> {
    match name {
        T => times(items, |item| sample(item).1.t),
        LON => numbers(items, |item| sample(item).1.lon),
        LAT => numbers(items, |item| sample(item).1.lat),
        _ => copies(tracks.copied(name)?, items, |item| sample(item).0),
    }
}

#[derive(Debug, Serialize, Deserialize)]
struct Resample {
    grid: Grid,
    keep: Vec<String>,
}

impl TrackStep for Resample {
    fn thinning_step(&self, _: &Schema) -> Option<i64> {
        Some(self.grid.step)
    }

    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output> {
        let kept = self.keep.iter().filter_map(|name| copy_as(input, name, name));
        sample_outputs(keys, input).into_iter().chain(kept).collect()
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let samples = samples(tracks, self.grid);
        Ok(tracks.streamed(wanted, samples, move |name, some| sample_column(tracks, name, some, |&sample| sample)))
    }
}
