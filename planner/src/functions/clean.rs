//! `clean`: the positions without GPS jumps.

use std::sync::Arc;

use datafusion::arrow::array::BooleanArray;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::tracks::runs::runs_by;
use wakeline_kernels::tracks::{SpeedLimit, clean};

use super::TrackFunction;
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step};
use crate::table_function::{Arguments, Parameter};

const IS_OUTLIER: &str = "is_outlier";

pub(super) const SPEED_LIMIT: &[Parameter] = &[
    Parameter::new("max_speed_kn", "the greatest believable speed, in knots (50)"),
    Parameter::new("jitter_m", "how much farther than that speed allows a position may be, in metres (100)"),
];

pub(super) const CLEAN: TrackFunction = TrackFunction {
    name: "clean",
    description: "The positions without GPS jumps.",
    example: "FROM clean('examples/data/noaa_new_york_week.csv.zst', max_speed_kn => 40) LIMIT 5",
    arguments: &[],
    options: &[SPEED_LIMIT, &[Parameter::new("keep_outliers", "keep the jumps too, and add is_outlier (false)")]],
    steps: &[step::<Clean>("clean")],
    plan: |positions, arguments| {
        let keep_outliers = arguments.boolean("keep_outliers")?.unwrap_or(false);
        positions.apply(Clean { limit: speed_limit(arguments)?, keep_outliers })
    },
};

/// Reads the options of [`SPEED_LIMIT`].
pub(super) fn speed_limit(arguments: &mut Arguments<'_>) -> Result<SpeedLimit> {
    let knots = arguments.number("max_speed_kn")?.unwrap_or(50.0);
    let jitter_m = arguments.magnitude("jitter_m")?.unwrap_or(100.0);
    if knots <= 0.0 {
        return Err(arguments.error("max_speed_kn", format_args!("must be more than 0, not {knots}")));
    }
    Ok(SpeedLimit { knots, jitter_m })
}

#[derive(Debug, Serialize, Deserialize)]
struct Clean {
    limit: SpeedLimit,
    keep_outliers: bool,
}

impl TrackStep for Clean {
    fn keeps_repeats(&self) -> bool {
        true
    }

    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        Output::copies_and(input, self.keep_outliers.then(|| Output::computed(IS_OUTLIER, DataType::Boolean)))
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let (mut is_outlier, mut kept) = (Vec::with_capacity(tracks.rows()), Vec::with_capacity(tracks.rows()));
        let all = tracks.all();
        let verdicts: &[bool] = if self.keep_outliers { &[false, true] } else { &[false] };
        for track in tracks.ranges() {
            is_outlier.extend(clean::outliers(&all.slice(track.clone()), self.limit));
            for repeats in runs_by(track, |row| all.t[row]) {
                for &verdict in verdicts {
                    kept.extend(repeats.clone().find(|&row| is_outlier[row] == verdict).map(|row| row as u32));
                }
            }
        }
        Ok(tracks.select(wanted, kept, move |name, rows| {
            let flags = || rows.values().iter().map(|&row| is_outlier[row as usize]).collect::<BooleanArray>();
            Ok((self.keep_outliers && name == IS_OUTLIER).then(|| Arc::new(flags()) as _))
        }))
    }
}
