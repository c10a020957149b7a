//! Text files hold the text form of our types.
//!
//! ```sql
//! COPY (SELECT id, trip FROM trips) TO 'trips.csv'
//! COPY (SELECT id, toText(trip) AS trip FROM trips) TO 'trips.csv'
//! ```

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, Result};
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};
use wakeline_udfs::types::{Fit, Type};

use super::Functions;

fn rewrite(copy: CopyTo, functions: &Functions) -> Result<Transformed<LogicalPlan>> {
    let (mut columns, mut changed) = (Vec::new(), false);
    for (qualifier, field) in copy.input.schema().iter() {
        let mut column = Expr::Column(Column::from((qualifier, field)));
        if Type::occurs_in(field.data_type()) || Type::Bytes.fit(field) == Some(Fit::Exact) {
            column = functions.call("toText", vec![column])?.alias_qualified(qualifier.cloned(), field.name());
            changed = true;
        }
        columns.push(column);
    }
    if !changed {
        return Ok(Transformed::no(LogicalPlan::Copy(copy)));
    }
    let input = Arc::new(LogicalPlan::Projection(Projection::try_new(columns, copy.input)?));
    Ok(Transformed::yes(LogicalPlan::Copy(CopyTo { input, ..copy })))
}

pub(super) fn as_text(plan: LogicalPlan, functions: &Functions) -> Result<LogicalPlan> {
    let writes_text = |copy: &CopyTo| matches!(copy.file_type.get_ext().as_str(), "csv" | "json");
    plan.transform_down(|plan| match plan {
        LogicalPlan::Copy(copy) if writes_text(&copy) => rewrite(copy, functions),
        other => Ok(Transformed::no(other)),
    })
    .data()
}
