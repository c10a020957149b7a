//! The conditions that can hold only between shapes that are near each other.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::logical_expr::{BinaryExpr, Cast, Expr, ExprSchemable, Operator, lit};
use wakeline_kernels::geodesy::{EARTH_RADIUS, MEAN_RADIUS};

use super::{number, ordered};
use crate::operators::join::shapes::{Axes, extent_axes, trip_is_geodetic};

/// How a shape is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::operators::join) enum ShapeType {
    /// Two numbers: x and y.
    Point,
    /// A geometry.
    Geometry,
    /// A temporal point, wherever it goes.
    Trip,
    /// The box of any value that has one, along these axes.
    Extent(Axes),
}

/// One of the two shapes that a condition relates.
#[derive(Debug, Clone)]
pub(in crate::operators::join) struct Operand {
    pub kind: ShapeType,
    pub arguments: Vec<Expr>,
    /// If this is an area and the other a point, the condition is true inside it and false outside.
    pub encloses: bool,
}

impl Operand {
    /// The arguments that are not constants.
    pub fn varying(&self) -> impl Iterator<Item = &Expr> {
        self.arguments.iter().filter(|argument| argument.as_literal().is_none())
    }

    fn new(kind: ShapeType, arguments: &[&Expr]) -> Self {
        Self { kind, arguments: arguments.iter().copied().cloned().collect(), encloses: false }
    }

    fn point(expr: &Expr) -> Option<Self> {
        let ("st_point" | "st_makepoint", [x, y]) = call(expr)? else { return None };
        Some(Self::new(ShapeType::Point, &[x, y]))
    }

    /// A geometry or a trip, and whether it is a trip on the globe.
    fn of(expr: &Expr, schema: &DFSchema, text_is_geometry: bool) -> Option<(Self, bool)> {
        if let Some(point) = Self::point(expr) {
            return Some((point, false));
        }
        match expr.get_type(schema).ok()? {
            DataType::Binary | DataType::LargeBinary | DataType::BinaryView => {
                Some((Self::new(ShapeType::Geometry, &[expr]), false))
            }
            text if text.is_string() && text_is_geometry => Some((Self::new(ShapeType::Geometry, &[expr]), false)),
            other => trip_is_geodetic(&other).map(|geodetic| (Self::new(ShapeType::Trip, &[expr]), geodetic)),
        }
    }
}

/// What coordinates and distances mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::operators::join) enum Metric {
    Plane,
    /// Degrees, and metres on a sphere of this radius.
    Sphere(f64),
    /// Degrees, and metres on WGS 84.
    Spheroid,
}

/// A condition that is true only if two shapes meet, or come within a distance.
#[derive(Debug, Clone)]
pub(in crate::operators::join) struct Relation {
    pub operands: [Operand; 2],
    pub metric: Metric,
    pub distance: Option<Expr>,
}

impl Relation {
    /// The relation that a term states, if it is one that we know.
    pub fn of(term: &Expr, schema: &DFSchema) -> Option<Self> {
        if let Some((measure, bound, _)) = ordered(term) {
            return Self::distance_bound(measure, bound, schema);
        }
        let (name, arguments) = call(term)?;
        match (name, arguments) {
            ("st_dwithin" | "edwithin" | "adwithin", [a, b, distance]) => {
                Some(Self { distance: Some(distance.clone()), ..Self::between(name, [a, b], schema)? })
            }
            ("st_contains" | "st_covers", [a, b]) | ("st_within" | "st_coveredby", [b, a]) => {
                Some(Self::between(name, [a, b], schema)?.enclosing([true, false]))
            }
            ("st_intersects", [a, b]) => Some(Self::between(name, [a, b], schema)?.enclosing([true, true])),
            ("eintersects" | "aintersects" | "econtains" | "acontains", [a, b]) => Self::between(name, [a, b], schema),
            ("st_touches" | "st_crosses" | "st_overlaps", [a, b]) => Self::between(name, [a, b], schema),
            ("overlaps" | "contains" | "contained", [a, b]) => Self::overlap(a, b, schema),
            _ => None,
        }
    }

    /// `measure <= bound`, where the measure may be in other units, as in `haversine(…) / 1852`.
    fn distance_bound(measure: &Expr, bound: &Expr, schema: &DFSchema) -> Option<Self> {
        if let Expr::BinaryExpr(BinaryExpr { left, op, right }) = measure {
            let (measure, unit) = match (op, number(left), number(right)) {
                (Operator::Divide, _, Some(unit)) => (left, unit),
                (Operator::Multiply, _, Some(factor)) => (left, factor.recip()),
                (Operator::Multiply, Some(factor), _) => (right, factor.recip()),
                _ => return None,
            };
            let bound = number(bound)? * unit;
            return Self::distance_bound(measure, &lit(bound), schema).filter(|_| unit > 0.0 && bound.is_finite());
        }
        // Against a decimal bound, metres are rounded by far less than the margin that an index leaves.
        if let Expr::Cast(Cast { expr, field }) = measure
            && let DataType::Decimal128(_, 6..) = field.data_type()
            && call(expr).is_some()
        {
            return Self::distance_bound(expr, bound, schema).filter(|relation| relation.metric != Metric::Plane);
        }
        let (name, arguments) = call(measure)?;
        let relation = match (name, arguments) {
            ("haversine", [lat1, lon1, lat2, lon2]) => Self {
                operands: [
                    Operand::new(ShapeType::Point, &[lon1, lat1]),
                    Operand::new(ShapeType::Point, &[lon2, lat2]),
                ],
                metric: Metric::Sphere(EARTH_RADIUS),
                distance: None,
            },
            ("st_distancesphere", [a, b]) => {
                Self { metric: Metric::Sphere(MEAN_RADIUS), ..Self::between(name, [a, b], schema)? }
            }
            ("st_distance" | "nearestapproachdistance", [a, b]) => Self::between(name, [a, b], schema)?,
            _ => return None,
        };
        Some(Self { distance: Some(bound.clone()), ..relation })
    }

    fn between(function: &str, arguments: [&Expr; 2], schema: &DFSchema) -> Option<Self> {
        // To the functions of trips, text may stand for a trip as well.
        let [a, b] = arguments.map(|argument| Operand::of(argument, schema, function.starts_with("st_")));
        let ((a, a_is_geodetic), (b, b_is_geodetic)) = (a?, b?);
        let metric = if a_is_geodetic || b_is_geodetic { Metric::Spheroid } else { Metric::Plane };
        Some(Self { operands: [a, b], metric, distance: None })
    }

    fn overlap(a: &Expr, b: &Expr, schema: &DFSchema) -> Option<Self> {
        let axes = extent_axes(&a.get_type(schema).ok()?)?.shared(extent_axes(&b.get_type(schema).ok()?)?)?;
        let operands =
            [a, b].map(|expr| Operand::point(expr).unwrap_or_else(|| Operand::new(ShapeType::Extent(axes), &[expr])));
        Some(Self { operands, metric: Metric::Plane, distance: None })
    }

    fn enclosing(mut self, encloses: [bool; 2]) -> Self {
        for (operand, encloses) in self.operands.iter_mut().zip(encloses) {
            operand.encloses = encloses && operand.kind == ShapeType::Geometry;
        }
        self
    }
}

/// The name and arguments of a function call.
pub(in crate::operators::join) fn call(expr: &Expr) -> Option<(&str, &[Expr])> {
    match expr {
        Expr::ScalarFunction(function) => Some((function.name(), &function.args)),
        _ => None,
    }
}
