//! The spatiotemporal partitioning rule.
//!
//! [`rule`] replaces a join whose condition has a known [`pattern`] with a [`node`]. [`planner`] chooses a strategy
//! for it and builds the nodes of [`exec`]. [`pruning`] turns the same conditions against a constant into ranges.
//! Every other join is [`ordinary`].

mod codec;
mod exec;
mod node;
mod ordinary;
mod pattern;
mod planner;
mod pruning;
mod rule;
mod settings;
mod shapes;
mod sides;

use std::sync::Arc;

pub(crate) use ordinary::JoinRunner;
pub use pruning::box_ranges;

use crate::plugins::Plugins;

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.settings.push(settings::Settings::install);
    plugins.optimizer_rules.push(Arc::new(rule::JoinRule));
    plugins.optimizer_rules.push(Arc::new(pruning::PruningRule));
    plugins.extension_planners.push(Arc::new(planner::JoinPlanner));
    plugins.codecs.push(Arc::new(codec::JoinCodec));
}
