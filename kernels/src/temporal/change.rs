//! Operations that edit temporal values.

use super::lift::{Overlap, map};
use super::time::{self, Interval, to_text};
use super::{Base, Builder, Frame, Interp, Period, Point, Sequence, Subtype, Temporal, TemporalBuf, Time, span};
use crate::{Result, refuse};

impl<B: Base> TemporalBuf<B> {
    /// One value made of all of `parts`, which must agree wherever they overlap.
    pub fn merge(parts: &[Temporal<B>]) -> Result<Option<Self>> {
        let Some(first) = parts.first() else { return Ok(None) };
        let (mut subtype, mut interp) = (Subtype::Instant, Interp::Discrete);
        for part in parts {
            first.form.frame.require_same(part.form.frame)?;
            subtype = subtype.max(part.form.subtype);
            if interp == Interp::Discrete {
                interp = part.form.interp;
            } else if part.form.interp != Interp::Discrete && part.form.interp != interp {
                refuse!("cannot mix step and linear interpolation: convert with setInterp(value, 'linear')");
            }
        }
        let mut pieces: Vec<_> = parts.iter().flat_map(Temporal::pieces).collect();
        pieces.sort_by(|a, b| a.period().compare_lower(&b.period()));
        let mut builder = Builder::new(interp, first.form.frame);
        let mut furthest: Option<Sequence<B>> = None;
        for piece in pieces {
            let mut fresh = Some(piece.period());
            if let Some(earlier) = &furthest
                && let Some(period) = earlier.period().intersection(&piece.period())
            {
                require_agreement(&Overlap { a: earlier.clone(), b: piece.clone(), period })?;
                fresh = span::difference(&[piece.period()], &[period]).pop();
            }
            if let Some(fresh) = fresh {
                piece.clip_into(&fresh, &mut builder);
                furthest = Some(piece);
            }
        }
        Ok(builder.finish(subtype))
    }
}

fn require_agreement<B: Base>(overlap: &Overlap<B, B>) -> Result<()> {
    let jumps_at_open_end =
        |time| overlap.a.interp == Interp::Step && !overlap.period.upper_inc && time == overlap.period.upper;
    match overlap.instants().find(|(time, a, b)| !a.is_near(b) && !jumps_at_open_end(*time)) {
        Some((time, ..)) => refuse!("the values differ at {}, which both of them cover", to_text(time)),
        None => Ok(()),
    }
}

