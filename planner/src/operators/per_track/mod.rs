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

use crate::plugins::Plugins;

pub(super) fn register(plugins: &mut Plugins) {
    plugins.analyzer_rules.push(Arc::new(rules::PinVolatileFilters));
    plugins.optimizer_rules.push(Arc::new(rules::NarrowTracks));
    plugins.optimizer_rules.push(Arc::new(rules::FilterFirstInput));
    plugins.extension_planners.push(Arc::new(exec::TrackPlanner));
    plugins.codecs.push(Arc::new(codec::TrackCodec));
    plugins.codecs.push(Arc::new(thin::ThinCodec));
}
