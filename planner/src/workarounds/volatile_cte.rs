//! DataFusion runs a CTE once for each use, so one that calls `random()` has other rows each time.
//!
//! ```sql
//! WITH s AS (FROM t WHERE random() < 0.5) SELECT count(*) FROM (FROM s EXCEPT FROM s)  -- should be 0
//! ```
//!
//! Each use of such a CTE is marked while it is planned. Where a mark occurs twice, the uses read one kept result.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNodeRecursion};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

use super::subqueries::is_correlated;
use crate::plans::computed_once::ComputedOnce;
use crate::plans::hidden_functions::differs_between_calls;
use crate::plans::marked::{Mark, Marked};
use crate::plans::{FreshNames, any_expression, any_node, columns, named_as, project};

/// A plan that may be copied, and whose copies will all give the same rows.
pub(crate) fn with_same_rows(plan: LogicalPlan) -> LogicalPlan {
    if !any_node(&plan, |node| any_expression(node, differs_between_calls)) || is_correlated(&plan) {
        return plan;
    }
    let mut hasher = DefaultHasher::new();
    plan.hash(&mut hasher);
    Marked { mark: Mark::SameRows(hasher.finish()), input: plan }.into()
}

/// Removes every mark, and lets the plans that must give the same rows share them.
pub(super) fn share_rows(plan: LogicalPlan, names: &FreshNames) -> Result<LogicalPlan> {
    let mut uses: HashMap<Mark, usize> = HashMap::new();
    plan.apply_with_subqueries(|node| {
        if let Some(marked) = Marked::of(node) {
            *uses.entry(marked.mark.clone()).or_default() += 1;
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    let mut shared: HashMap<Mark, LogicalPlan> = HashMap::new();
    let unmarked = plan.transform_up_with_subqueries(|node| {
        let Some(Marked { mark, input }) = Marked::of(&node).cloned() else { return Ok(Transformed::no(node)) };
        if uses.get(&mark) == Some(&1) {
            return Ok(Transformed::yes(input));
        }
        let scan = match shared.entry(mark) {
            Entry::Occupied(scan) => scan.into_mut(),
            Entry::Vacant(place) => {
                let (rows, _) = names.select(input, columns(node.schema()))?;
                let table = provider_as_source(Arc::new(ComputedOnce::new(rows)));
                place.insert(LogicalPlanBuilder::scan(names.next(), table, None)?.build()?)
            }
        };
        project(scan.clone(), named_as(columns(scan.schema()), node.schema())).map(Transformed::yes)
    });
    unmarked.data()
}
