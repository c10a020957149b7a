//! Joins: the spatiotemporal one, which uses tiles and an index, and ordinary ones that stay within the memory limit.
//!
//! [`rule`] replaces a join whose condition has a known [`pattern`] with a [`node`]. [`planner`] chooses a strategy
//! for it and builds the nodes of [`exec`]. [`pruning`] turns the same conditions against a constant into ranges.
//! Every other join is [`ordinary`].

mod codec;
mod condition;
mod exec;
mod gather;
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

use datafusion::optimizer::ApplyOrder::BottomUp;
pub(crate) use ordinary::JoinRunner;
pub use pruning::box_ranges;

use crate::plans::rules::{LogicalRule, NodePlanner};
use crate::plugins::Plugins;

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.settings.push(settings::Settings::install);
    plugins.optimizer_rules.push(Arc::new(LogicalRule("spatiotemporal_join", BottomUp, rule::rewrite)));
    plugins.optimizer_rules.push(Arc::new(LogicalRule("spatiotemporal_pruning", BottomUp, pruning::add_ranges)));
    plugins.extension_planners.push(Arc::new(NodePlanner(planner::plan)));
    plugins.codecs.extend(codec::codecs());
}
