//! MobilityDB's literals, casts and operators.

use crate::Parts;

pub(crate) fn register(_parts: &mut Parts) {}
