//! An option of `COPY` may be computed, by an expression in parentheses.
//!
//! ```sql
//! COPY … OPTIONS (batch (DATE '2024-05-04' - INTERVAL '1 day'))
//! ```
//!
//! DataFusion's parser takes only literals, so the expression passes through it as text, under a marked key.

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, plan_err};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::Value;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use wakeline_planner::syntax_tree::is_keyword;

const COMPUTED: &str = " (computed)";

/// Writes `OPTIONS (key (expression))` as `OPTIONS ('key (computed)' '(expression)')`.
pub(super) fn with_expressions_as_text(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let (mut result, mut tokens) = (Vec::<TokenWithSpan>::new(), tokens.into_iter());
    let (mut first, mut depth, mut in_options) = (None, 0usize, false);
    while let Some(mut next) = tokens.next() {
        let before = result.iter().rposition(|token| !super::is_blank(token));
        match (&next.token, before.map(|place| &mut result[place].token)) {
            (Token::Whitespace(_), _) => {}
            (Token::SemiColon, _) => (first, depth, in_options) = (None, 0, false),
            (Token::LParen, Some(key @ (Token::Word(_) | Token::SingleQuotedString(_))))
                if in_options && depth == 1 =>
            {
                *key = Token::SingleQuotedString(format!("{}{COMPUTED}", key.to_string().trim_matches('\'')));
                next.token = Token::SingleQuotedString(rest_of_parentheses(&mut tokens));
            }
            (Token::LParen, before) => {
                let is_copy = first.as_ref().is_some_and(|first| is_keyword(first, Keyword::COPY));
                in_options = is_copy && depth == 0 && before.is_some_and(|word| is_keyword(word, Keyword::OPTIONS));
                depth += 1;
            }
            (Token::RParen, _) => (depth, in_options) = (depth.saturating_sub(1), false),
            (other, _) => first = first.or_else(|| Some(other.clone())),
        }
        result.push(next);
    }
    result
}

/// The text from the parenthesis that was just read to the one that closes it.
fn rest_of_parentheses(tokens: &mut impl Iterator<Item = TokenWithSpan>) -> String {
    let (mut text, mut depth) = (String::from("("), 1);
    for TokenWithSpan { token, .. } in tokens {
        depth += i32::from(token == Token::LParen) - i32::from(token == Token::RParen);
        match token {
            // A token prints its text without escaping it.
            Token::SingleQuotedString(value) => text += &format!("'{}'", value.replace('\'', "''")),
            other => text += &other.to_string(),
        }
        if depth == 0 {
            break;
        }
    }
    text
}

/// Replaces each such option with its value.
pub(super) async fn compute(ctx: &SessionContext, statement: &mut Statement) -> Result<()> {
    let Statement::CopyTo(copy) = statement else { return Ok(()) };
    for (key, value) in &mut copy.options {
        let (Some(name), Value::SingleQuotedString(expression)) = (key.strip_suffix(COMPUTED), &*value) else {
            continue;
        };
        let query = super::parse_one(wakeline_planner::sql::tokenize(&format!("SELECT {expression}"))?)?;
        let batches = super::plan(ctx, query).await?.collect().await?;
        let columns: Vec<&ArrayRef> = batches.iter().flat_map(|batch| batch.columns()).collect();
        let Some(result) = columns.into_iter().find(|column| column.len() == 1 && column.logical_null_count() == 0)
        else {
            return plan_err!("the option {name} is {expression}, which is NULL. Give it a value");
        };
        (*key, *value) = (name.to_string(), Value::SingleQuotedString(array_value_to_string(result, 0)?));
    }
    Ok(())
}
