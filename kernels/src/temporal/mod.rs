//! Spans, boxes and values that change over time.
//!
//! Meaning and text forms follow MobilityDB 1.3. [`Temporal`] borrows a value's slices, [`TemporalBuf`] owns them,
//! and [`Builder`] makes new values. Operations are written once, over any [`Base`] type.

mod access;
pub mod aggregate;
mod at_time;
mod at_values;
mod base;
mod boxes;
mod builder;
mod change;
mod checked;
pub mod compare;
pub mod construct;
pub mod lift;
pub mod mfjson;
mod model;
pub mod numbers;
pub mod resample;
pub mod span;
#[cfg(test)]
mod tests;
pub mod text;
pub mod time;
pub mod wkb;

pub use base::{Base, EPSILON, Point};
pub use boxes::{Extent, StBox, TBox};
pub use builder::Builder;
pub use checked::Checked;
pub use model::{CLOSED, Form, Frame, Interp, Sequence, Subtype, Temporal, TemporalBuf, pack_bounds, unpack_bounds};
pub use span::{FloatSpan, Period, Span};
pub use time::Time;
