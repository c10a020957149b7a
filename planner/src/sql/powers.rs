//! `**` and `^`.
//!
//! `^` of two integers is XOR, and binds less tightly than a sum. With any other number it is a power, and binds more
//! tightly than a product. The parser knows no types, so both readings are planned, and the types then choose.
//!
//! ```sql
//! SELECT sqrt(3.0 ^ 2 + 4.0 ^ 2), 1 + 2 ^ 3
//! SELECT sqrt(power(3.0, 2) + power(4.0, 2)), xor(1 + 2, 3)
//! ```

use datafusion::common::{DFSchema, DataFusionError, Result};
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::{self, BinaryExpr, ExprSchemable, LogicalPlan, Operator};
use datafusion::sql::sqlparser::ast::BinaryOperator::{
    BitwiseXor, Custom, Divide, DuckIntegerDivide, Minus, Modulo, Multiply, PGExp, Plus,
};
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, UnaryOperator, VisitorMut};
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

use super::dialect::WakelineDialect;
use crate::plans::{any_expression, any_node};
use crate::report::warn;
use crate::syntax_tree::{Flow, filled, flow};

/// How tightly `**` binds: more than a product and `AT TIME ZONE`, and less than a cast.
pub(super) const PRECEDENCE: u8 = 45;

/// An operator of our own, whose left operand is an expression read with XOR, and whose right is the same read with powers.
const EITHER: &str = "or as a power";

pub(super) fn is_next(parser: &Parser) -> bool {
    [0, 1].iter().all(|ahead| parser.peek_nth_token_ref(*ahead).token == Token::Mul)
}

/// Reads `**` and the exponent, if the parser stands before them.
pub(super) fn parse(parser: &mut Parser, base: &Expr) -> Option<Result<Expr, ParserError>> {
    is_next(parser).then(|| {
        parser.advance_token();
        parser.advance_token();
        Ok(binary(base.clone(), PGExp, parser.parse_subexpr(PRECEDENCE)?))
    })
}

fn binary(left: Expr, op: BinaryOperator, right: Expr) -> Expr {
    Expr::BinaryOp { left: Box::new(left), op, right: Box::new(right) }
}

/// As a visitor of the syntax it writes both readings where they differ, and as a planner it chooses one by the types.
#[derive(Debug)]
pub(super) struct Powers;

impl VisitorMut for Powers {
    type Break = DataFusionError;

    /// As in DuckDB and PostgreSQL, `-2 ** 2` is 4.
    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        if let Expr::UnaryOp { op: UnaryOperator::Minus, expr: negated } = expr
            && let Expr::BinaryOp { left, op: PGExp, right } = &**negated
        {
            *expr = binary(Expr::UnaryOp { op: UnaryOperator::Minus, expr: left.clone() }, PGExp, (**right).clone());
        }
        Flow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        let Expr::BinaryOp { left, op: BitwiseXor, .. } = expr else { return Flow::Continue(()) };
        if let Expr::BinaryOp { left: as_xor, op: Custom(either), .. } = &**left
            && either == EITHER
        {
            *left = as_xor.clone();
        }
        let (mut pattern, mut operands) = (String::new(), Vec::new());
        flatten(expr, &mut pattern, &mut operands);
        if operands.len() == 2 {
            return Flow::Continue(());
        }
        let parsed = Parser::new(&WakelineDialect).try_with_sql(&pattern).and_then(|mut parser| parser.parse_expr());
        let as_power = parsed.map_err(Into::into).and_then(|pattern| filled(pattern, &operands));
        flow(as_power.map(|as_power| *expr = binary(expr.clone(), Custom(EITHER.into()), as_power)))
    }
}

/// Writes a run of arithmetic without brackets as a pattern, with `**` for each `^`.
fn flatten(expr: &Expr, pattern: &mut String, operands: &mut Vec<Expr>) {
    match expr {
        Expr::BinaryOp {
            left,
            op: op @ (BitwiseXor | Plus | Minus | Multiply | Divide | DuckIntegerDivide | Modulo),
            right,
        } => {
            flatten(left, pattern, operands);
            *pattern += &if *op == BitwiseXor { " ** ".into() } else { format!(" {op} ") };
            flatten(right, pattern, operands);
        }
        _ => {
            operands.push(expr.clone());
            *pattern += &format!("_{}", operands.len());
        }
    }
}

impl ExprPlanner for Powers {
    fn plan_binary_op(&self, mut raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        let has_fractions = |operand: &logical_expr::Expr| {
            operand.get_type(schema).is_ok_and(|found| found.is_numeric() && !found.is_integer())
        };
        if raw.op == BitwiseXor && (has_fractions(&raw.left) || has_fractions(&raw.right)) {
            raw.op = PGExp;
        }
        Ok(match &raw.op {
            Custom(either) if either == EITHER => {
                PlannerResult::Planned(if is_xor(&raw.left) { raw.left } else { raw.right })
            }
            _ => PlannerResult::Original(raw),
        })
    }
}

fn is_xor(expr: &logical_expr::Expr) -> bool {
    matches!(expr, logical_expr::Expr::BinaryExpr(BinaryExpr { op: Operator::BitwiseXor, .. }))
}

/// People who come from DuckDB or PostgreSQL mean a power by `^`.
pub(super) fn warn_of_xor(plan: &LogicalPlan) {
    if any_node(plan, |node| any_expression(node, is_xor)) {
        warn("^ of two integers is XOR. For a power write a ** b, and for XOR without this warning xor(a, b)".into());
    }
}
