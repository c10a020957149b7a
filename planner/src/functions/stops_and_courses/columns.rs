//! The standard columns of stretches, and which function offers which.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Date32Array};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use wakeline_kernels::tracks::KNOT;
use wakeline_kernels::tracks::angles::{circular_mean, compass};
use wakeline_kernels::tracks::motion::Phase;
use wakeline_udfs::types::Type;

use super::measures::{Stretch, holding, inside};
use super::table::Table;
use super::{Cut, Stretches, shapes};
use crate::functions::HOUR;
use crate::functions::event_columns::times;
use crate::operators::per_track::time_type;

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

/// The standard columns of this step's stretches.
pub(super) fn offered(step: &Stretches) -> impl Iterator<Item = &'static Column> + use<> {
    let groups: &[&[Column]] = match step.cut {
        Cut::Fragments => &[EVERY_STRETCH],
        Cut::Tempo => &[EVERY_STRETCH, TEMPO],
        Cut::Motions | Cut::Summary { .. } => &[EVERY_STRETCH, MOTION, IN_COURSE, COURSE_RUN],
        Cut::Stops { .. } => &[EVERY_STRETCH, IN_COURSE, COURSE_RUN, STOP],
        Cut::Courses => &[EVERY_STRETCH, COURSE_RUN, COURSE],
        Cut::Missions => &[EVERY_STRETCH, COURSE, MISSION],
    };
    groups.iter().copied().flatten()
}

const EVERY_STRETCH: &[Column] = &[
    text("track_id", |table| table.run_ids(Stretch::clone)),
    column("start_time", time_type, |table| times(table.stretches, |run| table.track().t[run.start])),
    column("end_time", time_type, |table| times(table.stretches, |run| table.track().t[run.end])),
    column("center_time", time_type, |table| times(table.stretches, |run| table.center_time(run))),
    column("date", || DataType::Date32, dates),
    number("duration_s", |table| table.numbers(|run| table.duration_s(run))),
    count("n_points", |table| table.counts(|run| table.parts(run).iter().map(Stretch::len).sum::<usize>() + 1)),
    column(shapes::TRAIL, || DataType::Binary, shapes::trails),
    number("lon", |table| table.numbers(|run| table.center_lon(run))),
    number("lat", |table| table.numbers(|run| table.center_lat(run))),
    number("end_lon", end_lons),
    number("end_lat", end_lats),
    number("distance_m", |table| table.numbers(|run| table.distance_m(run))),
    number("straight_line_m", |table| table.numbers(|run| table.straight_line_m(run))),
    number("straightness", straightness),
    number("gps_speed_kn", |table| table.numbers(|run| table.distance_m(run) / table.duration_s(run) / KNOT)),
    number("bearing_deg", bearings),
    number("visibility", |table| table.numbers(|run| table.share(run, |at| table.measures.is_visible(at)))),
    text("visibility_change", |table| table.labels(|run| table.visibility_change(run))),
];

const TEMPO: &[Column] = &[text("tempo", |table| {
    let (model, tempos) = (table.measures.step.tempo.as_ref(), table.measures.tempos());
    table.labels(|run| Some(&model?.states()[usize::from(tempos[run.start])]))
})];

const MOTION: &[Column] = &[
    text("moving_state", |table| table.labels(|run| table.phase(run.start).map(Phase::moving_state))),
    text("motion_id", |table| table.run_ids(|run| holding(table.measures.motion_runs(), run.start).clone())),
    number("motion_duration_s", |table| table.numbers(|run| table.run_s(table.measures.motion_runs(), run.start))),
];

const IN_COURSE: &[Column] = &[
    text("course_or_stop", |table| table.labels(|run| table.phase(run.start).map(Phase::course_or_stop))),
    text("course_state", |table| table.labels(|run| table.phase(run.start)?.course_state())),
];

const COURSE_RUN: &[Column] = &[
    text("course_id", |table| table.run_ids(|run| holding(table.measures.course_runs(), run.start).clone())),
    number("course_duration_s", |table| table.numbers(|run| table.run_s(table.measures.course_runs(), run.start))),
];

const STOP: &[Column] = &[
    number("spread_m", |table| table.numbers(|run| shapes::spread(table, run).metres())),
    column("error_ellipse", || DataType::Binary, shapes::ellipses),
];

const COURSE: &[Column] = &[
    column(shapes::TRIP, || Type::TGeogPoint.data_type(), shapes::trips),
    number("departure_lon", |table| table.numbers(|run| table.track().lon[run.start])),
    number("departure_lat", |table| table.numbers(|run| table.track().lat[run.start])),
    number("arrival_lon", end_lons),
    number("arrival_lat", end_lats),
    number("stop_before_s", |table| table.numbers(|run| table.stop_s(run.start.checked_sub(1)?))),
    number("stop_after_s", |table| table.numbers(|run| table.stop_s(run.end))),
    count("n_pauses", pause_counts),
    number("pause_s", |table| {
        table.numbers(|run| table.seconds_where(run, |at| table.phase(at) == Some(Phase::Pause)))
    }),
    number("visible_s", |table| table.numbers(|run| table.seconds_where(run, |at| table.measures.is_visible(at)))),
    number("visible_m", |table| table.numbers(|run| table.metres_where(run, |at| table.measures.is_visible(at)))),
    number("invisible_s", |table| table.numbers(|run| table.seconds_where(run, |at| !table.measures.is_visible(at)))),
    number("invisible_m", |table| table.numbers(|run| table.metres_where(run, |at| !table.measures.is_visible(at)))),
];

const MISSION: &[Column] = &[count("n_courses", |table| table.counts(|run| table.parts(run).len()))];

fn dates(table: &Table<'_>) -> Result<ArrayRef> {
    let days = table.stretches.iter().map(|run| table.center_time(run).div_euclid(24 * HOUR) as i32);
    Ok(Arc::new(Date32Array::from_iter_values(days)))
}

fn end_lons(table: &Table<'_>) -> Result<ArrayRef> {
    table.numbers(|run| table.track().lon[run.end])
}

fn end_lats(table: &Table<'_>) -> Result<ArrayRef> {
    table.numbers(|run| table.track().lat[run.end])
}

fn straightness(table: &Table<'_>) -> Result<ArrayRef> {
    table.numbers(|run| match table.distance_m(run) {
        0.0 => 1.0,
        // A mission's drift at its stops is not in its distance, and could make the ratio exceed 1.
        distance => (table.straight_line_m(run) / distance).min(1.0),
    })
}

fn bearings(table: &Table<'_>) -> Result<ArrayRef> {
    let (distances, azimuths) = (table.measures.distances(), table.measures.azimuths());
    let bearing = |at: usize| (distances[at] > 0.0).then(|| azimuths[at].to_degrees());
    table.numbers(|run| circular_mean(table.timed(run, bearing)).map(compass))
}

fn pause_counts(table: &Table<'_>) -> Result<ArrayRef> {
    let is_pause = |motion: &&Stretch| table.phase(motion.start) == Some(Phase::Pause);
    table.counts(|run| inside(table.measures.motion_runs(), run).iter().filter(is_pause).count())
}
