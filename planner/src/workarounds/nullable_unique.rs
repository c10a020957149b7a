//! DataFusion takes a `UNIQUE` column to have no two rows alike, although it may hold many NULLs.
//!
//! ```sql
//! CREATE TABLE t (code TEXT UNIQUE) AS VALUES (NULL), (NULL);
//! SELECT DISTINCT code FROM t  -- gives both rows
//! ```
//!
//! We pass such a column through a function that hides its key.

use datafusion::common::tree_node::Transformed;
use datafusion::common::{Constraint, Result};
use datafusion::logical_expr::LogicalPlan;

use crate::plans::hidden_functions::opaque;
use crate::plans::{FreshNames, columns, named_as, project};

pub(super) fn hide_key(node: LogicalPlan, _: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::TableScan(scan) = &node else { return Ok(Transformed::no(node)) };
    let keys = scan.source.constraints().filter(|_| scan.projection.is_none()).into_iter().flat_map(|keys| keys.iter());
    let unique = keys.flat_map(|key| if let Constraint::Unique(places) = key { &places[..] } else { &[] });
    let hidden: Vec<usize> = unique.copied().filter(|&place| node.schema().field(place).is_nullable()).collect();
    if hidden.is_empty() {
        return Ok(Transformed::no(node));
    }
    let values = columns(node.schema()).into_iter().enumerate();
    let values = values.map(|(place, column)| if hidden.contains(&place) { opaque(column) } else { column });
    let values = named_as(values, node.schema());
    project(node, values).map(Transformed::yes)
}
