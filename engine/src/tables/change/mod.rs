//! `DELETE`, `UPDATE` and `TRUNCATE`.
//!
//! The [`statement`] becomes a query for the file and the place of each row that matches, with its new values. That
//! runs once, like any other query, so subqueries, joins, NULL and `random()` mean what they do in a `SELECT`. The
//! [`sink`] then replaces each file that holds such a row.

mod matches;
mod planned;
mod sink;
mod statement;

pub(crate) use planned::register_changes;
pub(super) use sink::plan;
pub(super) use statement::TargetPlanner;
pub(crate) use statement::rewrite_change;

use super::change_query::NEW;
use super::layout::{BATCH, Layout, is_added};

/// The option of `COPY` that marks its rows as matches. Its value is [`DELETE`] or [`UPDATE`].
pub(super) const OPTION: &str = "format._wl_change";
const DELETE: &str = "delete";
const UPDATE: &str = "update";

/// The columns that an updated row brings with it. Its day and its boxes are worked out anew.
fn carried_columns(layout: &Layout) -> impl Iterator<Item = &String> {
    layout.columns.fields().iter().map(|field| field.name()).filter(|name| !is_added(name) || *name == BATCH)
}
