//! Adds to a filter the plain ranges that it implies, by which a scan can skip files, row groups and pages.
//!
//! ```text
//! Filter: ST_Contains(ST_MakeEnvelope(10, 55, 11, 56), ST_Point(lon, lat))
//! ```
//!
//! becomes
//!
//! ```text
//! Filter: lon >= 10 AND lon <= 11 AND lat >= 55 AND lat <= 56 AND ST_Contains(…)
//! ```

use datafusion::arrow::array::Float64Array;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::utils::{conjunction, disjunction, split_conjunction, split_conjunction_owned};
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, Filter, LogicalPlan, Operator, Projection, ident, lit,
};
use datafusion::optimizer::OptimizerConfig;
use wakeline_kernels::proximity::Bounds;

use super::pattern::{Metric, Operand, Relation, ShapeType, call, nanos_in, number};
use super::settings::Settings;
use super::shapes::Boxes;

pub(super) fn add_ranges(plan: &LogicalPlan, config: &dyn OptimizerConfig) -> Result<Option<LogicalPlan>> {
    match plan {
        LogicalPlan::Filter(filter) if Settings::of(&config.options()).spatiotemporal => {
            Ok(narrow(filter)?.map(LogicalPlan::Filter))
        }
        _ => Ok(None),
    }
}

fn narrow(filter: &Filter) -> Result<Option<Filter>> {
    let predicate = filter.predicate.clone();
    // DataFusion moves what a filter computes twice, as for `distance BETWEEN 100 AND 500`, to a projection below it.
    if let LogicalPlan::Projection(projection) = filter.input.as_ref() {
        let inlined = predicate.clone().transform(|expr| match &expr {
            Expr::Column(column) => {
                Ok(Transformed::yes(projection.expr[projection.schema.index_of_column(column)?].clone().unalias()))
            }
            _ => Ok(Transformed::no(expr)),
        });
        let Some(ranges) = missing_ranges(&inlined?.data, projection.input.schema()) else { return Ok(None) };
        let below = LogicalPlan::Filter(Filter::try_new(ranges, projection.input.clone())?);
        let projection =
            Projection::try_new_with_schema(projection.expr.clone(), below.into(), projection.schema.clone())?;
        return Filter::try_new(predicate, LogicalPlan::Projection(projection).into()).map(Some);
    }
    let ranges = missing_ranges(&predicate, filter.input.schema());
    ranges.map(|ranges| Filter::try_new(ranges.and(predicate), filter.input.clone())).transpose()
}

/// The ranges that a predicate implies and does not state yet.
fn missing_ranges(predicate: &Expr, schema: &DFSchema) -> Option<Expr> {
    let terms = split_conjunction(predicate);
    let ranges = terms.iter().filter_map(|term| ranges(term, schema)).flat_map(split_conjunction_owned);
    conjunction(ranges.filter(|range| !terms.contains(&range)))
}

/// The ranges in which every row lies that passes a term.
fn ranges(term: &Expr, schema: &DFSchema) -> Option<Expr> {
    implied(term, schema, &|row, boxes, metric| {
        let hull = hull(boxes.iter())?;
        let [x, y, time] = coordinates(row).map(|axis| axis.filter(|expr| is_column(expr)));
        let between = |axis: usize, expr: &Expr| between(expr, hull.min[axis], hull.max[axis], schema);
        let x = x.and_then(|x| if metric == Metric::Plane { between(0, x) } else { longitudes(x, boxes, schema) });
        conjunction([x, y.and_then(|y| between(1, y)), time.and_then(|time| between(2, time))].into_iter().flatten())
    })
}

/// What a term on a column of trips implies of the flat columns that hold their boxes.
///
/// `edges` names those for a column: the least x, y and time, then the greatest. A row without a box passes.
pub fn box_ranges(
    term: &Expr,
    schema: &DFSchema,
    edges: fn(&str) -> [String; 6],
    options: &ConfigOptions,
) -> Option<Expr> {
    /// The halves of a shape on the antimeridian stay apart, but a long path is taken as one box.
    const MOST_BOXES: usize = 8;
    if !Settings::of(options).spatiotemporal {
        return None;
    }
    implied(term, schema, &|row, boxes, _| {
        let [Expr::Column(trips)] = &row.arguments[..] else { return None };
        let edges = edges(&trips.name).map(ident);
        edges.iter().all(|edge| edge.get_type(schema).is_ok()).then_some(())?;
        let overlaps = |wanted: &Bounds| {
            let starts_before = |axis: usize| between(&edges[axis], f64::NEG_INFINITY, wanted.max[axis], schema);
            let ends_after = |axis: usize| between(&edges[axis + 3], wanted.min[axis], f64::INFINITY, schema);
            conjunction((0..3).flat_map(|axis| [starts_before(axis), ends_after(axis)]).flatten())
        };
        let any = match boxes.len() {
            ..=MOST_BOXES => disjunction(boxes.iter().map(overlaps).collect::<Option<Vec<_>>>()?)?,
            _ => overlaps(&hull(boxes.iter())?)?,
        };
        Some(any.or(edges[0].clone().is_null()))
    })
}

