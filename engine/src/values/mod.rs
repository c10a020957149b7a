//! Times, numbers, coordinates and column names, as people write them.

pub(crate) mod column_type;
pub(crate) mod layout;
pub(crate) mod measures;
pub(crate) mod numbers;
pub(crate) mod options;
mod short_decimal;
pub(crate) mod time;
