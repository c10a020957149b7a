//! The standard columns of legs, and which function offers which.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Date32Array};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use wakeline_kernels::tracks::KNOT;
use wakeline_kernels::tracks::angles::{circular_mean, compass};
use wakeline_kernels::tracks::motion::Phase;
use wakeline_udfs::types::Type;

use super::measures::{Leg, holding, inside};
use super::table::Table;
use super::{Kind, Legs, shapes};
use crate::functions::{HOUR, time_type};

type Build = fn(&Table<'_>) -> Result<ArrayRef>;

pub(super) struct Column {
    pub name: &'static str,
    pub data_type: fn() -> DataType,
    pub build: Build,
}

const fn column(name: &'static str, data_type: fn() -> DataType, build: Build) -> Column {
    Column { name, data_type, build }
}

const fn number(name: &'static str, build: Build) -> Column {
    column(name, || DataType::Float64, build)
}

const fn count(name: &'static str, build: Build) -> Column {
    column(name, || DataType::Int64, build)
}

const fn text(name: &'static str, build: Build) -> Column {
    column(name, || DataType::Utf8, build)
}

/// The standard columns of this step's legs.
pub(super) fn offered(step: &Legs) -> impl Iterator<Item = &'static Column> + use<> {
    let groups: &[&[Column]] = match step.kind {
        Kind::Fragments => &[EVERY_LEG],
        Kind::Tempo => &[EVERY_LEG, TEMPO],
        Kind::Motions | Kind::Summary { .. } => &[EVERY_LEG, MOTION, IN_COURSE, COURSE_RUN],
        Kind::Stops { .. } => &[EVERY_LEG, IN_COURSE, COURSE_RUN, STOP],
        Kind::Courses => &[EVERY_LEG, COURSE_RUN, COURSE],
        Kind::Missions => &[EVERY_LEG, COURSE, MISSION],
    };
    groups.iter().copied().flatten()
}

const EVERY_LEG: &[Column] = &[
    text("track_id", |table| table.run_ids(Leg::clone)),
    column("start_time", time_type, |table| table.times(|leg| table.track().t[leg.start])),
    column("end_time", time_type, |table| table.times(|leg| table.track().t[leg.end])),
    column("center_time", time_type, |table| table.times(|leg| table.center_time(leg))),
    column("date", || DataType::Date32, dates),
    number("duration_s", |table| table.numbers(|leg| table.duration_s(leg))),
    count("n_points", |table| table.counts(|leg| table.parts(leg).iter().map(Leg::len).sum::<usize>() + 1)),
    column(shapes::TRAIL, || DataType::Binary, shapes::trails),
    number("lon", |table| table.numbers(|leg| table.center_lon(leg))),
    number("lat", |table| table.numbers(|leg| table.center_lat(leg))),
    number("end_lon", end_lons),
    number("end_lat", end_lats),
    number("distance_m", |table| table.numbers(|leg| table.distance_m(leg))),
    number("straight_line_m", |table| table.numbers(|leg| table.straight_line_m(leg))),
    number("straightness", straightness),
    number("gps_speed_kn", |table| table.numbers(|leg| table.distance_m(leg) / table.duration_s(leg) / KNOT)),
    number("bearing_deg", bearings),
    number("visibility", |table| table.numbers(|leg| table.share(leg, |at| table.measures.is_visible(at)))),
    text("visibility_change", |table| table.labels(|leg| table.visibility_change(leg))),
];

const TEMPO: &[Column] = &[text("tempo", |table| {
    let (model, tempos) = (table.measures.step.tempo.as_ref(), table.measures.tempos());
    table.labels(|leg| Some(&model?.states()[usize::from(tempos[leg.start])]))
})];

const MOTION: &[Column] = &[
    text("moving_state", |table| table.labels(|leg| table.phase(leg.start).map(Phase::moving_state))),
    text("motion_id", |table| table.run_ids(|leg| holding(table.measures.motion_runs(), leg.start).clone())),
    number("motion_duration_s", |table| table.numbers(|leg| table.run_s(table.measures.motion_runs(), leg.start))),
];

