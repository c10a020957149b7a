//! The columns of an encounter, under Global Fishing Watch's names.

use std::ops::Range;
use std::sync::Arc;

use chrono::DateTime;
use datafusion::arrow::array::{ArrayRef, StringArray};
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::Result;
use md5::{Digest, Md5};

use crate::functions::event_columns::{END_TIME, START_TIME, copies, copy_as, times};
use crate::operators::per_track::{Output, Tracks, time_type};

const ENCOUNTER_ID: &str = "encounter_id";
pub(super) const VESSELS: [&str; 2] = ["vessel_1_id", "vessel_2_id"];

/// What a column says about the samples of an encounter.
#[derive(Debug, Clone, Copy)]
pub(super) enum Statistic {
    MeanLat,
    MeanLon,
    MedianDistance,
    MedianSpeed,
    /// How many reports one vessel made: vessel 1 for 0, and vessel 2 for 1.
    Reports(usize),
    FirstLat,
    FirstLon,
    LastLat,
    LastLon,
}

pub(super) const MEAN_POSITION: [&str; 2] = ["mean_longitude", "mean_latitude"];
pub(super) const POINT_COUNTS: [&str; 2] = ["vessel_1_point_count", "vessel_2_point_count"];

/// The columns after the ids and times.
pub(super) const STATISTICS: [(&str, Statistic); 10] = [
    (MEAN_POSITION[1], Statistic::MeanLat),
    (MEAN_POSITION[0], Statistic::MeanLon),
    ("median_distance_km", Statistic::MedianDistance),
    ("median_speed_knots", Statistic::MedianSpeed),
    (POINT_COUNTS[0], Statistic::Reports(0)),
    (POINT_COUNTS[1], Statistic::Reports(1)),
    ("start_lat", Statistic::FirstLat),
    ("start_lon", Statistic::FirstLon),
    ("end_lat", Statistic::LastLat),
    ("end_lon", Statistic::LastLon),
];

impl Statistic {
    pub fn data_type(self) -> DataType {
        if let Self::Reports(_) = self { DataType::Int64 } else { DataType::Float64 }
    }
}

/// Every column of an encounter. `source` names the input column, if any, that a statistic needs besides the keys.
pub(super) fn outputs(input: &Schema, source: fn(&'static str, Statistic) -> Option<&'static str>) -> Vec<Output> {
    let mut outputs = vec![Output::computed(ENCOUNTER_ID, DataType::Utf8)];
    outputs.extend(VESSELS.iter().filter_map(|name| copy_as(input, name, name)));
    outputs.extend([START_TIME, END_TIME].map(|name| Output::computed(name, time_type())));
    outputs.extend(STATISTICS.map(|(name, statistic)| {
        source(name, statistic).into_iter().fold(Output::computed(name, statistic.data_type()), Output::reading)
    }));
    outputs
}

/// One row of the result.
pub(super) struct Encounter {
    /// The input rows that it is made of.
    pub rows: Range<usize>,
    pub start: i64,
    pub end: i64,
}

/// Any of [`outputs`]. `compute` gives those that are statistics.
pub(super) fn column(
    tracks: &Tracks<'_>,
    name: &str,
    encounters: &[Encounter],
    compute: impl FnOnce(Statistic) -> Result<ArrayRef>,
) -> Result<ArrayRef> {
    match (name, STATISTICS.iter().find(|(known, _)| *known == name)) {
        (_, Some(&(_, statistic))) => compute(statistic),
        (ENCOUNTER_ID, _) => ids(tracks, encounters),
        (START_TIME, _) => times(encounters, |encounter| encounter.start),
        (END_TIME, _) => times(encounters, |encounter| encounter.end),
        _ => copies(tracks.column(name)?, encounters, |encounter| encounter.rows.start),
    }
}

fn ids(tracks: &Tracks<'_>, encounters: &[Encounter]) -> Result<ArrayRef> {
    let first = tracks.id_text()?;
    let second = ArrayFormatter::try_new(tracks.column(VESSELS[1])?, &FormatOptions::new())?;
    let id = |encounter: &Encounter| {
        let (row, start) = (encounter.rows.start, time_text(encounter.start));
        let digest = Md5::digest(format!("encounter|{}|{}|{start}", first.value(row), second.value(row)));
        format!("{:032x}", u128::from_be_bytes(digest.into()))
    };
    Ok(Arc::new(StringArray::from_iter_values(encounters.iter().map(id))))
}

/// A time as text, in UTC and to the second.
pub(super) fn time_text(micros: i64) -> String {
    DateTime::from_timestamp_micros(micros).map_or(micros.to_string(), |time| time.format("%F %T").to_string())
}
