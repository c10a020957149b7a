//! Table functions that find encounters, gaps and visits.

use crate::Parts;

pub(crate) fn register(_parts: &mut Parts) {}
