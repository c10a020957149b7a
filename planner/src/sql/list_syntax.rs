//! Parses lambdas, list comprehensions and `IN` before a list.
//!
//! ```sql
//! SELECT [kn * 1.852 FOR kn IN speeds IF kn > 0], 5 IN speeds
//! SELECT list_transform(list_filter(speeds, kn -> kn > 0), kn -> kn * 1.852), contains(speeds, 5)
//! ```
//!
//! The parser's own lambdas would take `lambda`, which is a usual name for a longitude, and the `->` of JSON.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    AccessExpr, Expr, Ident, LambdaFunction, LambdaFunctionParameter, LambdaSyntax, OneOrManyWithParens, Subscript,
    UnaryOperator, visit_expressions_mut,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

use super::dialect::call_with;
use crate::syntax_tree::{expression, is_keyword, normalized, text};

type Parsed = Result<Expr, ParserError>;

/// Reads a lambda or a comprehension, if the parser stands before one.
pub(super) fn parse_prefix(parser: &mut Parser) -> Option<Parsed> {
    let [first, second, third, fourth] = [0, 1, 2, 3].map(|ahead| &parser.peek_nth_token_ref(ahead).token);
    // After the `->` of JSON comes one key or index, whereas the body of a lambda goes on.
    let is_key = matches!(third, Token::SingleQuotedString(_) | Token::Number(..))
        && matches!(
            fourth,
            Token::Comma | Token::RParen | Token::Arrow | Token::LongArrow | Token::Word(_) | Token::EOF
        );
    let is_argument = parser.get_current_token().token == Token::Comma;
    match (first, second, third) {
        (Token::LBracket, word, _) if is_keyword(word, Keyword::FOR) => Some(comprehension(parser)),
        (word, Token::Word(_), Token::Colon) if is_keyword(word, Keyword::LAMBDA) => Some(with_keyword(parser)),
        (word, Token::Word(_), Token::Comma)
            if is_keyword(word, Keyword::LAMBDA)
                && is_argument
                && parser.peek_nth_token_ref(4).token == Token::Colon =>
        {
            Some(with_two_parameters(parser))
        }
        (Token::Word(_), Token::Arrow, _) if is_argument && !is_key => Some(with_arrow(parser)),
        _ => None,
    }
}

fn with_keyword(parser: &mut Parser) -> Parsed {
    parser.advance_token();
    with_arrow(parser)
}

fn with_arrow(parser: &mut Parser) -> Parsed {
    let name = parser.parse_identifier()?;
    parser.advance_token();
    Ok(lambda(name, parser.parse_expr()?))
}

fn with_two_parameters(parser: &mut Parser) -> Parsed {
    parser.advance_token();
    let names = parser.parse_comma_separated(Parser::parse_identifier)?;
    parser.expect_token(&Token::Colon)?;
    let params = names.into_iter().map(|name| LambdaFunctionParameter { name, data_type: None });
    let (params, body) = (OneOrManyWithParens::Many(params.collect()), Box::new(parser.parse_expr()?));
    Ok(Expr::Lambda(LambdaFunction { params, body, syntax: LambdaSyntax::LambdaKeyword }))
}

/// Writes a call of `list_transform` or `list_filter` whose lambda also takes the item's place, which DataFusion's do not.
/// The lambda then runs over the places, and looks each item up.
pub(super) fn over_places(function: &str, arguments: &[Expr]) -> Option<datafusion::common::Result<Expr>> {
    let [list, Expr::Lambda(written)] = arguments else { return None };
    let [item, place] = &written.params[..] else { return None };
    let is_filter = match function {
        "list_transform" | "array_transform" => false,
        "list_filter" | "array_filter" => true,
        _ => return None,
    };
    let looked_up = call_with("array_element", vec![list.clone(), Expr::Identifier(place.name.clone())]);
    let body = with_parameter(&written.body, &item.name, &looked_up);
    let pattern = if is_filter {
        "list_transform(list_filter(generate_series(1, len(_1)), _2), _3)"
    } else {
        "list_transform(generate_series(1, len(_1)), _2)"
    };
    Some(expression(pattern, &[list.clone(), lambda(place.name.clone(), body), lambda(place.name.clone(), looked_up)]))
}

/// The body of a lambda with `value` for a parameter. A field of it becomes a subscript, because DataFusion would take
/// `item.field` for a column of a table.
fn with_parameter(body: &Expr, name: &Ident, value: &Expr) -> Expr {
    let mut body = body.clone();
    let _: ControlFlow<()> = visit_expressions_mut(&mut body, |part| {
        match part {
            Expr::Identifier(word) if normalized(word) == normalized(name) => part.clone_from(value),
            Expr::CompoundIdentifier(path) if normalized(&path[0]) == normalized(name) => {
                let fields = path[1..].iter().map(|field| Subscript::Index { index: text(&normalized(field)) });
                let access_chain = fields.map(AccessExpr::Subscript).collect();
                *part = Expr::CompoundFieldAccess { root: Box::new(value.clone()), access_chain };
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    body
}

fn lambda(name: Ident, body: Expr) -> Expr {
    let body = with_parameter(&body, &name, &Expr::Identifier(name.clone()));
    let params = OneOrManyWithParens::One(LambdaFunctionParameter { name, data_type: None });
    Expr::Lambda(LambdaFunction { params, body: Box::new(body), syntax: LambdaSyntax::Arrow })
}

fn comprehension(parser: &mut Parser) -> Parsed {
    parser.advance_token();
    parser.advance_token();
    let item = parser.parse_expr()?;
    parser.expect_keyword_is(Keyword::FOR)?;
    let name = parser.parse_identifier()?;
    parser.expect_keyword_is(Keyword::IN)?;
    let mut list = parser.parse_expr()?;
    if parser.parse_keyword(Keyword::IF) {
        list = call_with("list_filter", vec![list, lambda(name.clone(), parser.parse_expr()?)]);
    }
    parser.expect_token(&Token::RBracket)?;
    Ok(call_with("list_transform", vec![list, lambda(name, item)]))
}

/// Reads `IN` and a list or a text that is not in parentheses, if the parser stands before them.
pub(super) fn parse_in(parser: &mut Parser, item: &Expr, precedence: u8) -> Option<Parsed> {
    let negated = is_keyword(&parser.peek_token_ref().token, Keyword::NOT);
    let [word, next] = [0, 1].map(|ahead| &parser.peek_nth_token_ref(ahead + usize::from(negated)).token);
    if !is_keyword(word, Keyword::IN) || *next == Token::LParen || is_keyword(next, Keyword::UNNEST) {
        return None;
    }
    (0..=usize::from(negated)).for_each(|_| parser.advance_token());
    Some(parser.parse_subexpr(precedence).map(|whole| match whole {
        Expr::Array(list) if !list.elem.is_empty() => {
            Expr::InList { expr: Box::new(item.clone()), list: list.elem, negated }
        }
        _ => {
            let found = call_with("contains", vec![whole, item.clone()]);
            if negated { Expr::UnaryOp { op: UnaryOperator::Not, expr: Box::new(found) } } else { found }
        }
    }))
}
