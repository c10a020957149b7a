//! The per-track operator and its table functions.

use crate::Parts;

pub(crate) fn register(_parts: &mut Parts) {}
