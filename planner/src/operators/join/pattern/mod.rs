//! What an index can use of a join's condition.

mod relation;
mod time;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, Operator};
pub(super) use relation::{Metric, Operand, Relation, ShapeType, call};
pub(super) use time::{TimeBound, nanos_in};

use super::sides::Side;

/// A condition taken apart. Everything that comes in twos is given left first.
#[derive(Debug)]
pub(super) struct Pattern {
    /// The terms joined by `AND`.
    pub terms: Vec<Expr>,
    pub relation: Relation,
    /// The term that states the relation.
    pub relation_term: usize,
    pub time: Option<TimeBound>,
    /// Expressions that must be equal.
    pub keys: Vec<[Expr; 2]>,
}

impl Pattern {
    /// `None` unless some term relates a shape of one input to a shape of the other.
    pub fn find(condition: &Expr, schemas: [&DFSchema; 2]) -> Option<Self> {
        let terms: Vec<Expr> = split_conjunction(condition).into_iter().cloned().collect();
        let mut both = schemas[0].clone();
        both.merge(schemas[1]);
        let relations =
            terms.iter().enumerate().filter_map(|(at, term)| Some((at, across(Relation::of(term, &both)?, schemas)?)));
        // Whole boxes overlap more often than the shapes in them meet, so a term on shapes makes the better index.
        let (relation_term, relation) = relations.min_by_key(|(_, relation)| {
            relation.operands.iter().any(|operand| matches!(operand.kind, ShapeType::Extent(_)))
        })?;
        let has_own_time = relation.operands.iter().any(|operand| match operand.kind {
            ShapeType::Extent(axes) => axes.has_time(),
            kind => kind == ShapeType::Trip,
        });
        let time = if has_own_time { None } else { TimeBound::find(&terms, schemas) };
        let keys = terms.iter().filter_map(|term| key(term, schemas)).collect();
        Some(Self { terms, relation, relation_term, time, keys })
    }
}

/// The relation with its operands in the order of the inputs, if it has one on each.
fn across(mut relation: Relation, schemas: [&DFSchema; 2]) -> Option<Relation> {
    let side = |operand: &Operand| {
        let sides: Option<Vec<_>> = operand.varying().map(|expr| Side::of(expr, schemas)).collect();
        sides.filter(|sides| sides.iter().all(|side| *side == sides[0]))?.first().copied()
    };
    match [side(&relation.operands[0])?, side(&relation.operands[1])?] {
        [Side::Left, Side::Right] => {}
        [Side::Right, Side::Left] => relation.operands.reverse(),
        _ => return None,
    }
    let reach = relation.distance.as_ref();
    reach.is_none_or(|reach| number(reach).is_some() || Side::of(reach, schemas).is_some()).then_some(relation)
}

fn key(term: &Expr, schemas: [&DFSchema; 2]) -> Option<[Expr; 2]> {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) = term else { return None };
    let pair = match [Side::of(left, schemas)?, Side::of(right, schemas)?] {
        [Side::Left, Side::Right] => [left, right],
        [Side::Right, Side::Left] => [right, left],
        _ => return None,
    };
    let (left, right) = (pair[0].get_type(schemas[0]).ok()?, pair[1].get_type(schemas[1]).ok()?);
    // Of other types, equal values may have different hashes.
    let hashes_alike = left.is_integer() || left.is_temporal() || left.is_string() || left == DataType::Boolean;
    (hashes_alike && left == right).then(|| pair.map(|expr| expr.as_ref().clone()))
}

/// The value of a finite numeric literal.
pub(super) fn number(expr: &Expr) -> Option<f64> {
    match expr.as_literal().filter(|value| value.data_type().is_numeric())?.cast_to(&DataType::Float64).ok()? {
        ScalarValue::Float64(number) => number.filter(|number| number.is_finite()),
        _ => None,
    }
}

/// A comparison as `(lesser, greater, is_strict)`.
fn ordered(term: &Expr) -> Option<(&Expr, &Expr, bool)> {
    let Expr::BinaryExpr(BinaryExpr { left, op, right }) = term else { return None };
    match op {
        Operator::Lt | Operator::LtEq => Some((left, right, *op == Operator::Lt)),
        Operator::Gt | Operator::GtEq => Some((right, left, *op == Operator::Gt)),
        _ => None,
    }
}
