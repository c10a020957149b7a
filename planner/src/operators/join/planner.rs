//! Chooses between tiles and a broadcast, and builds the execution nodes.

use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, JoinType, Result, internal_err};
use datafusion::logical_expr::Expr;
use wakeline_kernels::proximity::Buckets;

use super::exec::{IndexJoin, JoinPlan, LabelTiles, Recipe, Strategy, positional_column};
use super::node::SpatiotemporalJoin;
use super::pattern::{Pattern, ShapeType};
use super::settings::Settings;
use super::sides::Side;
use crate::plans::estimate::estimated_rows;
use crate::plans::exec::{PhysicalOperator, Plan};
use crate::plans::node::Node;

/// A trip counts as this many rows towards `wakeline.broadcast_rows`.
const ROWS_PER_TRIP: usize = 100;

pub(super) fn plan(node: &Node<SpatiotemporalJoin>, inputs: &[Plan], session: &dyn Session) -> Result<Plan> {
    let SpatiotemporalJoin { join_type, ref condition } = node.operator;
    let schemas = [node.inputs[0].schema().as_ref(), node.inputs[1].schema()];
    let (Some(pattern), [left, right]) = (Pattern::find(condition, schemas), inputs) else {
        return internal_err!("no spatiotemporal join can answer {condition}");
    };
    let sizes = [estimated_rows(left)?, estimated_rows(right)?];
    let (indexed, strategy) = choose(&pattern, schemas, join_type, sizes, session);
    let (description, condition) = (condition.to_string(), by_position(condition, schemas)?);
    let recipe =
        Recipe { condition, description, schemas: [left.schema(), right.schema()], join_type, indexed, strategy };
    let plan = Arc::new(JoinPlan::new(recipe, session.execution_props())?);
    let input = |side: Side, rows: &Plan| match strategy {
        Strategy::Tiles { .. } => LabelTiles { plan: Arc::clone(&plan), side }.over(&[Arc::clone(rows)]),
        Strategy::Broadcast => Ok(Arc::clone(rows)),
    };
    let inputs = [input(Side::Left, left)?, input(Side::Right, right)?];
    IndexJoin { plan, projection: None }.over(&inputs)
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
    let in_one_tile = |side: Side| kind(side) == ShapeType::Point && reach_side != Some(side);
    let size = |side: Side| match (sizes[side as usize], kind(side)) {
        (Some(trips), ShapeType::Trip) => trips.saturating_mul(ROWS_PER_TRIP),
        (Some(rows), _) => rows,
        // With no statistics, areas are taken to be few beside points or trips.
        (None, ShapeType::Geometry) if kind(side.other()) != ShapeType::Geometry => Settings::default().broadcast_rows,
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
