//! A statement that has been read, with the values of its parameters.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::{Result, ScalarValue, plan_datafusion_err, plan_err};
use datafusion::prelude::DataFrame;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::sql::tokenize;
use wakeline_planner::syntax_tree::is_keyword;

use super::workers::{off_the_workers, on_deep_stack};
use super::{Connection, Error, Execution, values};
use crate::session::statements::{is_blank, parse, parse_one, run};

/// A prepared statement. It may be executed any number of times, and sees the tables and files as they are then.
#[derive(Clone)]
pub struct Statement {
    connection: Connection,
    /// The text of the whole script, into which errors point.
    sql: Arc<str>,
    tokens: Arc<[TokenWithSpan]>,
    values: HashMap<String, ScalarValue>,
}

impl Statement {
    /// The statement with a value for `$name`. The name of `$1`, and of the first `?`, is `"1"`.
    ///
    /// A value can stand wherever a constant can, as a path or a table function's argument too. It is never read as SQL.
    pub fn bind(&self, name: &str, value: impl Into<ScalarValue>) -> Self {
        let mut bound = self.clone();
        bound.values.insert(name.to_string(), value.into());
        bound
    }

    /// The names of the parameters, in the order in which they first appear.
    pub fn parameters(&self) -> Vec<String> {
        let mut names = Vec::new();
        for name in self.tokens.iter().filter_map(|token| self.parameter(token)) {
            if !names.iter().any(|known| known == name) {
                names.push(name.to_string());
            }
        }
        names
    }

    /// Whether it only gives rows, so that executing it again changes nothing.
    pub fn is_query(&self) -> bool {
        use Keyword::{DELETE, FROM, INTO, SELECT, SET, TABLE, VALUES, WITH};
        let starts_as_one = match self.first().map(|first| &first.token) {
            Some(Token::Word(word)) => {
                [FROM, SELECT, TABLE, VALUES, WITH].contains(&word.keyword)
                    || ["summarize", "pivot", "unpivot"].iter().any(|other| word.value.eq_ignore_ascii_case(other))
            }
            other => other == Some(&Token::LParen),
        };
        // `SELECT … INTO t` makes a table, and a `WITH` may lead to `INSERT INTO`, `DELETE` or `UPDATE … SET`.
        let changes =
            |token: &TokenWithSpan| [INTO, DELETE, SET].iter().any(|keyword| is_keyword(&token.token, *keyword));
        let is_unpivot = self.first().is_some_and(|first| is_keyword(&first.token, Keyword::UNPIVOT));
        starts_as_one && (is_unpivot || !self.tokens.iter().any(changes))
    }

    /// The line of the script on which it starts, from 1.
    pub fn line(&self) -> u64 {
        self.first().map_or(1, |first| first.span.start.line)
    }

    /// Starts it.
    pub fn execute(&self) -> Execution {
        Execution::start(&self.connection, self.planning(), Arc::clone(&self.sql))
    }

    /// Plans a query without running it, to learn its columns or to build on it.
    pub async fn dataframe(&self) -> Result<DataFrame, Error> {
        if !self.is_query() {
            return Err(plan_datafusion_err!("only a query can be planned without being run. Execute it").into());
        }
        let planned = self.connection.workers.run(off_the_workers(self.planning())).await;
        planned.map_err(|error| error.pointing_into(&self.sql))
    }

    fn planning(&self) -> impl Future<Output = Result<DataFrame>> + use<> {
        // The future must not hold the connection's threads, or they would have to stop themselves.
        let (session, tokens) = (self.connection.session.clone(), self.with_values());
        // Unboxed, it is so large that handing it to the workers overflows a caller's small stack.
        async move { Box::pin(run(&session, parse_one(tokens?)?)).await }
    }

    fn with_values(&self) -> Result<Vec<TokenWithSpan>> {
        let mut is_after_in = false;
        replace(self.tokens.to_vec(), |token| {
            let follows_in = is_after_in;
            is_after_in = is_keyword(&token.token, Keyword::IN) || (is_after_in && is_blank(token));
            let Some(name) = self.parameter(token) else { return Ok(None) };
            let Some(value) = self.values.get(name) else {
                let hint = did_you_mean(name, self.values.keys().map(String::as_str));
                return plan_err!("${name} on line {} has no value.{hint}", token.span.start.line);
            };
            let constant = values::as_constant(name, value)?;
            Ok(Some(if follows_in { values::as_choices(constant)? } else { constant }))
        })
    }

