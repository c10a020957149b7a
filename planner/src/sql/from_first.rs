//! `FROM t` as short for `SELECT * FROM t`.
//!
//! DataFusion parses it, but selects no columns and allows no `WHERE`. Our parser adds the two missing tokens. For
//! plain `SessionContext::sql`, a rule restores the columns of the outermost query.

use std::sync::Arc;

use datafusion::logical_expr::{Limit, LogicalPlan, Sort};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

/// Writes `SELECT *` before each `FROM` that starts a query with no `SELECT`.
pub fn with_select_all(mut tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    describe_path_as_query(&mut tokens);
    // For each open parenthesis, the keywords met directly inside it, and a `FROM` that still lacks its `SELECT`.
    let mut scopes: Vec<(Vec<Keyword>, Option<usize>)> = vec![Default::default()];
    let mut places = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let depth = scopes.len();
        let (keywords, pending) = &mut scopes[depth - 1];
        let keyword = match &token.token {
            Token::Whitespace(_) => continue,
            Token::Word(word) => word.keyword,
            _ => Keyword::NoKeyword,
        };
        match (&token.token, keyword) {
            (_, Keyword::FROM) if starts_query(keywords) => *pending = Some(index),
            (_, Keyword::SELECT) => *pending = None,
            (Token::SemiColon | Token::RParen, _) | (_, Keyword::UNION | Keyword::INTERSECT | Keyword::EXCEPT) => {
                places.extend(pending.take())
            }
            _ => {}
        }
        let is_after_trim = keywords.last() == Some(&Keyword::TRIM);
        keywords.push(keyword);
        match token.token {
            Token::SemiColon => keywords.clear(),
            Token::LParen => scopes.push((if is_after_trim { vec![Keyword::TRIM] } else { vec![] }, None)),
            Token::RParen if depth > 1 => drop(scopes.pop()),
            _ => {}
        }
    }
    places.extend(scopes.iter().filter_map(|(_, pending)| *pending));
    let select_all = [Token::make_keyword("SELECT"), Token::Mul];
    let spliced = tokens.into_iter().enumerate().flat_map(|(index, token)| {
        let added = if places.contains(&index) { &select_all[..] } else { &[] };
        let span = token.span;
        added.iter().map(move |added| TokenWithSpan::new(added.clone(), span)).chain([token])
    });
    spliced.collect()
}

/// DataFusion would take the path in `DESCRIBE 'path'` for a table's name, so this makes it `DESCRIBE FROM 'path'`.
fn describe_path_as_query(tokens: &mut Vec<TokenWithSpan>) {
    let mut written = tokens.iter().enumerate().filter(|(_, token)| !matches!(token.token, Token::Whitespace(_)));
    if let (Some((_, first)), Some((place, second))) = (written.next(), written.next())
        && matches!(&first.token, Token::Word(word) if word.keyword == Keyword::DESCRIBE)
        && matches!(second.token, Token::SingleQuotedString(_))
    {
        tokens.insert(place, TokenWithSpan::new(Token::make_keyword("FROM"), second.span));
    }
}

fn starts_query(before: &[Keyword]) -> bool {
    use Keyword::*;
    match before {
        []
        | [.., UNION | INTERSECT | EXCEPT]
        | [.., UNION | INTERSECT | EXCEPT, ALL | DISTINCT]
        | [.., UNION | ALL, BY, NAME] => true,
        [WITH | CREATE | EXPLAIN | INSERT | DESCRIBE | PREPARE, rest @ ..] => {
            !rest.iter().any(|keyword| matches!(keyword, SELECT | FROM | DELETE | UPDATE))
        }
        _ => false,
    }
}

/// Gives an outermost query that selects no columns those of its `FROM`.
pub(crate) fn with_all_columns(plan: &LogicalPlan) -> Option<LogicalPlan> {
    match plan {
        LogicalPlan::Limit(limit) => {
            Some(LogicalPlan::Limit(Limit { input: Arc::new(with_all_columns(&limit.input)?), ..limit.clone() }))
        }
        LogicalPlan::Projection(projection) if projection.expr.is_empty() => Some(match projection.input.as_ref() {
            // `ORDER BY` put its own columns into the empty selection, and took them out again above the sort.
            LogicalPlan::Sort(sort) if let LogicalPlan::Projection(keys) = sort.input.as_ref() => {
                LogicalPlan::Sort(Sort { input: Arc::clone(&keys.input), ..sort.clone() })
            }
            input => input.clone(),
        }),
        _ => None,
    }
}
