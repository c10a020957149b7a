//! `split_tracks`: one segment for each physically possible track.

use std::fmt::Write;
use std::sync::Arc;

use datafusion::arrow::array::StringBuilder;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::tracks::{SpeedLimit, split};

use super::clean::{SPEED_LIMIT, speed_limit};
use super::{HOUR, TrackFunction};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step};
use crate::table_function::Parameter;

const SEGMENT_ID: &str = "segment_id";

pub(super) const SPLIT_TRACKS: TrackFunction = TrackFunction {
    name: "split_tracks",
    description: "The positions with a segment_id for each physically possible track.",
    example: "SELECT count(DISTINCT segment_id) FROM split_tracks('examples/data/noaa_new_york_week.csv.zst')",
    arguments: &[],
    options: &[SPEED_LIMIT, &[Parameter::new("max_gap", "a longer silence ends a segment ('24 hours')")]],
    steps: &[step::<SplitTracks>("split_tracks")],
    plan: |positions, arguments| {
        let max_gap = arguments.duration("max_gap")?.unwrap_or(24 * HOUR);
        positions.apply(SplitTracks { limit: speed_limit(arguments)?, max_gap })
    },
};

#[derive(Debug, Serialize, Deserialize)]
struct SplitTracks {
    limit: SpeedLimit,
    max_gap: i64,
}

impl TrackStep for SplitTracks {
    fn keeps_repeats(&self) -> bool {
        true
    }

    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        Output::copies_and(input, [Output::computed(SEGMENT_ID, DataType::Utf8)])
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let (mut segments, mut kept) = (Vec::with_capacity(tracks.rows()), Vec::with_capacity(tracks.rows()));
        let (all, mut latest_times) = (tracks.all(), Vec::new());
        for track in tracks.ranges() {
            segments.extend(split::segments(&all.slice(track.clone()), self.limit, self.max_gap));
            latest_times.clear();
            latest_times.resize(track.len(), None);
            // Two ships may report at the same time, so a time is only a repeat within a segment.
            let is_news = |&row: &usize| latest_times[segments[row] as usize].replace(all.t[row]) != Some(all.t[row]);
            kept.extend(track.filter(is_news).map(|row| row as u32));
        }
        Ok(tracks.select(wanted, kept, move |name, rows| {
            if name != SEGMENT_ID {
                return Ok(None);
            }
            let (ids, mut names) = (tracks.id_text()?, StringBuilder::new());
            for row in rows.values().iter().map(|&row| row as usize) {
                write!(names, "{}#{}", ids.value(row), segments[row] + 1)?;
                names.append_value("");
            }
            Ok(Some(Arc::new(names.finish())))
        }))
    }
}
