//! Restriction of a temporal value to some of its time.

use super::{Base, Builder, Interp, Period, Sequence, Subtype, Temporal, TemporalBuf, Time, span};

impl<B: Base> Temporal<'_, B> {
    /// The span set over which the value is defined.
    pub fn time(&self) -> Vec<Period> {
        span::union(self.pieces().map(|piece| piece.period()).collect())
    }

    /// An empty builder with this value's interpolation and frame.
    pub fn builder(&self) -> Builder<B> {
        Builder::new(self.form.interp, self.form.frame)
    }

    /// The subtype of a restriction of this value. That may leave gaps, so a continuous value becomes a set.
    pub fn subtype_when_cut(&self) -> Subtype {
        if self.form.interp == Interp::Discrete { self.form.subtype } else { Subtype::SequenceSet }
    }

    /// The value during one period.
    pub fn at_period(&self, period: &Period) -> Option<TemporalBuf<B>> {
        self.clipped(std::slice::from_ref(period)).finish(self.form.subtype)
    }

    /// The value during a span set.
    pub fn at_periods(&self, periods: &[Period]) -> Option<TemporalBuf<B>> {
        self.clipped(periods).finish(self.subtype_when_cut())
    }

    /// The value outside a span set.
    pub fn minus_periods(&self, periods: &[Period]) -> Option<TemporalBuf<B>> {
        self.at_periods(&span::difference(&[self.period()], periods))
    }

    /// The value at one time, as an instant.
    pub fn at_time(&self, time: Time) -> Option<TemporalBuf<B>> {
        self.value_at(time).map(|value| TemporalBuf::instant(value, time, self.form.frame))
    }

    /// The value at each of the rising `times`, as discrete instants.
    pub fn at_times(&self, times: &[Time]) -> Option<TemporalBuf<B>> {
        let mut builder = Builder::new(Interp::Discrete, self.form.frame);
        for &time in times {
            if let Some(value) = self.value_at(time) {
                builder.push(time, value);
            }
        }
        builder.finish(self.form.subtype)
    }

    fn clipped(&self, periods: &[Period]) -> Builder<B> {
        let mut builder = self.builder();
        let Some(wanted) = span::hull(periods) else { return builder };
        for piece in self.pieces_from(wanted.lower).take_while(|piece| piece.times[0] <= wanted.upper) {
            let whole = piece.period();
            for period in span::overlapping(periods, &whole).iter().filter_map(|period| period.intersection(&whole)) {
                piece.clip_into(&period, &mut builder);
            }
        }
        builder
    }
}

impl<B: Base> Sequence<'_, B> {
    /// Adds the part of the sequence within `period`, which must lie between its first and last instants.
    pub fn clip_into(&self, period: &Period, builder: &mut Builder<B>) {
        let first_inside = self.times.partition_point(|&time| time <= period.lower);
        builder.push(period.lower, self.value_after(first_inside.saturating_sub(1), period.lower));
        for index in (first_inside..self.times.len()).take_while(|&index| self.times[index] < period.upper) {
            builder.push(self.times[index], self.value(index));
        }
        builder.push(period.upper, self.value_at(period.upper));
        builder.close(period.lower_inc, period.upper_inc);
    }
}
