//! Filters on our columns as conditions on the stored ones, so that row groups and pages are skipped.
//!
//! `lon < -170` becomes `Longitude < -170 OR Longitude > 180`. A condition here may keep more rows than its filter,
//! never fewer, and the filter is still applied to what is read.

use datafusion::arrow::datatypes::{DataType, Schema, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator, binary_expr, cast, ident, lit};

use super::convert::Conversion;
use crate::values::layout::{Column, Role};
use crate::values::measures::Measure;

pub(super) fn on_source_columns(filters: &[Expr], conversion: &Conversion, schema: &Schema) -> Option<Expr> {
    conjunction(filters.iter().filter_map(|filter| Translator { conversion, schema }.condition(filter)))
}

struct Translator<'a> {
    conversion: &'a Conversion,
    schema: &'a Schema,
}

impl Translator<'_> {
    fn condition(&self, filter: &Expr) -> Option<Expr> {
        use Operator::{And, Eq, Gt, GtEq, Lt, LtEq, Or};
        match filter {
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => match op {
                And => conjunction([self.condition(left), self.condition(right)].into_iter().flatten()),
                Or => Some(self.condition(left)?.or(self.condition(right)?)),
                Eq | Lt | LtEq | Gt | GtEq => {
                    self.comparison(left, *op, right).or_else(|| self.comparison(right, op.swap()?, left))
                }
                _ => None,
            },
            Expr::InList(list) if !list.negated => {
                let each: Option<Vec<Expr>> =
                    list.list.iter().map(|value| self.comparison(&list.expr, Eq, value)).collect();
                each.filter(|each| each.len() <= 20)?.into_iter().reduce(Expr::or)
            }
            _ => None,
        }
    }

    fn comparison(&self, column: &Expr, operator: Operator, constant: &Expr) -> Option<Expr> {
        let constant = constant.as_literal()?;
        // Comparing a time with a finer one casts it, which changes no order.
        let (column, is_cast) = match column {
            Expr::Cast(cast) if matches!(constant, ScalarValue::TimestampNanosecond(..)) => (cast.expr.as_ref(), true),
            column => (column, false),
        };
        let name = &column.try_as_col()?.name;
        let column = self.conversion.columns.iter().find(|column| column.name == *name)?;
        let stored_type = self.schema.field(column.source_index).data_type();
        let stored = ident(&column.source_name);
        let as_double = || {
            stored_type.is_floating().then(|| {
                if *stored_type == DataType::Float64 { stored.clone() } else { cast(stored.clone(), DataType::Float64) }
            })
        };
        let compared = |stored: Expr| binary_expr(stored, operator, lit(constant.clone()));
        match column.role {
            Role::Time => self.time_comparison(column, stored_type, operator, constant),
            _ if is_cast => None,
            Role::Lon => Some(compared(as_double()?).or(as_double()?.gt(lit(180.0)))),
            Role::Lat | Role::Measure(Measure::AsItIs | Measure::AisSpeed | Measure::AisCourse | Measure::Heading) => {
                Some(compared(as_double()?))
            }
            Role::Id | Role::Other if column.kind.is_none() && constant.data_type() == *stored_type => {
                Some(compared(stored))
            }
            _ => None,
        }
    }

    /// The bounds are widened by a microsecond or one stored unit, since converting either side rounds it.
    fn time_comparison(
        &self,
        column: &Column,
        stored_type: &DataType,
        operator: Operator,
        constant: &ScalarValue,
    ) -> Option<Expr> {
        let DataType::Timestamp(unit, zone) = stored_type else { return None };
        if zone.is_none() && self.conversion.times.zone.is_some() {
            return None;
        }
        let DataType::Timestamp(constant_unit, _) = constant.data_type() else { return None };
        let ScalarValue::Int64(Some(count)) = constant.cast_to(&DataType::Int64).ok()? else { return None };
        let nanos = i128::from(count) * nanos_in(constant_unit);
        let bound = |side: i128| {
            let count = i64::try_from((nanos + side * 1000).div_euclid(nanos_in(*unit))).ok()?;
            ScalarValue::Int64(Some(count)).cast_to(stored_type).ok().map(lit)
        };
        let (from, to) = (ident(&column.source_name).gt_eq(bound(-1)?), ident(&column.source_name).lt_eq(bound(1)?));
        Some(match operator {
            Operator::Gt | Operator::GtEq => from,
            Operator::Lt | Operator::LtEq => to,
            _ => from.and(to),
        })
    }
}

fn nanos_in(unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}