const IN_COURSE: &[Column] = &[
    text("course_or_stop", |table| table.labels(|leg| table.phase(leg.start).map(Phase::course_or_stop))),
    text("course_state", |table| table.labels(|leg| table.phase(leg.start)?.course_state())),
];

const COURSE_RUN: &[Column] = &[
    text("course_id", |table| table.run_ids(|leg| holding(table.measures.course_runs(), leg.start).clone())),
    number("course_duration_s", |table| table.numbers(|leg| table.run_s(table.measures.course_runs(), leg.start))),
];

const STOP: &[Column] = &[
    number("spread_m", |table| table.numbers(|leg| shapes::spread(table, leg).metres())),
    column("error_ellipse", || DataType::Binary, shapes::ellipses),
];

const COURSE: &[Column] = &[
    column(shapes::TRIP, || Type::TGeogPoint.data_type(), shapes::trips),
    number("departure_lon", |table| table.numbers(|leg| table.track().lon[leg.start])),
    number("departure_lat", |table| table.numbers(|leg| table.track().lat[leg.start])),
    number("arrival_lon", end_lons),
    number("arrival_lat", end_lats),
    number("stop_before_s", |table| table.numbers(|leg| table.stop_s(leg.start.checked_sub(1)?))),
    number("stop_after_s", |table| table.numbers(|leg| table.stop_s(leg.end))),
    count("n_pauses", pause_counts),
    number("pause_s", |table| {
        table.numbers(|leg| table.seconds_where(leg, |at| table.phase(at) == Some(Phase::Pause)))
    }),
    number("visible_s", |table| table.numbers(|leg| table.seconds_where(leg, |at| table.measures.is_visible(at)))),
    number("visible_m", |table| table.numbers(|leg| table.metres_where(leg, |at| table.measures.is_visible(at)))),
    number("invisible_s", |table| table.numbers(|leg| table.seconds_where(leg, |at| !table.measures.is_visible(at)))),
    number("invisible_m", |table| table.numbers(|leg| table.metres_where(leg, |at| !table.measures.is_visible(at)))),
];

const MISSION: &[Column] = &[count("n_courses", |table| table.counts(|leg| table.parts(leg).len()))];

fn dates(table: &Table<'_>) -> Result<ArrayRef> {
    let days = table.legs.iter().map(|leg| table.center_time(leg).div_euclid(24 * HOUR) as i32);
    Ok(Arc::new(Date32Array::from_iter_values(days)))
}

fn end_lons(table: &Table<'_>) -> Result<ArrayRef> {
    table.numbers(|leg| table.track().lon[leg.end])
}

fn end_lats(table: &Table<'_>) -> Result<ArrayRef> {
    table.numbers(|leg| table.track().lat[leg.end])
}

fn straightness(table: &Table<'_>) -> Result<ArrayRef> {
    table.numbers(|leg| match table.distance_m(leg) {
        0.0 => 1.0,
        // A mission's drift at its stops is not in its distance, and could make the ratio exceed 1.
        distance => (table.straight_line_m(leg) / distance).min(1.0),
    })
}

fn bearings(table: &Table<'_>) -> Result<ArrayRef> {
    let (distances, azimuths) = (table.measures.distances(), table.measures.azimuths());
    let bearing = |at: usize| (distances[at] > 0.0).then(|| azimuths[at].to_degrees());
    table.numbers(|leg| circular_mean(table.timed(leg, bearing)).map(compass))
}

fn pause_counts(table: &Table<'_>) -> Result<ArrayRef> {
    let is_pause = |run: &&Leg| table.phase(run.start) == Some(Phase::Pause);
    table.counts(|leg| inside(table.measures.motion_runs(), leg).iter().filter(is_pause).count())
}
