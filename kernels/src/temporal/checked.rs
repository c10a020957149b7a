//! Builds temporal values from what a user gave, refusing what breaks the model's rules.

use super::time::to_text;
use super::{Base, Builder, Frame, Interp, Period, Subtype, TemporalBuf, Time};
use crate::{Error, Result, refuse};

/// A [`Builder`] that checks each sequence before it takes it.
#[derive(Debug)]
pub struct Checked<B: Base> {
    builder: Builder<B>,
    interp: Interp,
    frame: Frame,
    previous: Option<Period>,
}

impl<B: Base> Checked<B> {
    /// An empty builder, which drops redundant instants if `normalise` is set.
    pub fn new(interp: Interp, frame: Frame, normalise: bool) -> Result<Self> {
        let (interp, frame) = (interp.allowed_for::<B>()?, frame.admit()?);
        let builder = if normalise { Builder::new(interp, frame) } else { Builder::verbatim(interp, frame) };
        Ok(Self { builder, interp, frame, previous: None })
    }

    /// Adds a sequence, which must come after those already added.
    pub fn sequence(&mut self, instants: impl AsRef<[(Time, B)]>, lower_inc: bool, upper_inc: bool) -> Result<()> {
        let instants = instants.as_ref();
        let (Some(&(lower, _)), Some(&(upper, _))) = (instants.first(), instants.last()) else {
            refuse!("a sequence needs at least one instant");
        };
        if let Some(index) = instants.windows(2).position(|pair| pair[0].0 >= pair[1].0) {
            let (earlier, later) = (to_text(instants[index].0), to_text(instants[index + 1].0));
            refuse!("times must increase, but instant {} at {later} follows one at {earlier}", index + 2);
        }
        if !(lower_inc && upper_inc) && (lower == upper || self.interp == Interp::Discrete) {
            refuse!("a discrete or one-instant sequence, like that at {}, must include both bounds", to_text(lower));
        }
        if let [.., (_, before), (_, last)] = instants
            && self.interp == Interp::Step
            && !upper_inc
            && before != last
        {
            refuse!("a step sequence that excludes its end must repeat its last value there, at {}", to_text(upper));
        }
        let period = Period { lower, upper, lower_inc, upper_inc };
        if let Some(previous) = self.previous.replace(period).filter(|previous| !previous.is_before(&period)) {
            let (start, end) = (to_text(lower), to_text(previous.upper));
            refuse!("times must increase, but a sequence starts at {start} and the one before it lasts until {end}");
        }
        for (time, value) in instants {
            self.builder.push(*time, value.clone().admit(self.frame.geodetic)?);
        }
        self.builder.close(lower_inc, upper_inc);
        Ok(())
    }

    /// The value, with `subtype` or the nearest one that can hold it.
    pub fn finish(self, subtype: Subtype) -> Result<TemporalBuf<B>> {
        self.builder.finish(subtype).ok_or_else(|| Error("a temporal value needs at least one instant".into()))
    }
}
