//! Limits on SQL, which keep planning within its stack.

use datafusion::common::{DataFusionError, Result, plan_datafusion_err, plan_err};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

/// The limit of DataFusion's parser.
const MOST_NESTING: usize = 50;
const MOST_OPERATORS: usize = 4000;

pub(super) fn too_deep() -> DataFusionError {
    plan_datafusion_err!(
        "the SQL is past the nesting limit of {MOST_NESTING} levels. Name its parts with WITH or CREATE VIEW"
    )
}

/// The parser reads `a + b + c …` in a loop, but its result is a tree as deep as the chain is long.
pub(super) fn refuse_long_chains(tokens: &[TokenWithSpan]) -> Result<()> {
    use Keyword::{AND, AT, BETWEEN, EXCEPT, IN, INTERSECT, IS, JOIN, LIKE, NOT, OR, UNION};
    // For each open bracket, the operators in its current expression, and the relations that it has combined.
    let mut open: Vec<(usize, usize)> = vec![(0, 0)];
    for TokenWithSpan { token, span } in tokens {
        let depth = open.len();
        let (operators, relations) = &mut open[depth - 1];
        match token {
            Token::Word(word) => match word.keyword {
                UNION | INTERSECT | EXCEPT | JOIN => (*operators, *relations) = (0, *relations + 1),
                AND | OR | NOT | IS | IN | LIKE | BETWEEN | AT => *operators += 1,
                _ => {}
            },
            Token::Comma => *operators = 0,
            Token::LParen => open.push((0, 0)),
            Token::LBracket => {
                *operators += 1;
                open.push((0, 0));
            }
            Token::RParen | Token::RBracket if depth > 1 => drop(open.pop()),
            Token::Whitespace(_) | Token::Number(..) | Token::SingleQuotedString(_) | Token::Period => {}
            _ => *operators += 1,
        }
        if open.len() > MOST_NESTING {
            return Err(too_deep());
        }
        if open.iter().map(|(operators, relations)| operators + relations).sum::<usize>() > MOST_OPERATORS {
            return plan_err!(
                "the SQL on line {} is past the limit of {MOST_OPERATORS} operators in a chain. Use IN (…) or VALUES for a long list",
                span.start.line
            );
        }
    }
    Ok(())
}
