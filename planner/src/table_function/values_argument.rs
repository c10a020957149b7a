//! `(VALUES …)` as a table argument. The parser takes only `SELECT` and `WITH` for the start of a subquery there.
//!
//! ```text
//! clean((VALUES …) AS p(id, t, lon, lat))    →    clean((SELECT * FROM (VALUES …) AS p(id, t, lon, lat)))
//! ```

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::syntax_tree::is_keyword;

/// An open parenthesis.
struct Scope {
    is_call: bool,
    /// Whether the argument being read is one that we put in parentheses.
    is_wrapping: bool,
}

/// Makes a subquery of each argument of a call that starts with `(VALUES`.
pub fn with_values_as_subqueries(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let is_solid = |token: &&Token| !matches!(token, Token::Whitespace(_));
    let (mut written, mut scopes, mut previous) = (Vec::with_capacity(tokens.len()), Vec::<Scope>::new(), &Token::EOF);
    for (at, TokenWithSpan { token, span }) in tokens.iter().enumerate() {
        let mut added = Vec::new();
        if let Some(scope) = scopes.last_mut() {
            let next = || tokens[at + 1..].iter().map(|next| &next.token).find(is_solid);
            if matches!(token, Token::Comma | Token::RParen) && std::mem::take(&mut scope.is_wrapping) {
                added = vec![Token::RParen];
            } else if *token == Token::LParen
                && scope.is_call
                && matches!(previous, Token::LParen | Token::Comma | Token::RArrow)
                && next().is_some_and(|next| is_keyword(next, Keyword::VALUES))
            {
                scope.is_wrapping = true;
                added = vec![Token::LParen, Token::make_keyword("SELECT"), Token::Mul, Token::make_keyword("FROM")];
            }
            scope.is_call &= !is_keyword(token, Keyword::SELECT) && !is_keyword(token, Keyword::FROM);
        }
        match token {
            Token::LParen => {
                scopes.push(Scope { is_call: is_keyword(previous, Keyword::NoKeyword), is_wrapping: false })
            }
            Token::RParen => drop(scopes.pop()),
            _ => {}
        }
        written.extend(added.into_iter().chain([token.clone()]).map(|token| TokenWithSpan::new(token, *span)));
        previous = Some(token).filter(is_solid).unwrap_or(previous);
    }
    written
}
