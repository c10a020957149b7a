//! Restriction of a temporal value to the times at which it has certain values.

use super::base::share_of_ramp;
use super::numbers::Number;
use super::{Base, FloatSpan, Interp, Period, Sequence, Span, Temporal, TemporalBuf, span, time};

impl<B: Base> Temporal<'_, B> {
    /// The value whenever it equals one of `targets`.
    pub fn at_values(&self, targets: &[B]) -> Option<TemporalBuf<B>> {
        let mut builder = self.builder();
        for piece in self.pieces() {
            let mut hits = Vec::new();
            for target in targets {
                let in_passing = |index: usize| {
                    let ratio = piece.value(index).locate(&piece.value(index + 1), target, piece.frame.geodetic)?;
                    Some(Period::at(time::between(piece.times[index], piece.times[index + 1], ratio)))
                };
                hits.extend(piece.when(|value| value == target, in_passing).into_iter().map(|period| (period, target)));
            }
            hits.sort_by(|a, b| a.0.compare_lower(&b.0));
            for (period, target) in hits {
                builder.push(period.lower, target.clone());
                builder.push(period.upper, target.clone());
                builder.close(period.lower_inc, period.upper_inc);
            }
        }
        builder.finish(self.subtype_when_cut())
    }

    /// What is left of the value without the time of `part`.
    pub fn minus_part(&self, part: Option<TemporalBuf<B>>) -> Option<TemporalBuf<B>> {
        self.minus_periods(&part.map_or_else(Vec::new, |part| part.view().time()))
    }
}

impl<B: Base + PartialOrd> Temporal<'_, B> {
    /// The least value of any instant.
    pub fn min_value(&self) -> B {
        (1..self.times.len()).map(|index| self.value(index)).fold(self.value(0), |a, b| if b < a { b } else { a })
    }

    /// The greatest value of any instant.
    pub fn max_value(&self) -> B {
        (1..self.times.len()).map(|index| self.value(index)).fold(self.value(0), |a, b| if b > a { b } else { a })
    }
}

impl<B: Number> Temporal<'_, B> {
    /// The value whenever it lies in `range`.
    ///
    /// ```
    /// # use wakeline_kernels::{examples::number, temporal::Span};
    /// assert_eq!(number(&[0.0, 4.0]).view().at_span(&Span::closed(1.0, 3.0)).unwrap().times, [250_000, 750_000]);
    /// ```
    pub fn at_span(&self, range: &FloatSpan) -> Option<TemporalBuf<B>> {
        let mut periods = Vec::new();
        for piece in self.pieces() {
            let in_passing = |index: usize| {
                let (from, to) = (piece.value(index).to_f64(), piece.value(index + 1).to_f64());
                let passed = Span::non_empty(from.min(to), from.max(to), false, false)?.intersection(range)?;
                let at = |value: f64| {
                    time::between(piece.times[index], piece.times[index + 1], share_of_ramp(from, to, value))
                };
                let (low, high) = ((at(passed.lower), passed.lower_inc), (at(passed.upper), passed.upper_inc));
                let (first, last) = if from < to { (low, high) } else { (high, low) };
                Period::non_empty(first.0, last.0, first.1, last.1)
            };
            periods.extend(piece.when(|value| range.contains_value(value.to_f64()), in_passing));
        }
        self.at_periods(&span::union(periods))
    }
}

impl<B: Base> Sequence<'_, B> {
    /// The span set over which the value passes `test`.
    ///
    /// `in_passing` tells when it does so between the instant at an index and the next, if it changes linearly there.
    fn when(&self, test: impl Fn(&B) -> bool, in_passing: impl Fn(usize) -> Option<Period>) -> Vec<Period> {
        let mut periods = Vec::new();
        for (index, (time, value)) in self.instants().enumerate() {
            let passes = test(&value);
            periods.extend(passes.then(|| Period::at(time)));
            match self.times.get(index + 1) {
                Some(_) if self.interp == Interp::Linear && value != self.value(index + 1) => {
                    periods.extend(in_passing(index));
                }
                Some(&next) if passes => periods.extend(Period::non_empty(time, next, false, false)),
                _ => {}
            }
        }
        span::intersection(&span::union(periods), &[self.period()])
    }
}
