//! The times at which a relation holds, as a temporal boolean of the subtype that MEOS gives.

use super::Trip;
use crate::temporal::{Builder, Frame, Interp, Period, Subtype, TemporalBuf, span};

/// A boolean that is defined during `time`, and true during `when`. It is discrete, or an instant, if a point of
/// `trips` is, and otherwise a sequence set.
pub fn truth(trips: &[Trip], time: &[Period], when: &[Period]) -> Option<TemporalBuf<bool>> {
    let all = |interp| trips.iter().all(|trip| trip.form.interp == interp);
    let discrete = trips.iter().any(|trip| trip.form.interp == Interp::Discrete);
    let subtypes = || trips.iter().map(|trip| trip.form.subtype);
    let subtype = match subtypes().min()? {
        Subtype::Instant => Subtype::Instant,
        _ if all(Interp::Step) => subtypes().max()?,
        _ => Subtype::SequenceSet,
    };
    let mut stretches: Vec<_> = span::intersection(time, when).into_iter().map(|period| (period, true)).collect();
    stretches.extend(span::difference(time, when).into_iter().map(|period| (period, false)));
    stretches.sort_by(|a, b| a.0.compare_lower(&b.0));
    let mut out = Builder::new(if discrete { Interp::Discrete } else { Interp::Step }, Frame::PLANE);
    for (period, value) in stretches {
        out.push(period.lower, value);
        out.push(period.upper, value);
        out.close(period.lower_inc, period.upper_inc);
    }
    out.finish(subtype)
}
