//! The parts of a temporal value.

use super::{Base, Builder, Interp, Period, Sequence, Subtype, Temporal, TemporalBuf, Time};
use crate::{Result, refuse};

impl<B: Base> Temporal<'_, B> {
    /// The instant at `index`.
    pub fn instant(&self, index: usize) -> TemporalBuf<B> {
        TemporalBuf::instant(self.value(index), self.times[index], self.form.frame)
    }

    /// The first instant that has this value, even at an open bound.
    pub fn first_instant_with(&self, value: &B) -> Option<TemporalBuf<B>> {
        (0..self.times.len()).find(|&index| self.value(index) == *value).map(|index| self.instant(index))
    }

    /// The indexes of the instants. One that ends a sequence and starts the next counts once.
    pub fn distinct_instants(&self) -> impl Iterator<Item = usize> {
        (0..self.times.len()).filter(|&index| !self.repeats_previous(index))
    }

    /// How many [`distinct_instants`](Self::distinct_instants) there are.
    pub fn instant_count(&self) -> usize {
        let starts = &self.ends[..self.ends.len() - 1];
        self.times.len() - starts.iter().filter(|&&start| self.repeats_previous(start as usize)).count()
    }

    fn repeats_previous(&self, index: usize) -> bool {
        index > 0 && self.times[index - 1] == self.times[index] && self.value(index - 1) == self.value(index)
    }

    /// The times of the instants, each once.
    pub fn timestamps(&self) -> Vec<Time> {
        let mut times = self.times.to_vec();
        times.dedup();
        times
    }

    /// How long the value is defined, in microseconds.
    pub fn duration(&self) -> i64 {
        match self.form.interp {
            Interp::Discrete => 0,
            _ => self.sequences().map(|sequence| sequence.period().width()).sum(),
        }
    }

    /// Refuses an instant or a discrete sequence.
    pub fn continuous(&self) -> Result<&Self> {
        if self.form.interp == Interp::Discrete {
            refuse!("the value must be a sequence or sequence set with step or linear interpolation");
        }
        Ok(self)
    }

    /// Refuses all but an instant.
    pub fn only_instant(&self) -> Result<(Time, B)> {
        if self.form.subtype != Subtype::Instant {
            refuse!("the value must be an instant, such as startInstant(value) gives");
        }
        Ok((self.start(), self.value(0)))
    }

    /// Each stretch from one instant to the next, as a sequence. A step value's last jump is one more.
    pub fn segments(&self) -> Result<Vec<TemporalBuf<B>>> {
        if self.form.subtype == Subtype::Instant {
            refuse!("the value must be a sequence or sequence set");
        }
        let interp = if self.form.interp == Interp::Discrete { Interp::default_for::<B>() } else { self.form.interp };
        let mut segments = Vec::new();
        let mut add = |piece: &Sequence<B>, indexes: &[usize], lower_inc, upper_inc| {
            let mut builder = Builder::new(interp, piece.frame);
            indexes.iter().for_each(|&index| builder.push(piece.times[index], piece.value(index)));
            builder.close(lower_inc, upper_inc);
            segments.extend(builder.finish(Subtype::Sequence));
        };
        for piece in self.pieces() {
            let last = piece.times.len() - 1;
            let ends_alone = last == 0 || (interp == Interp::Step && piece.value(last - 1) != piece.value(last));
            for end in 1..=last {
                add(&piece, &[end - 1, end], end > 1 || piece.lower_inc, end == last && piece.upper_inc && !ends_alone);
            }
            if ends_alone {
                add(&piece, &[last], true, piece.upper_inc);
            }
        }
        Ok(segments)
    }

    /// The closed period of each segment or lone instant. Those at the ends of a sequence have its bounds.
    pub fn segment_periods(&self) -> Vec<Period> {
        let mut periods = Vec::new();
        for piece in self.pieces() {
            let whole = piece.period();
            periods.extend((whole.width() == 0).then_some(whole));
            periods.extend(
                piece.times.windows(2).filter_map(|ends| Period::closed(ends[0], ends[1]).intersection(&whole)),
            );
        }
        periods
    }

    /// Whether both have the same instants and bounds, however they are written: `1@t` is the same as `{[1@t]}`.
    pub fn is_same(&self, other: &Temporal<B>) -> bool {
        self.form.frame == other.form.frame
            && (self.times, self.values, self.ys) == (other.times, other.values, other.ys)
            && self.pieces().map(|piece| piece.period()).eq(other.pieces().map(|piece| piece.period()))
            && (self.form.interp == other.form.interp || self.duration() == 0)
    }
}

impl<B: Base> Sequence<'_, B> {
    /// The sequence as a value of its own.
    pub fn to_buf(&self) -> Option<TemporalBuf<B>> {
        let mut builder = Builder::verbatim(self.interp, self.frame);
        builder.push_sequence(self);
        builder.finish(Subtype::Sequence)
    }
}
