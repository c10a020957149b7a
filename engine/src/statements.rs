//! SQL text, through our parser.

use std::collections::HashMap;

use datafusion::common::{DataFusionError, Result, plan_datafusion_err, plan_err};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::relation::with_values_as_subqueries;
use wakeline_planner::{syntax, with_select_all};

/// The limit of DataFusion's parser.
const MOST_NESTING: usize = 50;
const MOST_OPERATORS: usize = 4000;

/// Like `SessionContext::sql`, with MobilityDB's literals and operators as well. It takes one statement.
pub async fn sql(ctx: &SessionContext, text: &str) -> Result<DataFrame> {
    match <[Statement; 1]>::try_from(parse(syntax::tokenize(text)?)?) {
        Ok([statement]) => run(ctx, statement).await,
        Err(statements) => plan_err!("expected one SQL statement, found {}. Run them one by one", statements.len()),
    }
}

/// Plans a statement. One that changes the session, such as `CREATE VIEW`, takes effect at once.
pub async fn run(ctx: &SessionContext, mut statement: Statement) -> Result<DataFrame> {
    syntax::cast_inserted_text(ctx, &mut statement).await;
    let plan = ctx.state().statement_to_plan(statement).await.map_err(|error| with_table_hint(ctx, error))?;
    ctx.execute_logical_plan(plan).await
}

/// DataFusion suggests columns and functions, but not tables.
fn with_table_hint(ctx: &SessionContext, error: DataFusionError) -> DataFusionError {
    let hinted = || {
        let message = error.find_root().message();
        let (catalog, rest) = message.strip_prefix("table '")?.strip_suffix("' not found")?.split_once('.')?;
        let (schema, name) = rest.split_once('.')?;
        let hint = did_you_mean(name, ctx.catalog(catalog)?.schema(schema)?.table_names().iter().map(String::as_str));
        let hint = if hint.is_empty() { " To read a file, put its path in single quotes".into() } else { hint };
        Some(plan_datafusion_err!("table '{name}' not found.{hint}"))
    };
    hinted().unwrap_or(error)
}

/// The statements of a script, each with the line on which it starts.
#[derive(Debug)]
pub struct Script(pub Vec<(u64, Statement)>);

impl Script {
    /// Parses all of `text` before anything runs. Each `$name` becomes one literal token, so a value is never SQL.
    pub fn parse(text: &str, values: &HashMap<String, String>) -> Result<Self> {
        let mut tokens = Vec::new();
        for TokenWithSpan { token, span } in syntax::tokenize(text)? {
            let replacement = match &token {
                Token::Placeholder(name)
                    if name.starts_with('$') && !name[1..].starts_with(|c: char| c.is_ascii_digit()) =>
                {
                    let Some(value) = values.get(&name[1..]) else {
                        let hint = did_you_mean(&name[1..], values.keys().map(String::as_str));
                        return plan_err!(
                            "{name} on line {} has no value.{hint} Give one with --set {}=VALUE",
                            span.start.line,
                            &name[1..]
                        );
                    };
                    literal(value)
                }
                _ => vec![token],
            };
            tokens.extend(replacement.into_iter().map(|token| TokenWithSpan::new(token, span)));
        }
        let mut statements = Vec::new();
        for written in tokens.split(|token| token.token == Token::SemiColon) {
            if let Some(first) = written.iter().find(|token| !is_blank(token)) {
                statements.extend(parse(written.to_vec())?.into_iter().map(|parsed| (first.span.start.line, parsed)));
            }
        }
        Ok(Self(statements))
    }

    /// Whether `text` is blank or ends with a semicolon, outside quotes and comments.
    pub fn is_complete(text: &str) -> bool {
        match syntax::tokenize(text) {
            Ok(tokens) => {
                tokens.iter().rfind(|token| !is_blank(token)).is_none_or(|last| last.token == Token::SemiColon)
            }
            Err(error) => !["Unterminated", "EOF"].iter().any(|sign| error.to_string().contains(sign)),
        }
    }
}

fn parse(tokens: Vec<TokenWithSpan>) -> Result<Vec<Statement>> {
    refuse_long_chains(&tokens)?;
    syntax::parse_tokens(with_select_all(with_values_as_subqueries(tokens))).map_err(|error| match error.find_root() {
        DataFusionError::SQL(cause, _) if **cause == ParserError::RecursionLimitExceeded => too_deep(),
        _ => error,
    })
}

fn too_deep() -> DataFusionError {
    plan_datafusion_err!(
        "the SQL is past the nesting limit of {MOST_NESTING} levels. Name its parts with WITH or CREATE VIEW"
    )
}

/// The parser reads `a + b + c …` in a loop, but its result is a tree as deep as the chain is long.
fn refuse_long_chains(tokens: &[TokenWithSpan]) -> Result<()> {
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

fn is_blank(token: &TokenWithSpan) -> bool {
    matches!(token.token, Token::Whitespace(_))
}

/// A number if the value is written plainly as one, else text. `007` stays text.
fn literal(value: &str) -> Vec<Token> {
    let digits = value.strip_prefix('-').unwrap_or(value);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(whole) || !is_digits(fraction) || (whole.len() > 1 && whole.starts_with('0')) || whole.len() > 18 {
        return vec![Token::SingleQuotedString(value.to_string())];
    }
    let number = Token::Number(digits.to_string(), false);
    if digits == value { vec![number] } else { vec![Token::LParen, Token::Minus, number, Token::RParen] }
}
