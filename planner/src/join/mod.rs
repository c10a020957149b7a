//! The spatiotemporal partitioning rule.

use crate::Parts;

pub(crate) fn register(_parts: &mut Parts) {}