impl<B: Base> Temporal<'_, B> {
    /// The value continued to one more instant. An instant becomes a sequence with `interp`.
    pub fn append_instant(&self, instant: &Temporal<B>, interp: Interp) -> Result<Option<TemporalBuf<B>>> {
        let (time, value) = instant.only_instant()?;
        self.form.frame.require_same(instant.form.frame)?;
        if time < self.end() {
            refuse!("times must increase, but the instant at {} follows one at {}", to_text(time), to_text(self.end()));
        }
        if time == self.end() {
            return TemporalBuf::merge(&[self.clone(), instant.clone()]);
        }
        let interp = if self.form.subtype == Subtype::Instant { interp.allowed_for::<B>()? } else { self.form.interp };
        let mut builder = Builder::new(interp, self.form.frame);
        let last = self.sequence(self.ends.len() - 1);
        self.sequences().take(self.ends.len() - 1).for_each(|sequence| builder.push_sequence(&sequence));
        last.instants().chain([(time, value)]).for_each(|(time, value)| builder.push(time, value));
        builder.close(last.lower_inc, true);
        Ok(builder.finish(self.form.subtype))
    }

    /// The value without its instants in the span set `periods`. What comes before and after them is joined up.
    pub fn delete_instants(&self, periods: &[Period]) -> Option<TemporalBuf<B>> {
        let mut builder = self.builder();
        for sequence in self.sequences() {
            let periods = span::overlapping(periods, &sequence.period());
            let is_kept = |time: Time| span::overlapping(periods, &Period::at(time)).is_empty();
            let Period { lower, upper, lower_inc, upper_inc } = sequence.period();
            sequence.instants().filter(|(time, _)| is_kept(*time)).for_each(|(time, value)| builder.push(time, value));
            builder.close(lower_inc || !is_kept(lower), upper_inc || !is_kept(upper));
        }
        builder.finish(self.form.subtype)
    }

    /// The value without the span set `periods`, joined up across them.
    ///
    /// As in MEOS, a single sequence loses only instants, and several are cut at the bounds of the periods.
    pub fn delete_periods(&self, periods: &[Period]) -> Option<TemporalBuf<B>> {
        if self.ends.len() == 1 {
            return self.delete_instants(periods);
        }
        let rest = self.minus_periods(periods)?;
        let mut sequences = rest.view().sequences().peekable();
        let (mut builder, mut lower_inc) = (self.builder(), None);
        while let Some(sequence) = sequences.next() {
            let Period { upper, upper_inc, .. } = sequence.period();
            lower_inc = lower_inc.or(Some(sequence.lower_inc));
            sequence.instants().for_each(|(time, value)| builder.push(time, value));
            let gap =
                sequences.peek().and_then(|next| Period::non_empty(upper, next.times[0], !upper_inc, !next.lower_inc));
            if gap.is_none_or(|gap| span::overlapping(periods, &gap).is_empty()) {
                builder.close(lower_inc.take() == Some(true), upper_inc);
            }
        }
        builder.finish(self.form.subtype)
    }

    /// The value moved in time.
    pub fn shift_time(&self, by: Interval) -> Result<TemporalBuf<B>> {
        let offset = by.offset_for(&self.period())?;
        let mut moved = self.to_buf();
        moved.times.iter_mut().for_each(|time| *time += offset);
        Ok(moved)
    }

    /// The same value at the same times with another interpolation, if that can express it.
    pub fn with_interp(&self, interp: Interp) -> Result<Option<TemporalBuf<B>>> {
        let from = self.form.interp;
        let mut builder = Builder::verbatim(interp.allowed_for::<B>()?, self.form.frame);
        if (from, interp) == (Interp::Step, Interp::Linear) {
            self.segments()?.iter().for_each(|segment| builder.push_sequence(&segment.view().sequence(0)));
            return Ok(builder
                .finish(Subtype::SequenceSet)
                .map(|linear| map(&linear.view(), self.form.frame, |value| value)));
        }
        for piece in self.pieces() {
            if interp == Interp::Discrete && piece.times.len() > 1 {
                refuse!("a value that lasts cannot become discrete: sample it with tsample");
            }
            if (from, interp) == (Interp::Linear, Interp::Step)
                && piece.instants().any(|(_, value)| value != piece.value(0))
            {
                refuse!("a value that changes linearly cannot become a step value: sample it with tsample");
            }
            builder.push_sequence(&piece);
        }
        Ok(builder.finish(self.form.subtype.max(Subtype::Sequence)))
    }
}

impl Temporal<'_, Point> {
    /// The same coordinates in another frame.
    pub fn in_frame(&self, frame: Frame) -> Result<TemporalBuf<Point>> {
        let mut moved = self.to_buf();
        moved.form.frame = frame.admit()?;
        for (x, &y) in moved.values.iter_mut().zip(self.y()) {
            *x = Point { x: *x, y }.admit(frame.geodetic)?.x;
        }
        Ok(moved)
    }
}

impl Interval {
    /// How far the interval moves `period`. Months are counted from its start, so that it keeps its length.
    fn offset_for(self, period: &Period) -> Result<i64> {
        let offset = self.after(period.lower)? - period.lower;
        time::check(period.upper + offset).map(|_| offset)
    }

    /// The span set `periods`, moved by the interval.
    pub fn shift(self, periods: &[Period]) -> Result<Vec<Period>> {
        let offset = span::hull(periods).map_or(Ok(0), |whole| self.offset_for(&whole))?;
        Ok(periods
            .iter()
            .map(|span| Period { lower: span.lower + offset, upper: span.upper + offset, ..*span })
            .collect())
    }
}
