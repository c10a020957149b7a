//! The ways to compare and search text that DataFusion lacks.
//!
//! ```sql
//! SELECT name COLLATE NOCASE = other, name LIKE ANY (['A%', 'B%']), name GLOB 'MSC*'
//! SELECT lower(name) = lower(other), name LIKE 'A%' OR name LIKE 'B%', regexp_full_match(name, 'MSC.*', 's')
//! ```

use datafusion::common::{DataFusionError, Result};
use datafusion::sql::sqlparser::ast::BinaryOperator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
use datafusion::sql::sqlparser::ast::{Expr, ObjectName, OrderBy, OrderByKind, Query, VisitorMut};
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

use super::dialect::{call, call_with};
use crate::syntax_tree::{Flow, expression, flow, text};

/// Whether the parser stands before `GLOB` and a literal pattern. Anywhere else the word is a name.
pub(super) fn is_glob_next(parser: &Parser) -> bool {
    matches!(&parser.peek_token_ref().token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("glob"))
        && matches!(parser.peek_nth_token_ref(1).token, Token::SingleQuotedString(_))
}

/// Reads what [`is_glob_next`] found.
pub(super) fn parse_glob(parser: &mut Parser, value: &Expr) -> Result<Expr, ParserError> {
    parser.advance_token();
    let (mut pattern, mut is_in_class) = (String::new(), false);
    for sign in parser.parse_literal_string()?.chars() {
        match (sign, is_in_class) {
            ('*', false) => pattern += ".*",
            ('?', false) => pattern.push('.'),
            ('!', true) if pattern.ends_with('[') => pattern.push('^'),
            ('[', false) | (']' | '-', true) => pattern.push(sign),
            _ => pattern += &regex::escape(&sign.to_string()),
        }
        is_in_class = sign == '[' || is_in_class && sign != ']';
    }
    Ok(call_with("regexp_full_match", vec![value.clone(), text(&pattern), text("s")]))
}

pub(super) struct TextForms;

impl VisitorMut for TextForms {
    type Break = DataFusionError;

    fn post_visit_query(&mut self, query: &mut Query) -> Flow {
        if let Some(OrderBy { kind: OrderByKind::Expressions(keys), .. }) = &mut query.order_by {
            keys.iter_mut().for_each(|key| collate(vec![&mut key.expr]));
        }
        Flow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        match expr {
            Expr::BinaryOp { left, op: Eq | NotEq | Lt | LtEq | Gt | GtEq, right } => collate(vec![left, right]),
            Expr::InList { expr, list, .. } => collate([&mut **expr].into_iter().chain(list).collect()),
            Expr::Like { any: true, .. } | Expr::ILike { any: true, .. } => return flow(like_any(expr)),
            Expr::Like { expr, pattern, .. } => collate(vec![expr, pattern]),
            _ => {}
        }
        Flow::Continue(())
    }
}

/// The functions that make texts equal which a collation such as `NOCASE.NOACCENT` takes for equal.
fn foldings(collation: &ObjectName) -> Option<Vec<&'static str>> {
    let function = |part: String| match part.to_lowercase().as_str() {
        "nocase" => Some("lower"),
        "noaccent" => Some("strip_accents"),
        "nfc" => Some("nfc_normalize"),
        _ => None,
    };
    collation.0.iter().map(|part| function(part.as_ident()?.value.clone())).collect()
}

/// Applies the collation of one of the values that are compared to all of them.
fn collate(mut values: Vec<&mut Expr>) {
    let mut functions = Vec::new();
    for value in &mut values {
        if let Expr::Collate { expr: inner, collation } = &**value
            && let Some(own) = foldings(collation)
        {
            functions.extend(own);
            **value = (**inner).clone();
        }
    }
    for value in values.into_iter().filter(|_| !functions.is_empty()) {
        *value = functions.iter().fold(value.clone(), |value, function| call(function, value));
    }
}

fn like_any(expr: &mut Expr) -> Result<()> {
    let (Expr::Like { pattern, .. } | Expr::ILike { pattern, .. }) = &*expr else { return Ok(()) };
    let patterns = match &**pattern {
        Expr::Tuple(patterns) => patterns.clone(),
        Expr::Nested(inner) if let Expr::Array(list) = &**inner => list.elem.clone(),
        _ => return Ok(()),
    };
    let mut either = expression("false", &[])?;
    for each in patterns {
        let mut one = expr.clone();
        if let Expr::Like { pattern, any, .. } | Expr::ILike { pattern, any, .. } = &mut one {
            (**pattern, *any) = (each, false);
        }
        either = expression("_1 OR _2", &[either, one])?;
    }
    *expr = Expr::Nested(Box::new(either));
    Ok(())
}
