//! Decides which part of a plan runs on the cluster.
//!
//! ```text
//! DataSinkExec                  DataSinkExec           on the client
//!   SortPreservingMergeExec  →    ClusterExec
//!     …                             SortPreservingMergeExec   on the cluster
//!                                     …
//! ```

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::BinaryExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::analyze::AnalyzeExec;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::joins::HashJoinExec;
use datafusion::physical_plan::recursive_query::RecursiveQueryExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::scalar_subquery::ScalarSubqueryExec;
use wakeline_planner::exec::Plan;

use super::exec::ClusterExec;
use super::{Cluster, stages};
use crate::cluster::codec::{file_scan, has_window_filter};

/// A larger memory table does not travel within a plan.
const MAX_MEMORY_TABLE_BYTES: usize = 512 << 20;
/// Protobuf refuses messages nested 100 deep, and each level of an expression or of a stage takes two or three.
const MAX_EXPRESSION_DEPTH: usize = 28;

/// The last physical rule of a client: it hands the largest parts that can travel to the cluster.
#[derive(Debug)]
pub struct Placement(pub(super) Arc<Cluster>);

impl PhysicalOptimizerRule for Placement {
    fn optimize(&self, plan: Plan, options: &ConfigOptions) -> Result<Plan> {
        if plan.is::<EmptyExec>() {
            return Ok(plan);
        }
        self.place(plan.transform_up(lift_subqueries).data()?, true, options)
    }

    fn name(&self) -> &str {
        "cluster_placement"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

impl Placement {
    /// A job gives one partition, so it stands in for a plan with several only where the parent `accepts_merged`.
    fn place(&self, plan: Plan, accepts_merged: bool, options: &ConfigOptions) -> Result<Plan> {
        if plan.is::<ClusterExec>() {
            return Ok(plan);
        }
        if (accepts_merged || plan.output_partitioning().partition_count() == 1)
            && !plan.exists(|node| Ok(self.stays_on_client(node)))?
        {
            return Ok(Arc::new(ClusterExec::new(Arc::clone(&self.0), plan, options)));
        }
        let accepts_merged = plan.is::<AnalyzeExec>()
            || plan.is::<CoalescePartitionsExec>()
            || (plan.is::<RepartitionExec>() && plan.output_ordering().is_none())
            || (accepts_merged && plan.is::<ScalarSubqueryExec>());
        let mut children: Vec<Plan> = plan.children().into_iter().cloned().collect();
        // The second child of a recursive query runs once for each iteration, which is too often to start a job.
        let placed = if plan.is::<RecursiveQueryExec>() { 1 } else { children.len() };
        for child in &mut children[..placed] {
            *child = self.place(Arc::clone(child), accepts_merged, options)?;
        }
        replace_children_if_necessary(plan, children)
    }

    fn stays_on_client(&self, node: &Plan) -> bool {
        if let Some(scan) = stages::memory_scan(node) {
            let bytes: usize =
                scan.partitions().iter().flatten().flat_map(|batch| batch.columns()).map(used_bytes).sum();
            return bytes > MAX_MEMORY_TABLE_BYTES;
        }
        if has_deep_expression(node) {
            return true;
        }
        if let Some(scan) = file_scan(node) {
            return crate::io::storage::is_link(scan.object_store_url.as_str());
        }
        if node.children().is_empty() {
            // A leaf with no encoding cannot travel. `information_schema` and an embedding program's tables are such.
            return self.0.codec.encode(node).is_err();
        }
        // One writer makes one file, on the client's disk, and a task that runs twice cannot write twice.
        node.is::<DataSinkExec>()
            || node.is::<AnalyzeExec>()
            || node.is::<ClusterExec>()
            || node.is::<RecursiveQueryExec>()
            || node.is::<ScalarSubqueryExec>()
            || node.downcast_ref::<HashJoinExec>().is_some_and(|join| join.null_aware)
            || has_window_filter(node)
    }
}

fn has_deep_expression(node: &Plan) -> bool {
    let search = node.apply_expressions(&mut |expr| {
        Ok(if depth(expr) > MAX_EXPRESSION_DEPTH { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
    });
    matches!(search, Ok(TreeNodeRecursion::Stop))
}

/// How deep an expression is once encoded, where `a OR b OR c` is one list.
fn depth(expr: &Arc<dyn PhysicalExpr>) -> usize {
    let operator = |expr: &Arc<dyn PhysicalExpr>| expr.downcast_ref::<BinaryExpr>().map(|binary| *binary.op());
    let below = expr.children().into_iter().enumerate().map(|(place, child)| {
        let continues_list = place == 0 && operator(expr).is_some() && operator(child) == operator(expr);
        depth(child) + usize::from(!continues_list)
    });
    below.max().unwrap_or(0)
}

fn used_bytes(column: &datafusion::arrow::array::ArrayRef) -> usize {
    column.to_data().get_slice_memory_size().unwrap_or_else(|_| column.get_array_memory_size())
}

/// Moves the node that runs scalar subqueries above its parent, which can then go to the cluster.
fn lift_subqueries(plan: Plan) -> Result<Transformed<Plan>> {
    let subqueries = match plan.children()[..] {
        [child] if child.is::<ScalarSubqueryExec>() && !plan.is::<AnalyzeExec>() => Arc::clone(child),
        _ => return Ok(Transformed::no(plan)),
    };
    let mut children: Vec<Plan> = subqueries.children().into_iter().cloned().collect();
    children[0] = replace_children_if_necessary(plan, vec![Arc::clone(&children[0])])?;
    replace_children_if_necessary(subqueries, children).map(Transformed::yes)
}
