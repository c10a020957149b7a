//! Builds temporal values in MEOS's normal form.

use super::{Base, CLOSED, Form, Frame, Interp, Sequence, Subtype, TemporalBuf, Time, pack_bounds, unpack_bounds};
use crate::stop::checkpoint;

/// Collects instants into sequences: [`push`](Self::push) each instant, then [`close`](Self::close) the sequence.
///
/// It drops instants that interpolation would give anyway and joins sequences that continue one another. It also
/// forgives what rounding to microseconds does to computed times: a repeated time is skipped, and so is an empty
/// sequence. Input from users is checked first, by [`Checked`](super::Checked).
#[derive(Debug)]
pub struct Builder<B: Base> {
    built: TemporalBuf<B>,
    /// The index of the first instant of the open sequence.
    open: usize,
    normalise: bool,
}

impl<B: Base> Builder<B> {
    /// An empty builder.
    pub fn new(interp: Interp, frame: Frame) -> Self {
        let form = Form { subtype: Subtype::Sequence, interp, frame };
        let built = TemporalBuf { form, times: vec![], values: vec![], ys: vec![], ends: vec![], bounds: vec![] };
        Self { built, open: 0, normalise: true }
    }

    /// An empty builder that keeps redundant instants.
    pub fn verbatim(interp: Interp, frame: Frame) -> Self {
        Self { normalise: false, ..Self::new(interp, frame) }
    }

    /// Adds an instant to the open sequence, unless it is no later than the last one.
    pub fn push(&mut self, time: Time, value: B) {
        checkpoint();
        if self.built.times[self.open..].last().is_some_and(|&last| time <= last) {
            return;
        }
        let (value, y) = value.store();
        self.built.times.push(time);
        self.built.values.push(value);
        self.built.ys.extend(y);
        let count = self.built.times.len();
        if count >= self.open + 3 {
            self.drop_if_redundant(count - 2);
        }
    }

    /// Ends the open sequence. Discrete instants need no closing, and ignore it.
    pub fn close(&mut self, mut lower_inc: bool, upper_inc: bool) {
        let (first, count) = (self.open, self.built.times.len());
        let interp = self.built.form.interp;
        if interp == Interp::Discrete || first == count {
            return;
        }
        if interp == Interp::Step && !upper_inc && count - first > 1 {
            self.built.values[count - 1] = self.built.values[count - 2].clone();
            if !self.built.ys.is_empty() {
                self.built.ys[count - 1] = self.built.ys[count - 2];
            }
            if count - first > 2 {
                self.drop_if_redundant(count - 2);
            }
        }
        let touched = self.built.bounds.last().filter(|_| self.built.times[first - 1] == self.built.times[first]);
        let touched = touched.map(|&bounds| unpack_bounds(bounds));
        let continues = touched.is_some() && self.value(first - 1) == self.value(first);
        if touched.is_some_and(|(_, ends_closed)| ends_closed) && !continues {
            lower_inc = false;
        }
        if self.built.times.len() - first == 1 && !(lower_inc && upper_inc) {
            return self.remove(first);
        }
        match touched {
            Some((starts_closed, ends_closed))
                if (ends_closed || lower_inc) && (continues || (interp == Interp::Step && !ends_closed)) =>
            {
                self.join(first);
                self.built.bounds.push(pack_bounds(starts_closed, upper_inc));
            }
            _ => self.built.bounds.push(pack_bounds(lower_inc, upper_inc)),
        }
        self.open = self.built.times.len();
        self.built.ends.push(self.open as i64);
    }

    /// Adds a whole sequence.
    pub fn push_sequence(&mut self, sequence: &Sequence<B>) {
        for (time, value) in sequence.instants() {
            self.push(time, value);
        }
        self.close(sequence.lower_inc, sequence.upper_inc);
    }

    /// The value, or `None` if it is empty. It has `subtype`, or the nearest one that can hold it.
    pub fn finish(mut self, subtype: Subtype) -> Option<TemporalBuf<B>> {
        self.close(true, true);
        let mut built = self.built;
        let count = built.times.len();
        if built.form.interp == Interp::Discrete {
            (built.ends, built.bounds) = (vec![count as i64], vec![CLOSED]);
        }
        if subtype == Subtype::Instant && count == 1 {
            (built.form.subtype, built.form.interp) = (Subtype::Instant, Interp::Discrete);
        } else if built.form.interp != Interp::Discrete && (subtype == Subtype::SequenceSet || built.ends.len() > 1) {
            built.form.subtype = Subtype::SequenceSet;
        }
        (count > 0).then_some(built)
    }

    /// Makes one sequence of the last closed one and the open one, which starts at `first`.
    fn join(&mut self, first: usize) {
        self.built.ends.pop();
        self.built.bounds.pop();
        self.remove(first - 1);
        let start = self.built.ends.last().map_or(0, |&end| end as usize);
        if first - 1 > start && first < self.built.times.len() {
            self.drop_if_redundant(first - 1);
        }
    }

    fn drop_if_redundant(&mut self, middle: usize) {
        let Form { interp, frame, .. } = self.built.form;
        if !self.normalise || interp == Interp::Discrete {
            return;
        }
        let (before, value) = (self.value(middle - 1), self.value(middle));
        let redundant = if interp == Interp::Step {
            before == value
        } else {
            let times = &self.built.times[middle - 1..];
            let ratio = (times[1] - times[0]) as f64 / (times[2] - times[0]) as f64;
            before.interpolate(&self.value(middle + 1), ratio, frame.geodetic).is_near(&value)
        };
        if redundant {
            self.remove(middle);
        }
    }

    fn value(&self, index: usize) -> B {
        B::load(&self.built.values, &self.built.ys, index)
    }

    fn remove(&mut self, index: usize) {
        self.built.times.remove(index);
        self.built.values.remove(index);
        if !self.built.ys.is_empty() {
            self.built.ys.remove(index);
        }
    }
}
