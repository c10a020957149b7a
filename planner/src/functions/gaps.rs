//! `gaps`: the times for which an object is silent.

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::tracks::KNOT;

use super::event_columns::{Event, Measure, measured, measured_outputs};
use super::{HOUR, TrackFunction};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step};
use crate::table_function::Parameter;

pub(super) const GAPS: TrackFunction = TrackFunction {
    name: "gaps",
    description: "A row for each long silence between two positions.",
    example: "FROM gaps('examples/data/noaa_new_york_week.csv.zst', min_gap => '2 days') LIMIT 5",
    arguments: &[],
    options: &[&[Parameter::new("min_gap", "the shortest silence to report ('12 hours')")]],
    steps: &[step::<Gaps>("gaps")],
    plan: |positions, arguments| {
        let min_gap = arguments.duration("min_gap")?.unwrap_or(12 * HOUR);
        positions.apply(Gaps { min_gap })
    },
};

struct Leap {
    from: (f64, f64),
    to: (f64, f64),
    metres: f64,
}

const MEASURES: &[Measure<Leap>] = &[
    ("start_lon", |gap| gap.detail.from.0),
    ("start_lat", |gap| gap.detail.from.1),
    ("end_lon", |gap| gap.detail.to.0),
    ("end_lat", |gap| gap.detail.to.1),
    ("distance_m", |gap| gap.detail.metres),
    ("implied_speed_kn", |gap| gap.detail.metres / gap.seconds() / KNOT),
];

#[derive(Debug, Serialize, Deserialize)]
struct Gaps {
    min_gap: i64,
}

impl TrackStep for Gaps {
    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output> {
        measured_outputs(keys, input, MEASURES)
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let all = tracks.all();
        let fragments = tracks.ranges().flat_map(|rows| rows.start..rows.end - 1);
        let gaps = fragments.filter(move |&row| all.micros(row, row + 1) >= self.min_gap).map(move |row| {
            let [from, to] = [row, row + 1].map(|at| (all.lon[at], all.lat[at]));
            let detail = Leap { from, to, metres: all.distance(row, row + 1) };
            Event { row, start: all.t[row], end: all.t[row + 1], detail }
        });
        Ok(tracks.streamed(wanted, gaps, move |name, gaps| measured(tracks, MEASURES, name, gaps)))
    }
}
