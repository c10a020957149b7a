//! Chooses between tiles and a broadcast, and builds the execution nodes.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, JoinType, Result, internal_err};
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{Expr, LogicalPlan, UserDefinedLogicalNode};
use datafusion::physical_plan::{ExecutionPlan, StatisticsArgs, StatisticsContext};
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};
use wakeline_kernels::proximity::Buckets;

use super::exec::{JoinExec, JoinPlan, Recipe, Strategy, TileExec, positional_column};
use super::node::JoinNode;
use super::pattern::{Kind, Pattern};
use super::settings::Settings;
use super::sides::Side;

/// A trip counts as this many rows towards `wakeline.broadcast_rows`.
const ROWS_PER_TRIP: usize = 100;

pub(super) struct JoinPlanner;

#[async_trait]
impl ExtensionPlanner for JoinPlanner {
    async fn plan_extension(
        &self,
        _planner: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        _logical_inputs: &[&LogicalPlan],
        inputs: &[Arc<dyn ExecutionPlan>],
        session: &dyn Session,
        _context: &PhysicalPlanningContext,
    ) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        let Some(node) = node.as_any().downcast_ref::<JoinNode>() else { return Ok(None) };
        let schemas = [node.inputs[0].schema().as_ref(), node.inputs[1].schema()];
        let (Some(pattern), [left, right]) = (Pattern::find(&node.condition, schemas), inputs) else {
            return internal_err!("no spatiotemporal join can answer {}", node.condition);
        };
        let inputs = [Arc::clone(left), Arc::clone(right)];
        let sizes = [estimated_rows(left)?, estimated_rows(right)?];
        let (indexed, strategy) = choose(&pattern, schemas, node.join_type, sizes, session);
        let recipe = Recipe {
            condition: by_position(&node.condition, schemas)?,
            description: node.condition.to_string(),
            schemas: [left.schema(), right.schema()],
            join_type: node.join_type,
            indexed,
            strategy,
        };
        let plan = Arc::new(JoinPlan::new(recipe, session.execution_props())?);
        let inputs = Side::BOTH.map(|side| match (Arc::clone(&inputs[side as usize]), strategy) {
            (input, Strategy::Tiles { .. }) => Arc::new(TileExec::new(input, Arc::clone(&plan), side)),
            (input, Strategy::Broadcast) => input,
        });
        Ok(Some(Arc::new(JoinExec::new(inputs, plan, None)?)))
    }
}

fn estimated_rows(plan: &Arc<dyn ExecutionPlan>) -> Result<Option<usize>> {
    Ok(StatisticsContext::new().compute(plan.as_ref(), &StatisticsArgs::new())?.num_rows.get_value().copied())
}

/// The side to index, and how it meets the other.
fn choose(
    pattern: &Pattern,
    schemas: [&DFSchema; 2],
    join_type: JoinType,
    sizes: [Option<usize>; 2],
    session: &dyn Session,
) -> (Side, Strategy) {
    let kind = |side: Side| pattern.relation.operands[side as usize].kind;
    let reach_side = pattern.relation.distance.as_ref().and_then(|distance| Side::of(distance, schemas));
    let in_one_tile = |side: Side| kind(side) == Kind::Point && reach_side != Some(side);
    let size = |side: Side| match (sizes[side as usize], kind(side)) {
        (Some(trips), Kind::Trip) => trips.saturating_mul(ROWS_PER_TRIP),
        (Some(rows), _) => rows,
        // With no statistics, areas are taken to be few beside points or trips.
        (None, Kind::Geometry) if kind(side.other()) != Kind::Geometry => Settings::default().broadcast_rows,
        (None, _) => usize::MAX,
    };
    let is_small = |side: Side| size(side).max(1) <= Settings::of(session.config_options()).broadcast_rows;
    let smaller = if size(Side::Left) < size(Side::Right) { Side::Left } else { Side::Right };
    let tiles = Strategy::Tiles { buckets: session.config().target_partitions().min(Buckets::MOST) };
    let kept: Vec<Side> = Side::BOTH.into_iter().filter(|side| side.lone_rows(join_type).is_some()).collect();
    match kept[..] {
        [] => {
            let wide = Side::BOTH.into_iter().find(|side| !in_one_tile(*side) && in_one_tile(side.other()));
            match [wide.unwrap_or(smaller), smaller].into_iter().find(|side| is_small(*side)) {
                Some(small) => (small, Strategy::Broadcast),
                None => (wide.unwrap_or(smaller), tiles),
            }
        }
        [kept] if is_small(kept.other()) => (kept.other(), Strategy::Broadcast),
        // A row can be called unmatched only where all its partners are, so a kept row must lie in a single tile.
        [kept] if in_one_tile(kept) => (kept.other(), tiles),
        [kept] if is_small(kept) && in_one_tile(kept.other()) => (kept, Strategy::Broadcast),
        [kept] => (kept.other(), Strategy::Broadcast),
        _ => (smaller, Strategy::Broadcast),
    }
}

/// Names columns by input and position, as execution plans have no qualifiers to tell `a.t` from `b.t`.
fn by_position(condition: &Expr, schemas: [&DFSchema; 2]) -> Result<Expr> {
    let renamed = condition.clone().transform(|expr| {
        let Expr::Column(column) = &expr else { return Ok(Transformed::no(expr)) };
        let side = if schemas[0].has_column(column) { Side::Left } else { Side::Right };
        Ok(Transformed::yes(positional_column(side, schemas[side as usize].index_of_column(column)?).into()))
    });
    Ok(renamed?.data)
}
