//! Temporal values on a regular grid of times.

use super::{Base, Builder, Interp, Period, Sequence, Subtype, Temporal, TemporalBuf, Time, time};
use crate::memory::Memory;
use crate::stop::checkpoint;
use crate::{Result, refuse};

/// The most cells that one value may be spread over, however much memory there is.
const MOST_CELLS: usize = 50_000_000;
/// The memory that a sample takes while its vectors grow and are copied into a column.
const SAMPLE_BYTES: usize = 48;
/// The memory that a part takes as a value of its own, with five vectors, and then in a column.
pub(crate) const PART_BYTES: usize = 600;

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
    ///
    /// One wrong date can make these very many, so room for `bytes_a_cell` is reserved before any is made.
    fn cells<'a, B: Base>(
        self,
        value: &Temporal<'a, B>,
        bytes_a_cell: usize,
        memory: &dyn Memory,
    ) -> Result<impl Iterator<Item = Time> + use<'a, B>> {
        let mut next = Time::MIN;
        let runs = move |piece: Sequence<B>| {
            let Period { lower, upper, .. } = piece.period();
            let (first, last) = (self.floor(lower).max(next), self.floor(upper));
            next = next.max(last + self.step);
            (first, ((last - first) / self.step + 1).max(0))
        };
        let count = value.pieces().map(runs).map(|(_, count)| count as usize).sum::<usize>();
        if count > MOST_CELLS {
            refuse!("the interval cuts one value into more than {MOST_CELLS} parts. {}", cause(value));
        }
        let text_bytes = value.values.iter().map(B::heap_bytes).max().unwrap_or(0);
        if !memory.reserve(count.saturating_mul(bytes_a_cell + 4 * text_bytes)) {
            refuse!(
                "the interval cuts one value into {count} parts, and the memory limit has no room for them. {}, \
                 or raise --memory-limit",
                cause(value)
            );
        }
        let starts = move |(first, count): (Time, i64)| (0..count).map(move |cell| first + cell * self.step);
        Ok(value.pieces().map(runs).flat_map(starts).inspect(|_| checkpoint()))
    }

    fn cell(self, start: Time) -> Period {
        Period { lower: start, upper: start + self.step, lower_inc: true, upper_inc: false }
    }

    /// The value at each grid time. With a continuous `interp`, the samples of each of its sequences are joined.
    ///
    /// ```
    /// # use wakeline_kernels::{examples::number, memory::Unlimited, temporal::{Interp, resample::Grid}};
    /// let halves = Grid::new(500_000, 0).unwrap().sample(&number(&[0.0, 4.0]).view(), Interp::Discrete, &Unlimited);
    /// assert_eq!(halves.unwrap().unwrap().values, [0.0, 2.0, 4.0]);
    /// ```
    pub fn sample<B: Base>(
        self,
        value: &Temporal<B>,
        interp: Interp,
        memory: &dyn Memory,
    ) -> Result<Option<TemporalBuf<B>>> {
        let mut builder = Builder::new(interp.allowed_for::<B>()?, value.form.frame);
        let mut times = self.cells(value, SAMPLE_BYTES, memory)?.peekable();
        for sequence in value.sequences() {
            let period = sequence.period();
            while let Some(time) = times.next_if(|&time| time < period.upper || period.contains_value(time)) {
                if let Some(sample) = value.value_at(time).filter(|_| period.contains_value(time)) {
                    builder.push(time, sample);
                }
            }
            builder.close(true, true);
        }
        Ok(builder.finish(value.form.subtype))
    }

    /// The part of the value in each cell, with the start of the cell.
    pub fn split<B: Base>(self, value: &Temporal<B>, memory: &dyn Memory) -> Result<Vec<(Time, TemporalBuf<B>)>> {
        let part = |start| Some((start, value.at_period(&self.cell(start))?));
        Ok(self.cells(value, PART_BYTES, memory)?.filter_map(part).collect())
    }

    /// The `average` of the value in each cell, placed at the start of the cell. An empty cell leaves a gap.
    pub fn summarise<B: Base, R: Base>(
        self,
        value: &Temporal<B>,
        average: impl Fn(&Temporal<B>) -> R,
        memory: &dyn Memory,
    ) -> Result<Option<TemporalBuf<R>>> {
        let mut builder = Builder::new(value.form.interp, value.form.frame);
        let mut previous = None;
        for start in self.cells(value, SAMPLE_BYTES, memory)? {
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

/// Says which times make a value long, and what to do. A wrong date is at one end of the longest step.
fn cause<B: Base>(value: &Temporal<B>) -> String {
    let steps = value.pieces().flat_map(|piece| piece.times.windows(2));
    match steps.max_by_key(|step| step[1] - step[0]).filter(|step| step[1] - step[0] > value.duration() / 10) {
        Some(step) => format!(
            "It has no instant between {} and {}: if one of those times is wrong, filter it out. \
             Otherwise give a longer interval",
            time::to_text(step[0]),
            time::to_text(step[1])
        ),
        None => format!(
            "It lasts from {} to {}: give a longer interval",
            time::to_text(value.start()),
            time::to_text(value.end())
        ),
    }
}
