//! The per-track operator: it groups rows by id, orders them by time, and hands whole tracks to a [`TrackStep`].
//!
//! ```text
//! TrackExec: courses, input=grouped     takes whole tracks as they come
//!   TrackExec: clean                    scatters rows into buckets of ids, spills them, then orders each bucket
//!     RepartitionExec: Hash([id])
//! ```

mod codec;
mod exec;
mod grouped;
mod job;
mod node;
mod order;
mod rules;
mod stream;
mod thin;
mod tracks;

use std::sync::Arc;

pub(crate) use job::{Batches, Keys, Output, TrackStep};
pub(crate) use node::{TrackNode, per_track};
pub(crate) use tracks::{Tracks, take_rows};

use crate::Parts;

pub(super) fn register(parts: &mut Parts) {
    parts.analyzer_rules.push(Arc::new(rules::PinVolatileFilters));
    parts.optimizer_rules.push(Arc::new(rules::NarrowTracks));
    parts.optimizer_rules.push(Arc::new(rules::FilterFirstInput));
    parts.extension_planners.push(Arc::new(exec::TrackPlanner));
    parts.codecs.push(Arc::new(codec::TrackCodec));
    parts.codecs.push(Arc::new(thin::ThinCodec));
}
