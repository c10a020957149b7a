//! The per-track operator: it groups rows by id, orders them by time, and hands whole tracks to a [`TrackStep`].
//!
//! ```text
//! TrackExec: courses, input=grouped     takes whole tracks as they come
//!   TrackExec: clean                    scatters rows into buckets of ids, spills them, then orders each bucket
//!     RepartitionExec: Hash([id])
//! ```

mod exec;
mod grouped;
mod node;
mod order;
mod rules;
mod step;
mod stream;
mod thin;
mod tracks;

use std::sync::Arc;

use datafusion::optimizer::ApplyOrder::TopDown;
pub(crate) use node::{PerTrack, per_track};
pub(crate) use step::{Batches, Keys, Output, StepType, TrackStep, step};
pub(crate) use tracks::{Tracks, take_rows};
pub(crate) use wakeline_udfs::types::time_type;

use crate::codec::{OperatorCodec, codec_of};
use crate::plans::rules::{LogicalRule, NodePlanner};
use crate::plugins::Plugins;

/// Installs the operator, with the `steps` that a plan from a client may name.
pub(super) fn register(plugins: &mut Plugins, steps: Vec<StepType>) {
    plugins.optimizer_rules.push(Arc::new(LogicalRule("narrow_tracks", TopDown, rules::narrow_tracks)));
    plugins.optimizer_rules.push(Arc::new(LogicalRule("filter_first_input", TopDown, rules::filter_first_input)));
    plugins.extension_planners.push(Arc::new(NodePlanner(exec::plan)));
    let codec =
        OperatorCodec { encode: PerTrack::encode, decode: Box::new(move |bytes, _| PerTrack::decode(bytes, &steps)) };
    plugins.codecs.push(Arc::new(codec));
    plugins.codecs.push(codec_of::<thin::Thin>());
}
