//! Builds trips a few at a time.
//!
//! A hash aggregate holds, spills and emits thousands of groups at once, and one group here is a whole track. So each
//! half of it is run again and again, on pieces that fit in the CPU's cache. Only the buckets between them are large.
//!
//! ```text
//! PiecewiseExec                          puts the states in buckets, which spill; a piece is a few whole keys
//!   AggregateExec: FinalPartitioned
//!     RepartitionExec: Hash(id)
//!       PiecewiseExec                    a piece is the next few megabytes of rows
//!         AggregateExec: Partial
//! ```

mod exec;
mod lists;
mod pieces;
mod rule;

use std::sync::Arc;

use crate::codec::codec_of;
use crate::plans::rules::PhysicalRule;
use crate::plugins::Plugins;

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.physical_rules.push(Arc::new(PhysicalRule("piecewise_trips", rule::piecewise)));
    plugins.codecs.push(codec_of::<exec::Piecewise>());
}
