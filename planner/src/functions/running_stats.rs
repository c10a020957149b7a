//! `running_stats`: each report with its object's statistics so far, as the live stream gives them.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::running::{AreaFinder, Reading, Statistics};

use super::TrackFunction;
use crate::operators::lookup::{AREA_ID, GEOMETRY, LookupTable};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step, take_rows};
use crate::table_function::{Holds, Parameter};

const SECOND: i64 = 1_000_000;
const NUMBER_OF_POINTS: &str = "number_of_points";
const IS_CHANGE_IN_AREA: &str = "is_change_in_area";
const DETECTED_AREAS: &str = "detected_areas";

type Measure = fn(&Statistics) -> Option<f64>;
const MEASURES: [(&str, Measure); 16] = [
    ("average_diff_time", |so_far| Some(so_far.average_diff(SECOND))),
    ("last_diff_time", |so_far| Some(so_far.last_diff as f64 / SECOND as f64)),
    ("min_diff_time", |so_far| Some(so_far.min_diff as f64 / SECOND as f64)),
    ("max_diff_time", |so_far| Some(so_far.max_diff as f64 / SECOND as f64)),
    ("max_speed", |so_far| so_far.speed.max()),
    ("min_speed", |so_far| so_far.speed.min()),
    ("average_speed", Statistics::average_speed),
    ("variance_speed", Statistics::speed_variance),
    ("min_long", |so_far| so_far.lon.min()),
    ("max_long", |so_far| so_far.lon.max()),
    ("min_lat", |so_far| so_far.lat.min()),
    ("max_lat", |so_far| so_far.lat.max()),
    ("min_turn", |so_far| so_far.turn.min()),
    ("max_turn", |so_far| so_far.turn.max()),
    ("min_heading", |so_far| so_far.heading.min()),
    ("max_heading", |so_far| so_far.heading.max()),
];

/// Each option that names a column, with the names that are tried without it.
const COLUMNS: [(&str, [&str; 2]); 3] =
    [("sog", ["sog", "speed"]), ("rot", ["rot", "turn"]), ("heading", ["heading", "true_heading"])];

pub(super) const RUNNING_STATS: TrackFunction = TrackFunction {
    name: "running_stats",
    description: "The positions, each with its object's statistics so far and the areas it is in.",
    example: "SELECT id, t, number_of_points, average_diff_time \
              FROM running_stats('examples/data/noaa_new_york_week.csv.zst') ORDER BY id, t LIMIT 5",
    arguments: &[],
    options: &[&[
        Parameter::new("areas", "a table with area_id and geometry, or a path for read_areas (none)"),
        Parameter::new("sog", "the speed column (sog or speed, if there is one)"),
        Parameter::new("rot", "the rate of turn column (rot or turn, if there is one)"),
        Parameter::new("heading", "the heading column (heading or true_heading, if there is one)"),
    ]],
    steps: &[step::<RunningStats>("running_stats")],
    plan: |positions, arguments| {
        let mut columns = [None, None, None];
        for (column, (option, usual)) in columns.iter_mut().zip(COLUMNS) {
            let found = || usual.into_iter().find(|name| positions.find(name).is_some()).map(str::to_string);
            let name = arguments.text(option)?.or_else(found);
            *column = name.map(|name| positions.numeric_column(arguments, option, &name)).transpose()?;
        }
        let areas = arguments.table_read_by("areas", "read_areas")?;
        let step = RunningStats { columns, has_areas: areas.is_some() };
        let Some(areas) = areas else { return positions.apply(step) };
        arguments.fixed_column(&areas, "areas", "area_id", Holds::ANYTHING)?;
        positions.apply_with(step, LookupTable::areas(arguments, "areas", areas)?)
    },
};

#[derive(Debug, Serialize, Deserialize)]
struct RunningStats {
    /// In the order of [`COLUMNS`].
    columns: [Option<String>; 3],
    has_areas: bool,
}

/// One row of the result.
struct Row {
    input: u32,
    so_far: Statistics,
    has_changed_area: bool,
}

impl TrackStep for RunningStats {
    fn keeps_repeats(&self) -> bool {
        true
    }

    fn reads(&self) -> Vec<&str> {
        self.columns.iter().flatten().map(String::as_str).collect()
    }

    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        let measures = MEASURES.map(|(name, _)| Output::computed(name, DataType::Float64));
        let areas =
            [Output::computed(IS_CHANGE_IN_AREA, DataType::Boolean), Output::computed(DETECTED_AREAS, DataType::Utf8)];
        let added = [Output::computed(NUMBER_OF_POINTS, DataType::Int64)].into_iter().chain(measures).chain(areas);
        let mut outputs = Output::copies_and(input, added);
        outputs.retain(|output| ![AREA_ID, GEOMETRY].contains(&output.name()));
        outputs
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let numbers = |place: usize| self.columns[place].as_deref().map(|name| tracks.numbers(name)).transpose();
        let (speeds, turns, headings) = (numbers(0)?, numbers(1)?, numbers(2)?);
        let mut areas = None;
        if self.has_areas && [IS_CHANGE_IN_AREA, DETECTED_AREAS].iter().any(|name| wanted.index_of(name).is_ok()) {
            let table = tracks.lookup_table()?;
            areas = Some((table.areas()?, cast(table.column(AREA_ID)?, &DataType::Utf8)?));
        }
        let (all, mut so_far, mut finder) = (tracks.all(), Statistics::default(), AreaFinder::default());
        let rows = tracks.ranges().flat_map(|track| track.clone().map(move |row| (row, row == track.start)));
        let rows = rows.map(move |(row, is_first)| {
            if is_first {
                so_far = Statistics::default();
            }
            let (lon, lat) = (all.lon[row], all.lat[row]);
            let [speed, turn, heading] = [&speeds, &turns, &headings].map(|column| value(column.as_ref()?, row));
            let around = areas
                .as_ref()
                .map_or("", |(index, ids)| finder.find(index, |number| ids.as_string::<i32>().value(number), lon, lat));
            let has_changed_area = so_far.add(&Reading { t: all.t[row], lon, lat, speed, turn, heading }, around);
            Row { input: row as u32, so_far: so_far.clone(), has_changed_area }
        });
        Ok(tracks.streamed(wanted, rows, |name, rows| column(tracks, name, rows)))
    }
}

fn value(column: &Float64Array, row: usize) -> Option<f64> {
    column.is_valid(row).then(|| column.value(row)).filter(|value| !value.is_nan())
}

fn column(tracks: &Tracks<'_>, name: &str, rows: &[Row]) -> Result<ArrayRef> {
    let rows = rows.iter();
    Ok(match (name, MEASURES.iter().find(|(known, _)| *known == name)) {
        (_, Some((_, measure))) => Arc::new(Float64Array::from_iter(rows.map(|row| measure(&row.so_far)))),
        (NUMBER_OF_POINTS, _) => Arc::new(Int64Array::from_iter_values(rows.map(|row| row.so_far.points as i64))),
        (IS_CHANGE_IN_AREA, _) => Arc::new(BooleanArray::from_iter(rows.map(|row| Some(row.has_changed_area)))),
        (DETECTED_AREAS, _) => Arc::new(StringArray::from_iter_values(rows.map(|row| &row.so_far.areas))),
        _ => take_rows(tracks.column(name)?, &rows.map(|row| row.input).collect())?,
    })
}