    /// The name of the parameter that a token is. The `$1` of a `PREPARE` gets its value from `EXECUTE` instead.
    fn parameter<'a>(&self, token: &'a TokenWithSpan) -> Option<&'a str> {
        let name = placeholder(token)?;
        let is_for_execute =
            is_number(name) && self.first().is_some_and(|first| is_keyword(&first.token, Keyword::PREPARE));
        (!is_for_execute).then_some(name)
    }

    fn first(&self) -> Option<&TokenWithSpan> {
        self.tokens.iter().find(|token| !is_blank(token))
    }
}

/// The statements of a script, whose tokens go through `rewrite` first.
pub(super) fn prepare(
    connection: &Connection,
    sql: &str,
    rewrite: impl FnOnce(Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> + Send,
) -> Result<Vec<Statement>, Error> {
    let shared: Arc<str> = sql.into();
    let read = |written: &[TokenWithSpan]| {
        let tokens = with_numbered_marks(written).collect();
        let statement =
            Statement { connection: connection.clone(), sql: shared.clone(), tokens, values: HashMap::new() };
        // Whether a parameter is in its place depends on its value, so such a statement is checked when it runs.
        if statement.parameters().is_empty() {
            parse(statement.tokens.to_vec())?;
        }
        Ok(statement)
    };
    let statements = on_deep_stack(|| {
        let tokens = rewrite(tokenize(sql)?)?;
        let pieces = tokens.split(|token| token.token == Token::SemiColon);
        pieces.filter(|written| !written.iter().all(is_blank)).map(read).collect()
    });
    statements.map_err(|error| Error::from(error).pointing_into(sql))
}

/// Like [`Connection::prepare_script`], with the command's `--set name=VALUE` for each `$name`.
pub fn prepare_with_settings(
    connection: &Connection,
    sql: &str,
    settings: &HashMap<String, String>,
) -> Result<Vec<Statement>, Error> {
    let setting = |token: &TokenWithSpan| {
        let Some(name) = placeholder(token).filter(|name| !is_number(name)) else { return Ok(None) };
        let Some(text) = settings.get(name) else {
            let (line, hint) = (token.span.start.line, did_you_mean(name, settings.keys().map(String::as_str)));
            return plan_err!("${name} on line {line} has no value.{hint} Give one with --set {name}=VALUE");
        };
        Ok(Some(values::as_number_or_text(text)))
    };
    prepare(connection, sql, |tokens| replace(tokens, setting))
}

/// The statement between two pieces of SQL, such as `COPY (` and `) TO $path`. Its values stay bound.
pub fn surround(statement: &Statement, before: &str, after: &str) -> Result<Statement, Error> {
    let tokens = [tokenize(before)?, statement.tokens.to_vec(), tokenize(after)?].concat().into();
    Ok(Statement { tokens, ..statement.clone() })
}

/// The tokens, with those that `replacement` gives for some of them.
fn replace(
    tokens: Vec<TokenWithSpan>,
    mut replacement: impl FnMut(&TokenWithSpan) -> Result<Option<Vec<Token>>>,
) -> Result<Vec<TokenWithSpan>> {
    let mut result = Vec::with_capacity(tokens.len());
    for token in tokens {
        match replacement(&token)? {
            Some(new) => result.extend(new.into_iter().map(|new| TokenWithSpan::new(new, token.span))),
            None => result.push(token),
        }
    }
    Ok(result)
}

/// Writes the first `?` as `$1`, the second as `$2`, and so on.
fn with_numbered_marks(tokens: &[TokenWithSpan]) -> impl Iterator<Item = TokenWithSpan> {
    let mut count = 0;
    tokens.iter().cloned().map(move |mut token| {
        if token.token == Token::Question || matches!(&token.token, Token::Placeholder(mark) if mark == "?") {
            count += 1;
            token.token = Token::Placeholder(format!("${count}"));
        }
        token
    })
}

fn placeholder(token: &TokenWithSpan) -> Option<&str> {
    if let Token::Placeholder(written) = &token.token { written.strip_prefix('$') } else { None }
}

fn is_number(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_digit())
}
