//! DataFusion takes a subquery for never NULL if its column is, although without a row it stands for NULL.
//!
//! ```sql
//! SELECT (SELECT 1 FROM t WHERE x > 100) IS NULL  -- gives false
//! ```
//!
//! We pass the column through a function that may give NULL.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::logical_expr::{LogicalPlan, Subquery};

use crate::plans::hidden_functions::opaque;
use crate::plans::{FreshNames, columns, named_as, project};

/// By now every subquery that is left stands for one value.
pub(super) fn allow_null(node: LogicalPlan, _: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Subquery(scalar) = node else { return Ok(Transformed::no(node)) };
    // A column that may be NULL now can be found not to be, once it is simplified.
    let values = named_as(columns(scalar.subquery.schema()).into_iter().map(opaque), scalar.subquery.schema());
    let subquery = Arc::new(project(Arc::unwrap_or_clone(scalar.subquery), values)?);
    Ok(Transformed::yes(LogicalPlan::Subquery(Subquery { subquery, ..scalar })))
}
