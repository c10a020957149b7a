//! Walking and building syntax trees.

use std::ops::ControlFlow;

use datafusion::common::{DataFusionError, Result};
use datafusion::sql::parser::{CopyToSource, CopyToStatement, Statement};
use datafusion::sql::sqlparser::ast::{self, Expr, Ident, Query, VisitMut, VisitorMut, visit_expressions_mut};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::Token;

/// How a visitor goes on, or stops with an error.
pub(crate) type Flow = ControlFlow<DataFusionError>;

pub(crate) fn flow(outcome: Result<()>) -> Flow {
    outcome.map_or_else(ControlFlow::Break, ControlFlow::Continue)
}

pub(crate) fn outcome(flow: Flow) -> Result<()> {
    flow.break_value().map_or(Ok(()), Err)
}

/// Visits a statement, also inside `COPY` and `EXPLAIN`.
pub(crate) fn visit(statement: &mut Statement, visitor: &mut impl VisitorMut<Break = DataFusionError>) -> Result<()> {
    match statement {
        Statement::Statement(inner) => outcome(inner.visit(visitor)),
        Statement::CopyTo(CopyToStatement { source: CopyToSource::Query(query), .. }) => outcome(query.visit(visitor)),
        Statement::Explain(explain) => visit(&mut explain.statement, visitor),
        _ => Ok(()),
    }
}

/// Visits the expressions in a node from the inside out, but not those of its subqueries.
pub fn visit_own_expressions(node: &mut impl VisitMut, visit: &mut dyn FnMut(&mut Expr) -> Result<()>) -> Result<()> {
    struct Own<'a>(usize, &'a mut dyn FnMut(&mut Expr) -> Result<()>);
    impl VisitorMut for Own<'_> {
        type Break = DataFusionError;

        fn pre_visit_query(&mut self, _: &mut Query) -> Flow {
            self.0 += 1;
            Flow::Continue(())
        }

        fn post_visit_query(&mut self, _: &mut Query) -> Flow {
            self.0 -= 1;
            Flow::Continue(())
        }

        fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
            flow(if self.0 == 0 { self.1(expr) } else { Ok(()) })
        }
    }
    outcome(node.visit(&mut Own(0, visit)))
}

/// A name exactly as given, whatever its case and characters.
pub fn quoted(name: &str) -> Ident {
    Ident::with_quote('"', name)
}

/// The name that DataFusion makes of an identifier.
pub fn normalized(name: &Ident) -> String {
    if name.quote_style.is_some() { name.value.clone() } else { name.value.to_ascii_lowercase() }
}

/// Whether a token is this keyword.
pub fn is_keyword(token: &Token, keyword: Keyword) -> bool {
    matches!(token, Token::Word(word) if word.keyword == keyword)
}

/// A literal text.
pub(crate) fn text(text: &str) -> Expr {
    Expr::value(ast::Value::SingleQuotedString(text.into()))
}

/// `CAST(value AS data_type)`.
pub fn cast(value: Expr, data_type: &ast::DataType) -> Expr {
    Expr::Cast {
        kind: ast::CastKind::Cast,
        expr: Box::new(value),
        data_type: data_type.clone(),
        array: false,
        format: None,
    }
}

/// An expression from a pattern of our own in plain SQL, in which `_1` stands for the first of `parts`, and so on. The parts are put in
/// as trees, so a user's text never becomes SQL.
pub fn expression(pattern: &str, parts: &[Expr]) -> Result<Expr> {
    filled(parser(pattern)?.parse_expr()?, parts)
}

/// Like [`expression`], for a query.
pub fn query(pattern: &str, parts: &[Expr]) -> Result<Query> {
    filled(*parser(pattern)?.parse_query()?, parts)
}

/// The name of the function that a call names, as the session knows it.
pub(crate) fn name_of(call: &ast::Function) -> String {
    call.name.0.iter().filter_map(|part| part.as_ident()).map(normalized).collect::<Vec<_>>().join(".")
}

/// The arguments of a call, unless one has a name or is a `*`.
pub(crate) fn arguments_of(call: &ast::Function) -> Option<Vec<Expr>> {
    let ast::FunctionArguments::List(list) = &call.args else { return None };
    let plain = |argument: &ast::FunctionArg| match argument {
        ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(value)) => Some(value.clone()),
        _ => None,
    };
    list.args.iter().map(plain).collect()
}

/// Whether an expression, or any part of it or of its subqueries, is wanted.
pub(crate) fn holds(expr: &Expr, is_wanted: impl Fn(&Expr) -> bool) -> bool {
    let search = |part: &Expr| if is_wanted(part) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    ast::visit_expressions(expr, search).is_break()
}

/// Whether an expression is the name of a column.
pub(crate) fn is_column(expr: &Expr) -> bool {
    matches!(expr, Expr::Identifier(_) | Expr::CompoundIdentifier(_))
}

/// Like [`query`], where the table `_from` stands for `from`.
pub(crate) fn query_over(pattern: &str, parts: &[Expr], from: Query) -> Result<Query> {
    struct Fill(Option<Query>);
    impl VisitorMut for Fill {
        type Break = DataFusionError;

        fn post_visit_table_factor(&mut self, table: &mut ast::TableFactor) -> Flow {
            if let ast::TableFactor::Table { name, alias, .. } = table
                && name.to_string() == "_from"
                && let Some(from) = self.0.take()
            {
                *table = derived(from, alias.take());
            }
            Flow::Continue(())
        }
    }
    let mut query = query(pattern, parts)?;
    outcome(VisitMut::visit(&mut query, &mut Fill(Some(from))))?;
    Ok(query)
}

/// A table in `FROM`, or a call if it has `args`.
pub(crate) fn table(name: ast::ObjectName, args: Option<ast::TableFunctionArgs>) -> ast::TableFactor {
    ast::TableFactor::Table {
        name,
        alias: None,
        args,
        with_hints: vec![],
        version: None,
        with_ordinality: false,
        partitions: vec![],
        json_path: None,
        sample: None,
        index_hints: vec![],
    }
}

/// A query as a table in `FROM`.
pub(crate) fn derived(query: Query, alias: Option<ast::TableAlias>) -> ast::TableFactor {
    ast::TableFactor::Derived { lateral: false, subquery: Box::new(query), alias, sample: None }
}

/// A parser of plain SQL, without what our dialect adds to it.
pub(crate) fn parser(pattern: &str) -> Result<Parser<'static>, ParserError> {
    Parser::new(&GenericDialect).try_with_sql(pattern)
}

/// A parsed pattern with `parts` in place of `_1`, `_2` and so on.
pub(crate) fn filled<T: VisitMut>(mut pattern: T, parts: &[Expr]) -> Result<T> {
    let _: ControlFlow<()> = visit_expressions_mut(&mut pattern, |expr| {
        if let Expr::Identifier(name) = expr
            && let Some(number) = name.value.strip_prefix('_').and_then(|number| number.parse::<usize>().ok())
        {
            *expr = parts[number - 1].clone();
        }
        ControlFlow::Continue(())
    });
    Ok(pattern)
}
