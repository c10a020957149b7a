//! Wakeline's SQL dialect, table functions, optimizer rules and execution nodes.
//!
//! This crate is an implementation detail of `wakeline`, and its API may change in any release.

pub mod blocking;
pub mod codec;
mod from_clause;
mod functions;
mod operators;
mod plans;
mod plugins;
pub mod report;
pub mod sql;
pub mod syntax_tree;
pub mod table_function;
pub mod workarounds;

pub use from_clause::Relations;
pub use operators::grouping::batch_of;
pub use operators::join::box_ranges;
pub use plans::estimate::rows_scanned;
pub use plans::exec;
pub use plans::hidden_functions::{checked, hidden_function};
pub use plans::rules::analyzer_rule;
pub use plugins::Plugins;
pub use sql::from_first::with_select_all;
pub use sql::names::plan_statement;
pub use workarounds::stand_in::{STAND_INS, with_stand_ins};

use sql::from_first::with_all_columns;

impl Plugins {
    /// Collects the plugins of this crate.
    pub fn declared() -> Self {
        let mut plugins = Self::default();
        let select_all = analyzer_rule("select_all", |plan, _| Ok(with_all_columns(&plan).unwrap_or(plan)));
        plugins.analyzer_rules.push(select_all);
        workarounds::register(&mut plugins);
        sql::register(&mut plugins);
        operators::register(&mut plugins, functions::steps());
        functions::register(&mut plugins);
        plugins
    }
}
