//! A join's condition, compiled once and shared by its nodes.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::{Column, DFSchema, JoinType, Result, internal_err};
use datafusion::logical_expr::execution_props::ExecutionProps;
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, lit};
use datafusion::physical_expr::{PhysicalExpr, create_physical_expr};
use serde::{Deserialize, Serialize};
use wakeline_kernels::proximity::{Neighbourhood, Surface, Tiling, Window};

use super::reader::{Form, Reader};
use crate::operators::join::condition::Condition;
use crate::operators::join::pattern::{Metric, Pattern, ShapeType, number};
use crate::operators::join::sides::Side;

/// A tile is this many times as wide as a row's reach, so that few rows near an edge are copied.
const REACHES_PER_TILE: f64 = 64.0;
/// A tile lasts only this many time windows, so that the work of one crowded port is shared out.
const WINDOWS_PER_TILE: f64 = 8.0;
/// The least side of a tile for areas, trips and boxes, in the units of their coordinates: degrees, as a rule.
const WIDE_SHAPE_TILE: f64 = 2.0;
const DAY_MICROS: f64 = 86_400e6;
const METRES_PER_DEGREE: f64 = 111_195.0;

/// How the two sides meet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::operators::join) enum Strategy {
    /// Every partition searches the whole of the indexed side.
    Broadcast,
    /// Both sides are shuffled, by the bucket to which their tiles are dealt.
    Tiles { buckets: usize },
}

/// All that defines a join.
#[derive(Debug)]
pub(in crate::operators::join) struct Recipe {
    /// The condition, with its columns [named by position](positional_column).
    pub condition: Expr,
    /// The condition with the names that the query gave.
    pub description: String,
    pub schemas: [SchemaRef; 2],
    pub join_type: JoinType,
    pub indexed: Side,
    pub strategy: Strategy,
}

/// The name by which a [`Recipe`] knows a column.
pub(in crate::operators::join) fn positional_column(side: Side, index: usize) -> Column {
    Column::new_unqualified(format!("{}_{index}", side.name()))
}

/// A [`Recipe`], ready to run.
#[derive(Debug)]
pub(in crate::operators::join) struct JoinPlan {
    pub recipe: Recipe,
    pub(super) readers: [Reader; 2],
    /// Set when points are joined to points at one distance, which a grid answers faster than boxes.
    pub(super) near: Option<Neighbourhood>,
    /// The term that the index looks for. It is evaluated for the pairs that the index is not sure of.
    pub(super) relation: Condition,
    /// The terms that the index knows nothing about.
    pub(super) others: Option<Condition>,
    /// For each side, whether the relation holds just for the points inside its areas.
    pub(super) encloses: [bool; 2],
    tile: Tile,
}

#[derive(Debug)]
struct Tile {
    side: f64,
    side_unit: &'static str,
    duration: f64,
    /// The unit of `duration`, if it is one of time.
    unit_nanos: Option<i64>,
}

impl JoinPlan {
    pub fn new(recipe: Recipe, properties: &ExecutionProps) -> Result<Self> {
        let schemas = [positional_schema(&recipe, Side::Left)?, positional_schema(&recipe, Side::Right)?];
        let schemas = schemas.each_ref();
        let Some(pattern) = Pattern::find(&recipe.condition, schemas) else {
            return internal_err!("no spatiotemporal join can answer {}", recipe.description);
        };
        let Pattern { terms, relation, time, keys, .. } = &pattern;
        let window = time.as_ref().map_or(Window::default(), |time| match recipe.indexed {
            Side::Right => time.window,
            Side::Left => time.window.reversed(),
        });
        let points = surface_and_distance(&pattern);
        // To find shapes within a distance, the boxes of one side grow by it. That is the side which has the distance
        // as a column, or else the indexed one.
        let reach = relation.distance.clone().or((relation.metric != Metric::Plane).then(|| lit(0.0)));
        let reach_side = reach.as_ref().and_then(|reach| Side::of(reach, schemas)).unwrap_or(recipe.indexed);

        let reader = |side: Side| {
            let compile = |expr: &Expr| compile(expr, schemas[side as usize], properties);
            let operand = &relation.operands[side as usize];
            let form = match points {
                Some((surface, _)) => Form::Places(surface),
                None => Form::Boxes {
                    kind: operand.kind,
                    metric: relation.metric,
                    reach: reach.as_ref().filter(|_| side == reach_side).map(compile).transpose()?,
                    window: if side == recipe.indexed { window.reversed() } else { Window::default() },
                },
            };
            let time = time.as_ref().map(|time| &time.times[side as usize]);
            Result::<_>::Ok(Reader {
                form,
                arguments: operand.arguments.iter().map(compile).collect::<Result<_>>()?,
                time: time.map(|(time, factor)| compile(time).map(|time| (time, *factor))).transpose()?,
                keys: keys.iter().map(|key| compile(&key[side as usize])).collect::<Result<_>>()?,
            })
        };

        // Boxes hold times as floats, so only the grid settles a time bound exactly.
        let settled = time.as_ref().filter(|_| points.is_some()).map_or(&[][..], |time| &time.settled_terms);
        let others = (0..terms.len()).filter(|at| *at != pattern.relation_term && !settled.contains(at));
        let filter = |expr: &Expr| pair_condition(expr, schemas, properties);
        Ok(Self {
            readers: [reader(Side::Left)?, reader(Side::Right)?],
            near: points.map(|(surface, distance)| Neighbourhood::new(surface, distance, window)),
            relation: filter(&terms[pattern.relation_term])?,
            others: conjunction(others.map(|at| terms[at].clone())).as_ref().map(filter).transpose()?,
            encloses: relation.operands.each_ref().map(|operand| operand.encloses),
            tile: Tile::new(&pattern),
            recipe,
        })
    }

