//! `ROLLUP`, `CUBE` and `GROUPING SETS` put NULLs into their keys, yet DataFusion goes on believing what it knew of
//! those columns: that they are constant, sorted, unique or within some bounds.
//!
//! ```sql
//! SELECT k, count(*) FROM (FROM a UNION ALL FROM b) WHERE k = 0 GROUP BY ROLLUP (k)  -- splits the total in two rows
//! ```
//!
//! We pass the keys through a function that hides all this.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan};

use crate::plans::hidden_functions::opaque;
use crate::plans::{FreshNames, named_as, project};

pub(super) fn hide_keys(node: LogicalPlan, _: &FreshNames) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Aggregate(aggregate) = &node else { return Ok(Transformed::no(node)) };
    let [sets @ Expr::GroupingSet(_)] = aggregate.group_expr.as_slice() else { return Ok(Transformed::no(node)) };
    let (keys, schema) = (sets.column_refs(), aggregate.input.schema());
    let hidden = schema.columns().into_iter().map(|column| match keys.contains(&column) {
        true => opaque(Expr::Column(column)),
        false => Expr::Column(column),
    });
    let input = project(aggregate.input.as_ref().clone(), named_as(hidden, schema))?;
    let aggregate = Aggregate::try_new(Arc::new(input), aggregate.group_expr.clone(), aggregate.aggr_expr.clone())?;
    Ok(Transformed::yes(LogicalPlan::Aggregate(aggregate)))
}
