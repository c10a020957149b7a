//! Physical planning of queries that hold our nodes.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_planner::{DefaultPhysicalPlanner, ExtensionPlanner, PhysicalPlanner};

use crate::io::storage::write_whole_files;
use crate::tables::refuse_plain_copy;

/// Plans queries that hold our nodes, and leaves the others to the planner that the session had before.
pub(crate) struct WakelinePlanner {
    pub extension_planners: Vec<Arc<dyn ExtensionPlanner + Send + Sync>>,
    pub previous: Arc<dyn QueryPlanner + Send + Sync>,
}

impl fmt::Debug for WakelinePlanner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("WakelinePlanner").field("previous", &self.previous).finish_non_exhaustive()
    }
}

#[async_trait]
impl QueryPlanner for WakelinePlanner {
    async fn create_physical_plan(&self, plan: &LogicalPlan, session: &dyn Session) -> Result<Arc<dyn ExecutionPlan>> {
        refuse_plain_copy(plan, session).await?;
        if has_extension_node(plan)? {
            let planner = DefaultPhysicalPlanner::with_extension_planners(self.extension_planners.clone());
            match planner.create_physical_plan(plan, session).await {
                // The node is the embedder's own.
                Err(error) if error.to_string().contains("No installed planner") => {}
                planned => return write_whole_files(plan, planned?),
            }
        }
        write_whole_files(plan, self.previous.create_physical_plan(plan, session).await?)
    }
}

fn has_extension_node(plan: &LogicalPlan) -> Result<bool> {
    let search = plan.apply_with_subqueries(|plan| match plan {
        LogicalPlan::Extension(_) => Ok(TreeNodeRecursion::Stop),
        _ => Ok(TreeNodeRecursion::Continue),
    })?;
    Ok(search == TreeNodeRecursion::Stop)
}