    pub(super) fn searching(&self) -> Side {
        self.recipe.indexed.other()
    }

    /// The tiles, dealt to `buckets`. Each `seed` deals them independently of the others.
    pub(super) fn tiling(&self, buckets: usize, seed: i64) -> Tiling {
        Tiling::new(self.tile.side, self.tile.duration, buckets, seed)
    }

    /// The tiles by which the inputs are shuffled, if they are.
    pub(super) fn shuffle(&self) -> Option<Tiling> {
        match self.recipe.strategy {
            Strategy::Tiles { buckets } => Some(self.tiling(buckets, 0)),
            Strategy::Broadcast => None,
        }
    }

    /// The size of a tile as `EXPLAIN` shows it, such as `32000 m × 480 s`.
    pub(super) fn tile_size(&self) -> String {
        let Tile { side, side_unit, duration, unit_nanos } = self.tile;
        let space = side.is_finite().then(|| format!("{}{side_unit}", side as f32));
        let time = duration.is_finite().then(|| match unit_nanos {
            Some(nanos) => format!("{} s", (duration * nanos as f64 / 1e9) as f32),
            None => format!("{duration} time units"),
        });
        space.into_iter().chain(time).collect::<Vec<_>>().join(" × ")
    }
}

impl Tile {
    fn new(pattern: &Pattern) -> Self {
        let relation = &pattern.relation;
        let reach = relation.distance.as_ref().and_then(number).unwrap_or(0.0);
        let kinds = relation.operands.each_ref().map(|operand| operand.kind);
        let (side, side_unit) = match (surface_and_distance(pattern), relation.metric, kinds[0]) {
            (Some((Surface::Plane, _)), ..) => ((REACHES_PER_TILE * reach).max(1e-6), ""),
            (Some(_), ..) => ((REACHES_PER_TILE * reach).max(100.0), " m"),
            (_, _, ShapeType::Extent(axes)) if axes.favour_time() => (f64::INFINITY, ""),
            (_, Metric::Plane, _) => ((8.0 * reach).max(WIDE_SHAPE_TILE), ""),
            _ => ((8.0 * reach / METRES_PER_DEGREE).ceil().max(WIDE_SHAPE_TILE), "°"),
        };
        let (duration, unit_nanos) = match (&pattern.time, kinds) {
            (Some(time), _) => (WINDOWS_PER_TILE * time.window.width(), time.unit_nanos),
            (None, [ShapeType::Trip, ShapeType::Trip]) => (DAY_MICROS, Some(1000)),
            (None, [ShapeType::Extent(_), _]) if side.is_infinite() => (DAY_MICROS, Some(1000)),
            _ => (f64::INFINITY, None),
        };
        Self { side, side_unit, duration, unit_nanos }
    }
}

fn surface_and_distance(pattern: &Pattern) -> Option<(Surface, f64)> {
    let relation = &pattern.relation;
    let distance = number(relation.distance.as_ref()?)?;
    match relation.metric {
        _ if relation.operands.iter().any(|operand| operand.kind != ShapeType::Point) => None,
        Metric::Plane => Some((Surface::Plane, distance)),
        Metric::Sphere(radius) => Some((Surface::Sphere(radius), distance)),
        Metric::Spheroid => None,
    }
}

fn positional_schema(recipe: &Recipe, side: Side) -> Result<DFSchema> {
    let fields = recipe.schemas[side as usize].fields().iter().enumerate();
    let renamed = fields.map(|(index, field)| Field::clone(field).with_name(positional_column(side, index).name));
    Schema::new(renamed.collect::<Vec<_>>()).try_into()
}

/// A `predicate` on both sides, compiled over just the columns that it reads.
fn pair_condition(predicate: &Expr, schemas: [&DFSchema; 2], properties: &ExecutionProps) -> Result<Condition> {
    let place = |side: Side, column: &Column| Some((side, schemas[side as usize].maybe_index_of_column(column)?));
    let used = predicate.column_refs().into_iter();
    let columns: Vec<_> =
        used.filter_map(|column| Side::BOTH.into_iter().find_map(|side| place(side, column))).collect();
    let fields = columns.iter().map(|&(side, index)| schemas[side as usize].field(index).clone());
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    Ok(Condition::new(compile(predicate, &Arc::clone(&schema).try_into()?, properties)?, columns, schema))
}

fn compile(expr: &Expr, schema: &DFSchema, properties: &ExecutionProps) -> Result<Arc<dyn PhysicalExpr>> {
    create_physical_expr(expr, schema, properties, &PhysicalPlanningContext::default())
}
