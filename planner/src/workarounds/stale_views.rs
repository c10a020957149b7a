//! A view in DataFusion keeps the tables that it was planned with, and those know their files as they were then.
//!
//! ```sql
//! CREATE VIEW v AS FROM 'a.csv';
//! COPY (…more rows…) TO 'a.csv';
//! SELECT count(*) FROM v  -- reads only the old length of the file
//! ```
//!
//! We remember how each table was opened, and open it again whenever a view of it is used.

use std::sync::{Arc, Mutex, Weak};

use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, TableScan, TableSource};
use datafusion::sql::sqlparser::ast::FunctionArg;

use crate::blocking::lock;

/// What a query wrote to open a table.
#[derive(Debug, Clone)]
pub(crate) enum Origin {
    Path(String),
    Call(String, Vec<FunctionArg>),
}

/// The origins of the tables that some plan still holds.
#[derive(Debug, Default)]
pub(crate) struct Origins(Mutex<Vec<(Weak<dyn TableSource>, Origin)>>);

impl Origins {
    /// Notes where a plan came from, if it opened a table of its own.
    pub fn remember(&self, plan: &LogicalPlan, origin: Origin) {
        if let Some(scan) = own_scan(plan) {
            let mut origins = lock(&self.0);
            origins.retain(|(table, _)| table.strong_count() > 0);
            origins.push((Arc::downgrade(&scan.source), origin));
        }
    }

    pub fn of(&self, scan: &TableScan) -> Option<Origin> {
        let (origins, wanted) = (lock(&self.0), Arc::downgrade(&scan.source));
        origins.iter().find(|(table, _)| table.ptr_eq(&wanted)).map(|(_, origin)| origin.clone())
    }
}

/// The scan of a call or path that reads files itself. It may cast some columns, under an alias.
pub(crate) fn own_scan(plan: &LogicalPlan) -> Option<&TableScan> {
    let below = match plan {
        LogicalPlan::SubqueryAlias(alias) if let LogicalPlan::Projection(casts) = alias.input.as_ref() => &casts.input,
        _ => plan,
    };
    if let LogicalPlan::TableScan(scan) = below { Some(scan) } else { None }
}

/// A view's plan over the tables that `reopen` gives for its scans. Their types may have changed, as a column of whole
/// numbers does when a file gains a fraction.
pub(crate) fn with_current_tables(
    view: LogicalPlan,
    name: &str,
    mut reopen: impl FnMut(&TableScan) -> Result<Option<Arc<dyn TableSource>>>,
) -> Result<LogicalPlan> {
    let mut has_changed = false;
    let current = view.transform_up_with_subqueries(|node| match &node {
        LogicalPlan::TableScan(scan) if scan.projection.is_none() => {
            let Some(table) = reopen(scan)? else { return Ok(Transformed::no(node)) };
            has_changed |= table.schema() != scan.source.schema();
            LogicalPlanBuilder::scan(scan.table_name.clone(), table, None)?.build().map(Transformed::yes)
        }
        _ if has_changed => match node.recompute_schema() {
            Ok(node) => Ok(Transformed::yes(node)),
            Err(error) => plan_err!(
                "the view {name} no longer fits the data that it reads. Make it again with CREATE OR REPLACE VIEW. {}",
                error.message()
            ),
        },
        _ => Ok(Transformed::no(node)),
    });
    current.data()
}
