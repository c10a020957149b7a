//! Plain functions as the rules and planners that DataFusion calls.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{LogicalPlan, UserDefinedLogicalNode};
use datafusion::optimizer::{AnalyzerRule, ApplyOrder, OptimizerConfig, OptimizerRule};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};

use super::exec::Plan;
use super::node::{LogicalOperator, Node};

/// The analyzer rule of this name that passes the whole plan to `analyze`.
pub fn analyzer_rule(
    name: &'static str,
    analyze: impl Fn(LogicalPlan, &ConfigOptions) -> Result<LogicalPlan> + Send + Sync + 'static,
) -> Arc<dyn AnalyzerRule + Send + Sync> {
    Arc::new(Analysis(name, analyze))
}

struct Analysis<F>(&'static str, F);

impl<F> fmt::Debug for Analysis<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.0)
    }
}

impl<F: Fn(LogicalPlan, &ConfigOptions) -> Result<LogicalPlan>> AnalyzerRule for Analysis<F> {
    fn name(&self) -> &str {
        self.0
    }

    fn analyze(&self, plan: LogicalPlan, settings: &ConfigOptions) -> Result<LogicalPlan> {
        self.1(plan, settings)
    }
}

/// An optimizer rule: its name, the order in which it visits nodes, and what replaces a node, if anything does.
#[derive(Debug)]
pub(crate) struct LogicalRule(
    pub &'static str,
    pub ApplyOrder,
    pub fn(&LogicalPlan, &dyn OptimizerConfig) -> Result<Option<LogicalPlan>>,
);

impl OptimizerRule for LogicalRule {
    fn name(&self) -> &str {
        self.0
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(self.1)
    }

    fn rewrite(&self, plan: LogicalPlan, config: &dyn OptimizerConfig) -> Result<Transformed<LogicalPlan>> {
        Ok(self.2(&plan, config)?.map_or(Transformed::no(plan), Transformed::yes))
    }
}

/// A physical optimizer rule: its name, and what replaces a node, if anything does. It works from the leaves up.
#[derive(Debug)]
pub struct PhysicalRule(pub &'static str, pub fn(&Plan) -> Result<Option<Plan>>);

impl PhysicalRule {
    pub(crate) fn apply(&self, plan: Plan) -> Result<Plan> {
        plan.transform_up(|node| Ok(self.1(&node)?.map_or(Transformed::no(node), Transformed::yes))).data()
    }
}

impl PhysicalOptimizerRule for PhysicalRule {
    fn name(&self) -> &str {
        self.0
    }

    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        self.apply(plan)
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// Turns the logical nodes of one operator into execution nodes, given their planned inputs.
pub(crate) struct NodePlanner<O>(pub fn(&Node<O>, &[Plan], &dyn Session) -> Result<Plan>);

#[async_trait]
impl<O: LogicalOperator> ExtensionPlanner for NodePlanner<O> {
    async fn plan_extension(
        &self,
        _: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        _: &[&LogicalPlan],
        inputs: &[Plan],
        session: &dyn Session,
        _: &PhysicalPlanningContext,
    ) -> Result<Option<Plan>> {
        node.as_any().downcast_ref().map(|node| self.0(node, inputs, session)).transpose()
    }
}
