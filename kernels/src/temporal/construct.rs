//! MobilityDB's constructors.

use super::{Base, Checked, Frame, Interp, Period, Subtype, Temporal, TemporalBuf, Time};
use crate::stop::checkpoint;
use crate::{Result, refuse};

/// The value that is `value` throughout the span set `periods`.
pub fn constant<B: Base>(
    value: B,
    frame: Frame,
    periods: &[Period],
    interp: Interp,
    subtype: Subtype,
) -> Result<TemporalBuf<B>> {
    let mut built = Checked::new(interp, frame, true)?;
    for period in periods {
        if interp == Interp::Discrete && period.lower != period.upper {
            refuse!("a value over a span of time needs 'step' or 'linear' interpolation");
        }
        let mut instants = vec![(period.lower, value.clone()), (period.upper, value.clone())];
        instants.dedup();
        built.sequence(&instants, period.lower_inc, period.upper_inc)?;
    }
    built.finish(subtype)
}

/// Instants that share a frame.
#[derive(Debug)]
pub struct Samples<B> {
    frame: Frame,
    instants: Vec<(Time, B)>,
}

impl<B: Base> Samples<B> {
    /// Reads a list of instants, unless it is empty.
    pub fn new<'a>(mut list: impl Iterator<Item = Result<Temporal<'a, B>>>) -> Result<Option<Self>> {
        let mut instants = Vec::with_capacity(list.size_hint().1.unwrap_or(0));
        let Some(first) = list.next().transpose()? else { return Ok(None) };
        let frame = first.form.frame;
        for item in std::iter::once(Ok(first)).chain(list) {
            checkpoint();
            let item = item?;
            frame.require_same(item.form.frame)?;
            instants.push(item.only_instant()?);
        }
        Ok(Some(Self { frame, instants }))
    }

    /// The instants in order of time. Of those at one time, the one with the least `key` stays.
    pub fn sorted<K: PartialOrd>(mut self, key: impl Fn(&B) -> K) -> Self {
        self.instants.sort_by_key(|(time, _)| *time);
        self.instants.dedup_by(|next, kept| {
            if next.0 == kept.0 && key(&next.1) < key(&kept.1) {
                std::mem::swap(next, kept);
            }
            next.0 == kept.0
        });
        self
    }

    /// The sequence through the instants.
    pub fn sequence(self, interp: Interp, lower_inc: bool, upper_inc: bool) -> Result<TemporalBuf<B>> {
        let mut built = Checked::new(interp, self.frame, true)?;
        built.sequence(&self.instants, lower_inc, upper_inc)?;
        built.finish(Subtype::Sequence)
    }

    /// The sequence set through the instants, with a gap where two are over `max_gap` apart in time, or where
    /// `too_far` says so of their values.
    pub fn with_gaps(
        self,
        interp: Interp,
        max_gap: Option<i64>,
        too_far: impl Fn(&B, &B) -> bool,
    ) -> Result<TemporalBuf<B>> {
        let mut built = Checked::new(interp, self.frame, true)?;
        let stays = |a: &(Time, B), b: &(Time, B)| max_gap.is_none_or(|gap| b.0 - a.0 <= gap) && !too_far(&a.1, &b.1);
        for run in self.instants.chunk_by(stays) {
            built.sequence(run, true, true)?;
        }
        built.finish(Subtype::SequenceSet)
    }
}

/// The sequence set of continuous sequences that are in order.
pub fn sequence_set<B: Base>(list: &[Temporal<B>]) -> Result<Option<TemporalBuf<B>>> {
    let Some(form) = list.first().map(|first| first.form) else { return Ok(None) };
    let mut built = Checked::new(form.interp, form.frame, true)?;
    for item in list {
        form.frame.require_same(item.continuous()?.form.frame)?;
        if item.form.interp != form.interp {
            refuse!("the sequences must all have the same interpolation");
        }
        for sequence in item.sequences() {
            built.sequence(sequence.instants().collect::<Vec<_>>(), sequence.lower_inc, sequence.upper_inc)?;
        }
    }
    built.finish(Subtype::SequenceSet).map(Some)
}

/// The same value written as another subtype, if it can be. Without `interp`, it keeps its interpolation if it can.
pub fn with_subtype<B: Base>(
    value: &Temporal<B>,
    subtype: Subtype,
    interp: Option<Interp>,
) -> Result<Option<TemporalBuf<B>>> {
    if subtype == Subtype::Instant {
        if value.times.len() > 1 {
            refuse!("a value of {} instants cannot become one instant", value.times.len());
        }
        return Ok(Some(value.instant(0)));
    }
    let lacks_interp = value.form.interp == Interp::Discrete && value.form.subtype < subtype;
    let interp = interp.unwrap_or(if lacks_interp { Interp::default_for::<B>() } else { value.form.interp });
    let Some(mut changed) = value.with_interp(interp)? else { return Ok(None) };
    if subtype == Subtype::Sequence && changed.ends.len() > 1 {
        refuse!("a value of {} sequences cannot become one sequence", changed.ends.len());
    }
    if subtype == Subtype::SequenceSet {
        changed.view().continuous()?;
    }
    changed.form.subtype = subtype;
    Ok(Some(changed))
}
