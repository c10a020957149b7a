//! Gives a nested-loop join that keeps unmatched left rows one partition on its right.
//!
//! Once such a join spills, DataFusion 55 has each partition emit the left rows that it alone did not match.

use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{JoinType, Result};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::joins::NestedLoopJoinExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties};

/// The rule.
#[derive(Debug)]
pub struct OuterLoops;

impl PhysicalOptimizerRule for OuterLoops {
    fn optimize(&self, plan: Arc<dyn ExecutionPlan>, _: &ConfigOptions) -> Result<Arc<dyn ExecutionPlan>> {
        use JoinType::{Left, LeftAnti, LeftMark, LeftSemi};
        plan.transform_up(|node| match node.downcast_ref::<NestedLoopJoinExec>() {
            Some(join)
                if matches!(join.join_type(), Left | LeftSemi | LeftAnti | LeftMark)
                    && join.right().output_partitioning().partition_count() > 1 =>
            {
                let sides =
                    vec![Arc::clone(join.left()), Arc::new(CoalescePartitionsExec::new(Arc::clone(join.right())))];
                replace_children_if_necessary(node, sides).map(Transformed::yes)
            }
            _ => Ok(Transformed::no(node)),
        })
        .data()
    }

    fn name(&self) -> &str {
        "outer_loops"
    }

    fn schema_check(&self) -> bool {
        true
    }
}
