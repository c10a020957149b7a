//! `loitering`: the hours in which an object hardly moves.

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::events::{Spell, slow_spells};
use wakeline_kernels::tracks::KNOT;

use super::event_columns::{Event, Measure, measured, measured_outputs};
use super::{HOUR, TrackFunction};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step};
use crate::table_function::Parameter;

pub(super) const LOITERING: TrackFunction = TrackFunction {
    name: "loitering",
    description: "A row for each run of clock hours in which an object is slow.",
    example: "FROM loitering('examples/data/noaa_new_york_week.csv.zst', min_duration => '12 hours') LIMIT 5",
    arguments: &[],
    options: &[&[
        Parameter::new("max_speed_kn", "an hour is slow if its distance over its observed time is under this (2)"),
        Parameter::new("min_duration", "the shortest run to report ('2 hours')"),
        Parameter::new("max_gap", "a longer silence is not observed, and ends a run ('1 hour')"),
    ]],
    steps: &[step::<Loitering>("loitering")],
    plan: |positions, arguments| {
        let loitering = Loitering {
            max_speed_kn: arguments.magnitude("max_speed_kn")?.unwrap_or(2.0),
            min_duration: arguments.duration("min_duration")?.unwrap_or(2 * HOUR),
            max_gap: arguments.duration("max_gap")?.unwrap_or(HOUR),
        };
        positions.apply(loitering)
    },
};

const MEASURES: &[Measure<Spell>] = &[
    ("lon", |spell| spell.detail.lon),
    ("lat", |spell| spell.detail.lat),
    ("distance_m", |spell| spell.detail.metres),
    ("mean_speed_kn", |spell| spell.detail.metres / spell.seconds() / KNOT),
];

#[derive(Debug, Serialize, Deserialize)]
struct Loitering {
    max_speed_kn: f64,
    min_duration: i64,
    max_gap: i64,
}

impl TrackStep for Loitering {
    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output> {
        measured_outputs(keys, input, MEASURES)
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let spells = tracks.each().flat_map(move |(row, track)| {
            let spells = slow_spells(track, self.max_speed_kn, self.max_gap).into_iter();
            spells.map(move |detail| Event { row, start: detail.start, end: detail.end, detail })
        });
        let long = spells.filter(move |spell| spell.micros() >= self.min_duration);
        Ok(tracks.streamed(wanted, long, move |name, spells| measured(tracks, MEASURES, name, spells)))
    }
}
