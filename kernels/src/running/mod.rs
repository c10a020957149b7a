//! An object's statistics so far, and the areas it is in. Both the live stream and `running_stats` use them.

mod areas;
mod statistics;
mod wrong_dates;

pub use areas::AreaFinder;
pub use statistics::{Arrival, Extremes, Reading, Statistics};
