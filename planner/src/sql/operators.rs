//! Operators as function calls.
//!
//! ```sql
//! SELECT trip && box, speed #> 10
//! SELECT overlaps(trip, box), tGt(speed, 10)
//! ```

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::{Expr, ExprSchemable, ScalarUDF};
use datafusion::sql::sqlparser::ast::BinaryOperator;
use wakeline_udfs::declare::{Declared, no_overload};
use wakeline_udfs::types::{Fit, Type};

use super::Functions;

#[derive(Debug)]
pub(super) struct Operators(pub Functions);

impl Operators {
    fn declared_for<'a>(&'a self, symbol: &'a str) -> impl Iterator<Item = (&'a ScalarUDF, &'a Declared)> {
        let declared = self.0.0.iter().filter_map(|udf| Some((&**udf, udf.inner().downcast_ref::<Declared>()?)));
        declared.filter(move |(_, declared)| declared.operator() == Some(symbol))
    }

    /// Among values of one of our types, text stands for that type too: `ARRAY[tint '1@…', '2@…']`.
    fn read_text_like_the_rest(&self, values: Vec<Expr>, schema: &DFSchema) -> Result<Vec<Expr>> {
        let fields: Vec<_> = values.iter().map(|value| field(value, schema)).collect();
        let Some(own) = fields.iter().flatten().find_map(|field| Type::of(field.data_type())) else {
            return Ok(values);
        };
        let read = |(value, field): (Expr, Option<FieldRef>)| match field.and_then(|field| own.fit(&field)) {
            Some(Fit::Parsed) => self.0.call(own.name(), vec![value]),
            _ => Ok(value),
        };
        values.into_iter().zip(fields).map(read).collect()
    }
}

/// An operand may name what is not in the schema yet, such as an alias. DataFusion deals with those.
fn field(operand: &Expr, schema: &DFSchema) -> Option<FieldRef> {
    operand.to_field(schema).ok().map(|(_, field)| field)
}

impl ExprPlanner for Operators {
    fn plan_binary_op(&self, raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        use BinaryOperator::{Custom, Eq, Gt, GtEq, HashArrow, HashLongArrow, Lt, LtEq, NotEq, PGOverlap};
        let symbol = raw.op.to_string();
        let compares = matches!(raw.op, Eq | NotEq | Lt | LtEq | Gt | GtEq);
        if !compares && self.declared_for(&symbol).next().is_none() {
            return Ok(PlannerResult::Original(raw));
        }
        let Some((left, right)) = field(&raw.left, schema).zip(field(&raw.right, schema)) else {
            return Ok(PlannerResult::Original(raw));
        };
        let operands = [left, right];
        let own = operands.iter().find_map(|operand| Type::of(operand.data_type()));
        let only_ours = matches!(raw.op, Custom(_) | PGOverlap | HashArrow | HashLongArrow);
        if own.is_none() && !only_ours {
            return Ok(PlannerResult::Original(raw));
        }
        let accepting = self.declared_for(&symbol).filter_map(|(udf, declared)| Some((declared.cost(&operands)?, udf)));
        if let Some((_, function)) = accepting.min_by_key(|(cost, _)| *cost) {
            return Ok(PlannerResult::Planned(function.call(vec![raw.left, raw.right])));
        }
        match own {
            Some(own) if compares && operands.iter().all(|operand| own.fit(operand).is_some()) => {
                let mut operands = self.read_text_like_the_rest(vec![raw.left, raw.right], schema)?;
                let (right, left) = (operands.remove(1), operands.remove(0));
                Ok(PlannerResult::Original(RawBinaryExpr { op: raw.op, left, right }))
            }
            None if !matches!(raw.op, Custom(_)) => Ok(PlannerResult::Original(raw)),
            _ => {
                let signatures = self.declared_for(&symbol).filter_map(|(udf, _)| udf.documentation());
                let mut signatures: Vec<_> =
                    signatures.map(|documentation| documentation.syntax_example.clone()).collect();
                if compares {
                    signatures.push(format!(
                        "two values of one type. To compare over time, use #{symbol}, ?{symbol} or %{symbol}"
                    ));
                }
                let types = operands.iter().map(|operand| operand.data_type());
                Err(no_overload(&format!("the operator {symbol}"), types, &signatures.join("\n")))
            }
        }
    }

    fn plan_array_literal(&self, items: Vec<Expr>, schema: &DFSchema) -> Result<PlannerResult<Vec<Expr>>> {
        self.read_text_like_the_rest(items, schema).map(PlannerResult::Original)
    }
}