/// Gives the condition under which a row's shape can meet one of these boxes.
type Nearness<'a> = &'a dyn Fn(&Operand, &[Bounds], Metric) -> Option<Expr>;

/// A condition that follows from a term which relates a row's shape to a constant one.
fn implied(term: &Expr, schema: &DFSchema, is_near: Nearness) -> Option<Expr> {
    if let Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) = term {
        let (left, right) = (implied(left, schema, is_near), implied(right, schema, is_near));
        return if *op == Operator::Or { Some(left?.or(right?)) } else { conjunction(left.into_iter().chain(right)) };
    }
    let Relation { operands: [a, b], metric, distance } = Relation::of(term, schema)?;
    let (constant, row) = if a.varying().next().is_none() { (a, b) } else { (b, a) };
    let values = constant.arguments.iter().map(|argument| argument.as_literal()?.to_array().ok());
    let reach = Float64Array::from(vec![distance.as_ref().map_or(Some(0.0), number)?]);
    let grows = distance.is_some() || metric != Metric::Plane;
    let boxes =
        Boxes::new(constant.kind, &values.collect::<Option<Vec<_>>>()?, metric, grows.then_some(&reach)).ok()?;
    is_near(&row, boxes.of(0), metric)
}

/// A row's x, y and time, as far as its shape is written in terms of them.
fn coordinates(operand: &Operand) -> [Option<&Expr>; 3] {
    match (operand.kind, &operand.arguments[..]) {
        (ShapeType::Point, [x, y]) => [Some(x), Some(y), None],
        (ShapeType::Extent(axes), [time]) if axes.is_time_alone() && is_column(time) => [None, None, Some(time)],
        (ShapeType::Extent(_) | ShapeType::Trip, [instant]) => match call(instant) {
            Some(("tgeogpoint" | "tgeompoint", [point, time])) => match call(point) {
                Some(("st_point" | "st_makepoint", [x, y])) => [Some(x), Some(y), Some(time)],
                _ => [None, None, Some(time)],
            },
            _ => [None; 3],
        },
        _ => [None; 3],
    }
}

fn is_column(expr: &Expr) -> bool {
    matches!(expr, Expr::Column(_)) || matches!(expr, Expr::Cast(cast) if is_column(&cast.expr))
}

fn hull<'a>(boxes: impl Iterator<Item = &'a Bounds>) -> Option<Bounds> {
    boxes.copied().reduce(|a, b| a.hull(&b))
}

/// A longitude in the boxes, or one beyond ±180 that could wrap around to them.
fn longitudes(lon: &Expr, boxes: &[Bounds], schema: &DFSchema) -> Option<Expr> {
    let all = hull(boxes.iter())?;
    let (west, east) = (all.min[0], all.max[0]);
    // A shape on the antimeridian lies at both ends of the range, and not in the middle.
    let halves = [true, false].map(|is_west| hull(boxes.iter().filter(|part| (part.min[0] < 0.0) == is_west)));
    let spans = match halves {
        [Some(western), Some(eastern)] if east - west > 180.0 && western.max[0] < eastern.min[0] => {
            vec![(f64::NEG_INFINITY, western.max[0]), (eastern.min[0], f64::INFINITY)]
        }
        _ if east - west >= 360.0 => return None,
        _ => vec![(west, east), (west + 360.0, f64::INFINITY), (f64::NEG_INFINITY, east - 360.0)],
    };
    disjunction(spans.into_iter().map(|(low, high)| between(lon, low, high, schema)).collect::<Option<Vec<_>>>()?)
}

/// `expr` from `low` to `high`, which for a timestamp are microseconds.
fn between(expr: &Expr, low: f64, high: f64, schema: &DFSchema) -> Option<Expr> {
    let data_type = expr.get_type(schema).ok()?;
    let bound = |value: f64, outwards: f64| match &data_type {
        _ if !value.is_finite() => None,
        DataType::Timestamp(unit, _) => {
            // A finer time is rounded to microseconds before it is compared with a period.
            let slack = if nanos_in(*unit) < 1000 { outwards } else { 0.0 };
            let count = i128::from((value + slack) as i64) * 1000 / i128::from(nanos_in(*unit));
            let count = ScalarValue::Int64(Some(count.try_into().ok()?));
            Some(expr.clone()).zip(count.cast_to(&data_type).ok())
        }
        // Some comparisons put -0 below 0, so a zero bound takes the sign that admits both.
        number if number.is_numeric() => {
            let value = if value == 0.0 { 0f64.copysign(outwards) } else { value };
            expr.clone().cast_to(&DataType::Float64, schema).ok().zip(Some(value.into()))
        }
        _ => None,
    };
    let lower = bound(low, -1.0).map(|(expr, low)| expr.gt_eq(lit(low)));
    conjunction(lower.into_iter().chain(bound(high, 1.0).map(|(expr, high)| expr.lt_eq(lit(high)))))
}
