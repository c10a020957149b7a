//! Ways to make a column, and the columns that every event of one object has.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, TimestampMicrosecondArray, UInt32Array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::Result;
use wakeline_kernels::tracks::seconds;

use crate::operators::per_track::{Keys, Output, Tracks, time_type};

pub(super) const ID: &str = "id";
pub(super) const START_TIME: &str = "start_time";
pub(super) const END_TIME: &str = "end_time";
const DURATION: &str = "duration_s";

pub(super) fn times<T>(items: &[T], time: impl Fn(&T) -> i64) -> Result<ArrayRef> {
    Ok(Arc::new(TimestampMicrosecondArray::from_iter_values(items.iter().map(time)).with_data_type(time_type())))
}

pub(super) fn numbers<T, N: Into<Option<f64>>>(items: &[T], number: impl Fn(&T) -> N) -> Result<ArrayRef> {
    Ok(Arc::new(items.iter().map(|item| number(item).into()).collect::<Float64Array>()))
}

pub(super) fn integers<T, N: Into<Option<i64>>>(items: &[T], integer: impl Fn(&T) -> N) -> Result<ArrayRef> {
    Ok(Arc::new(items.iter().map(|item| integer(item).into()).collect::<Int64Array>()))
}

pub(super) fn copies<T>(values: &ArrayRef, items: &[T], row: impl Fn(&T) -> usize) -> Result<ArrayRef> {
    Ok(take(values, &UInt32Array::from_iter_values(items.iter().map(|item| row(item) as u32)), None)?)
}

/// A copy of an input column under another name, if the input still has it.
pub(super) fn copy_as(input: &Schema, source: &str, name: &str) -> Option<Output> {
    input.field_with_name(source).ok().map(|field| Output::copy(field).named(name))
}

pub(super) fn number_output(name: &str) -> Output {
    Output::computed(name, DataType::Float64)
}

/// Something that one object did from one time to another.
pub(super) struct Event<T> {
    /// Any row of the object.
    pub row: usize,
    pub start: i64,
    pub end: i64,
    pub detail: T,
}

/// `id`, `start_time`, `end_time` and `duration_s`.
pub(super) fn event_outputs(keys: &Keys, input: &Schema) -> Vec<Output> {
    let times = [START_TIME, END_TIME].map(|name| Output::computed(name, time_type()));
    copy_as(input, &keys.id[0], ID).into_iter().chain(times).chain([number_output(DURATION)]).collect()
}

impl<T> Event<T> {
    pub fn micros(&self) -> i64 {
        self.end.saturating_sub(self.start)
    }

    pub fn seconds(&self) -> f64 {
        seconds(self.micros())
    }

    /// One of [`event_outputs`], or else what `other` gives.
    pub fn column(
        tracks: &Tracks<'_>,
        name: &str,
        events: &[Self],
        other: impl FnOnce() -> Result<ArrayRef>,
    ) -> Result<ArrayRef> {
        match name {
            ID => copies(tracks.column(&tracks.keys.id[0])?, events, |event| event.row),
            START_TIME => times(events, |event| event.start),
            END_TIME => times(events, |event| event.end),
            DURATION => numbers(events, Self::seconds),
            _ => other(),
        }
    }
}

/// A numeric column of events: its name, and how to compute it.
pub(super) type Measure<T> = (&'static str, fn(&Event<T>) -> f64);

/// [`event_outputs`], and then `measures`.
pub(super) fn measured_outputs<T>(keys: &Keys, input: &Schema, measures: &[Measure<T>]) -> Vec<Output> {
    event_outputs(keys, input).into_iter().chain(measures.iter().map(|(name, _)| number_output(name))).collect()
}

/// One of [`measured_outputs`].
pub(super) fn measured<T>(
    tracks: &Tracks<'_>,
    measures: &[Measure<T>],
    name: &str,
    events: &[Event<T>],
) -> Result<ArrayRef> {
    let measure = measures.iter().find(|(known, _)| *known == name);
    Event::column(tracks, name, events, || numbers(events, |event| measure.map(|(_, value)| value(event))))
}
