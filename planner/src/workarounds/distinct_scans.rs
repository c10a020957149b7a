//! Gives different names to scans of different tables.
//!
//! DataFusion runs equal scalar subqueries once, and takes two scans with one name to be equal. So these would give the
//! same count, although each call has its own table:
//!
//! ```sql
//! SELECT (SELECT count(*) FROM read_positions('a.csv')), (SELECT count(*) FROM read_positions('b.csv'))
//! ```

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, TableReference};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, TableSource};
use datafusion::optimizer::AnalyzerRule;

#[derive(Debug)]
pub(crate) struct DistinctScans;

impl AnalyzerRule for DistinctScans {
    fn name(&self) -> &str {
        "distinct_scans"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        if !plan
            .exists(|node| Ok(node.apply_subqueries(|_| Ok(TreeNodeRecursion::Stop))? == TreeNodeRecursion::Stop))?
        {
            return Ok(plan);
        }
        let mut seen: HashMap<String, Vec<Arc<dyn TableSource>>> = HashMap::new();
        plan.transform_up_with_subqueries(|node| {
            let LogicalPlan::TableScan(scan) = &node else { return Ok(Transformed::no(node)) };
            let TableReference::Bare { table: name } = &scan.table_name else { return Ok(Transformed::no(node)) };
            let tables = seen.entry(name.to_string()).or_default();
            let place = tables.iter().position(|table| Arc::ptr_eq(table, &scan.source)).unwrap_or_else(|| {
                tables.push(Arc::clone(&scan.source));
                tables.len() - 1
            });
            if place == 0 || !scan.filters.is_empty() || scan.fetch.is_some() {
                return Ok(Transformed::no(node));
            }
            let own_name = TableReference::bare(format!("{name}#{}", place + 1));
            let renamed = LogicalPlanBuilder::scan(own_name, Arc::clone(&scan.source), scan.projection.clone())?;
            renamed.alias(scan.table_name.clone())?.build().map(Transformed::yes)
        })
        .data()
    }
}
