//! What each feature contributes to a session.

use std::sync::Arc;

use datafusion::common::config::Extensions;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::planner::{ExprPlanner, TypePlanner};
use datafusion::optimizer::{AnalyzerRule, OptimizerRule};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_planner::ExtensionPlanner;

use crate::codec::PlanCodec;
use crate::table_function::TableFunction;

/// The functions, rules, planners and codecs that the session builder installs.
#[derive(Default)]
pub struct Plugins {
    /// Functions called in `FROM`.
    pub table_functions: Vec<Arc<dyn TableFunction>>,
    /// Planners of operators, tried before DataFusion's.
    pub expr_planners: Vec<Arc<dyn ExprPlanner>>,
    /// The planner of type names.
    pub type_planner: Option<Arc<dyn TypePlanner>>,
    /// Expression rewrites, applied before type coercion.
    pub function_rewrites: Vec<Arc<dyn FunctionRewrite + Send + Sync>>,
    /// Analyzer rules, run before DataFusion's.
    pub analyzer_rules: Vec<Arc<dyn AnalyzerRule + Send + Sync>>,
    /// Analyzer rules, run after DataFusion's have settled every type.
    pub late_analyzer_rules: Vec<Arc<dyn AnalyzerRule + Send + Sync>>,
    /// Optimizer rules, run after DataFusion's in each pass.
    pub optimizer_rules: Vec<Arc<dyn OptimizerRule + Send + Sync>>,
    /// Planners that turn our logical nodes into execution nodes.
    pub extension_planners: Vec<Arc<dyn ExtensionPlanner + Send + Sync>>,
    /// Physical optimizer rules, run after DataFusion's.
    pub physical_rules: Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>>,
    /// Codecs that carry our nodes to a cluster.
    pub codecs: Vec<Arc<dyn PlanCodec>>,
    /// Each adds settings that `SET` changes, unless the session has them already.
    pub settings: Vec<fn(&mut Extensions)>,
}
