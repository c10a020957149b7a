//! Temporal values on a regular grid of times.

use super::{Base, Builder, Interp, Period, Subtype, Temporal, TemporalBuf, Time, time};
use crate::{Result, refuse};

/// The most cells that one value may be spread over. A mistyped interval is refused before it fills the memory.
const MOST_CELLS: i64 = 50_000_000;

/// Times that are a whole number of steps from an origin.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    step: i64,
    origin: Time,
}

impl Grid {
    /// The grid of `step` microseconds through `origin`.
    pub fn new(step: i64, origin: Time) -> Result<Self> {
        if step <= 0 {
            refuse!("the interval must be positive");
        }
        Ok(Self { step, origin })
    }

    /// The start of the cell that holds `time`.
    pub fn floor(self, time: Time) -> Time {
        time - (time - self.origin).rem_euclid(self.step)
    }

    /// The cells from the one that holds the start of `period` to the one that holds its end.
    pub fn cover(self, period: &Period) -> Result<Period> {
        let (lower, upper) = (self.floor(period.lower), self.floor(period.upper) + self.step);
        Period::new(time::check(lower)?, time::check(upper)?, true, false)
    }

    /// The starts of the cells that the instants of `value`, and the segments between them, fall in.
    fn cells<B: Base>(self, value: &Temporal<B>) -> Result<Vec<Time>> {
        if value.duration() / self.step > MOST_CELLS {
            refuse!("the interval cuts one value into more than {MOST_CELLS} parts: give a longer one");
        }
        let mut starts = Vec::new();
        for Period { lower, upper, .. } in value.pieces().map(|piece| piece.period()) {
            starts.extend((self.floor(lower)..=upper).step_by(self.step as usize));
        }
        starts.dedup();
        Ok(starts)
    }

    fn cell(self, start: Time) -> Period {
        Period { lower: start, upper: start + self.step, lower_inc: true, upper_inc: false }
    }

    /// The value at each grid time. With a continuous `interp`, the samples of each of its sequences are joined.
    pub fn sample<B: Base>(self, value: &Temporal<B>, interp: Interp) -> Result<Option<TemporalBuf<B>>> {
        let mut builder = Builder::new(interp.allowed_for::<B>()?, value.form.frame);
        let times = self.cells(value)?;
        for sequence in value.sequences() {
            let period = sequence.period();
            let nearby = times[times.partition_point(|&time| time < period.lower)..].iter();
            for &time in nearby.take_while(|&&time| time <= period.upper).filter(|&&time| period.contains_value(time)) {
                if let Some(sample) = value.value_at(time) {
                    builder.push(time, sample);
                }
            }
            builder.close(true, true);
        }
        Ok(builder.finish(value.form.subtype))
    }

    /// The part of the value in each cell, with the start of the cell.
    pub fn split<B: Base>(self, value: &Temporal<B>) -> Result<Vec<(Time, TemporalBuf<B>)>> {
        let part = |start| Some((start, value.at_period(&self.cell(start))?));
        Ok(self.cells(value)?.into_iter().filter_map(part).collect())
    }

    /// The `average` of the value in each cell, placed at the start of the cell. An empty cell leaves a gap.
    pub fn summarise<B: Base, R: Base>(
        self,
        value: &Temporal<B>,
        average: impl Fn(&Temporal<B>) -> R,
    ) -> Result<Option<TemporalBuf<R>>> {
        let mut builder = Builder::new(value.form.interp, value.form.frame);
        let mut previous = None;
        for start in self.cells(value)? {
            if previous.replace(start) != Some(start - self.step) {
                builder.close(true, true);
            }
            // MEOS counts the cell that a sequence only touches with its open end.
            let touches = value.form.subtype == Subtype::Sequence && start == value.end();
            let part =
                value.at_period(&self.cell(start)).or_else(|| touches.then(|| value.instant(value.times.len() - 1)));
            if let Some(part) = part {
                builder.push(start, average(&part.view()));
            }
        }
        Ok(builder.finish(value.form.subtype))
    }
}
