//! DataFusion compares scans by name alone, and names every call of a table function after the function. It computes
//! equal expressions once, so both of these would count the same file:
//!
//! ```sql
//! SELECT (SELECT count(*) FROM read_positions('a.csv')), (SELECT count(*) FROM read_positions('b.csv'))
//! ```
//!
//! We put an alias that stands for the arguments between each call's scan and its name.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use datafusion::common::{Result, TableReference};
use datafusion::logical_expr::{LogicalPlan, SubqueryAlias};
use datafusion::sql::sqlparser::ast::FunctionArg;

/// Separates a function's name from the digest of its arguments, which may hold a secret and so are not shown.
const DIGEST_MARK: char = '#';

/// The plan of a call, with the same columns, but unequal to that of a call with other arguments.
pub(crate) fn identified(plan: LogicalPlan, arguments: &[FunctionArg]) -> Result<LogicalPlan> {
    let Some((Some(name), _)) = plan.schema().iter().next() else { return Ok(plan) };
    let name = name.clone();
    if super::own_scan(&plan).is_none() {
        return Ok(plan);
    }
    let mut hasher = DefaultHasher::new();
    arguments.hash(&mut hasher);
    let identity = TableReference::bare(format!("{}{DIGEST_MARK}{:012x}", name.table(), hasher.finish() >> 16));
    let inner = LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(Arc::new(plan), identity)?);
    SubqueryAlias::try_new(Arc::new(inner), name).map(LogicalPlan::SubqueryAlias)
}
