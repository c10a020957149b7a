//! Our execution nodes, with the rules that put them into a plan and the codecs that carry them to a cluster.

pub(crate) mod grouping;
pub(crate) mod join;
pub(crate) mod lookup;
pub(crate) mod per_track;
pub(crate) mod runner;
mod trip_agg;

use crate::plugins::Plugins;

pub(crate) fn register(plugins: &mut Plugins, steps: Vec<per_track::StepType>) {
    per_track::register(plugins, steps);
    trip_agg::register(plugins);
    join::register(plugins);
    lookup::register(plugins);
}
