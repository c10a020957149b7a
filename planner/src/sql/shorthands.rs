//! DuckDB's forms that our parser lacks, written as forms that it has.
//!
//! ```text
//! SUMMARIZE t                          →  SELECT * FROM summarize_columns((SELECT * FROM t))
//! FROM (DESCRIBE t)                    →  FROM (SELECT * FROM describe_columns((SELECT * FROM t)))
//! CREATE TABLE t (a, b) AS …           →  CREATE TABLE t AS SELECT * FROM (…) AS t (a, b)
//! FROM t WHERE … USING SAMPLE 10%      →  FROM t TABLESAMPLE (10 PERCENT) WHERE …
//! a ASOF JOIN b                        →  a GLOBAL JOIN b
//! ```

use std::ops::Range;

use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

/// Tokens to put in place of a range of those that are not blank.
pub(super) type Edit = (Range<usize>, Vec<Token>);

/// The tokens of a statement, with each of these forms written out.
pub fn with_shorthands_written_out(mut tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    let places: Vec<usize> =
        (0..tokens.len()).filter(|&at| !matches!(tokens[at].token, Token::Whitespace(_))).collect();
    let written = Written(places.iter().map(|&at| tokens[at].token.clone()).collect());
    let mut edits =
        [written.column_names(), written.table(), written.drop_macro(), written.function_as_macro(), written.copy()?]
            .concat();
    for at in 0..places.len() {
        edits.extend(
            written
                .summarize(at)
                .into_iter()
                .chain(written.asof(at))
                .chain(written.filter(at))
                .chain(written.lenient_edits(at))
                .chain(written.pivot(at).unwrap_or_default())
                .chain(written.sample(at)?),
        );
    }
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let spans: Vec<_> = places.iter().map(|&at| tokens[at].span).collect();
    for (range, replacement) in edits.into_iter().rev() {
        let span = spans[range.start.min(spans.len() - 1)];
        let start = places.get(range.start).map_or(tokens.len(), |&at| at);
        let end = if range.is_empty() { start } else { places[range.end - 1] + 1 };
        tokens.splice(start..end, replacement.into_iter().map(|token| TokenWithSpan::new(token, span)));
    }
    Ok(tokens)
}

pub(super) fn tokens_of(sql: &str) -> Vec<Token> {
    super::tokenize(sql).unwrap_or_default().into_iter().map(|token| token.token).collect()
}

/// The tokens of a statement that are not blank.
pub(super) struct Written(pub Vec<Token>);

impl Written {
    /// Whether the token at a place is one of these words or signs, which spaces separate.
    pub(super) fn is(&self, at: usize, any_of: &str) -> bool {
        let text = match self.0.get(at) {
            Some(
                token @ (Token::Word(_) | Token::LParen | Token::RParen | Token::Comma | Token::Mod | Token::SemiColon),
            ) => token.to_string(),
            _ => return false,
        };
        any_of.split(' ').any(|wanted| wanted.eq_ignore_ascii_case(&text))
    }

    /// The places from `start` to the end of the brackets around it, without those in further brackets.
    pub(super) fn same_depth(&self, start: usize) -> impl Iterator<Item = usize> {
        let mut depth = 0;
        let depths = (start..self.0.len()).map(move |at| {
            depth += i32::from(self.is(at, "(")) - i32::from(self.is(at, ")"));
            (at, depth)
        });
        depths
            .take_while(|&(at, depth)| depth >= 0 && !self.is(at, ";"))
            .filter(|(_, depth)| *depth == 0)
            .map(|(at, _)| at)
    }

    /// The end of the brackets or the statement around a place.
    pub(super) fn end(&self, start: usize) -> usize {
        self.same_depth(start).last().map_or(start, |last| last + 1)
    }

    /// The parser knows `CREATE MACRO`, but not `DROP MACRO`.
    fn drop_macro(&self) -> Vec<Edit> {
        let end = 2 + usize::from(self.is(2, "TABLE"));
        if self.is(0, "DROP") && self.is(1, "MACRO") { vec![(1..end, tokens_of("FUNCTION"))] } else { vec![] }
    }

    fn summarize(&self, at: usize) -> Vec<Edit> {
        let starts_query = at == 0 || (at >= 2 && self.is(at - 1, "(") && self.is(at - 2, "FROM JOIN AS COPY"));
        let has_table =
            matches!(self.0.get(at + 1), Some(Token::Word(_) | Token::SingleQuotedString(_) | Token::LParen));
        let function = match () {
            () if !(starts_query && has_table) => return vec![],
            () if self.is(at, "SUMMARIZE") => "summarize_columns",
            // As a statement, `DESCRIBE` is DataFusion's.
            () if self.is(at, "DESCRIBE") && at > 0 => "describe_columns",
            () => return vec![],
        };
        let select = if self.is(at + 1, "SELECT FROM WITH") { "" } else { "SELECT * FROM " };
        let (start, end) = (at + 1 + usize::from(self.is(at + 1, "TABLE")), self.end(at));
        vec![(at..start, tokens_of(&format!("SELECT * FROM {function}(({select}"))), (end..end, tokens_of("))"))]
    }

    /// `TABLE t` is PostgreSQL's short form of `SELECT * FROM t`.
    fn table(&self) -> Vec<Edit> {
        if self.is(0, "TABLE") { vec![(0..1, tokens_of("FROM"))] } else { vec![] }
    }

    /// DuckDB also calls a macro a function. One of PostgreSQL's has a `RETURNS`, or its body in quotes.
    fn function_as_macro(&self) -> Vec<Edit> {
        let word = (1..5).find(|&at| self.is(0, "CREATE") && self.is(at, "FUNCTION") && self.is(at + 2, "("));
        let is_macro = |&at: &usize| {
            let close = self.end(at + 3);
            let is_quoted =
                matches!(self.0.get(close + 2), Some(Token::SingleQuotedString(_) | Token::DollarQuotedString(_)));
            self.is(close + 1, "AS") && !is_quoted
        };
        word.filter(is_macro).map(|at| (at..at + 1, tokens_of("MACRO"))).into_iter().collect()
    }

    fn column_names(&self) -> Vec<Edit> {
        let Some(open) = (0..self.0.len()).find(|&at| self.is(at, "( AS")) else { return vec![] };
        let close = self.end(open + 1);
        let has_no_types = (open + 1..close).all(|at| self.is(at, ",") == ((at - open) % 2 == 0));
        let is_table = self.is(0, "CREATE") && (1..open).any(|at| self.is(at, "TABLE"));
        if !(is_table && self.is(open, "(") && close > open + 1 && has_no_types && self.is(close + 1, "AS")) {
            return vec![];
        }
        let (end, alias) = (self.end(0), [tokens_of(") AS named "), self.0[open..=close].to_vec()].concat());
        vec![(open..close + 2, tokens_of("AS SELECT * FROM (")), (end..end, alias)]
    }

    /// DuckDB needs no `WHERE` after `FILTER`.
    fn filter(&self, at: usize) -> Vec<Edit> {
        let lacks_where = at > 0
            && self.is(at - 1, ")")
            && self.is(at, "FILTER")
            && self.is(at + 1, "(")
            && !self.is(at + 2, "WHERE");
        if lacks_where { vec![(at + 2..at + 2, tokens_of("WHERE "))] } else { vec![] }
    }

    /// The syntax tree has no place for DuckDB's `ASOF`, so we mark such a join with the flag for ClickHouse's `GLOBAL`.
    /// A `GLOBAL` that the user wrote is only a hint, and is dropped.
    fn asof(&self, at: usize) -> Vec<Edit> {
        let is_join = (1..=3)
            .find(|ahead| !self.is(at + ahead, "INNER LEFT RIGHT FULL OUTER"))
            .is_some_and(|ahead| self.is(at + ahead, "JOIN"));
        match () {
            () if is_join && self.is(at, "ASOF") => vec![(at..at + 1, tokens_of("GLOBAL"))],
            () if is_join && self.is(at, "GLOBAL") => vec![(at..at + 1, vec![])],
            () => vec![],
        }
    }

    fn sample(&self, at: usize) -> Result<Vec<Edit>> {
        let is_of_query = self.is(at, "USING") && self.is(at + 1, "SAMPLE");
        if !is_of_query && !self.is(at, "TABLESAMPLE") {
            return Ok(vec![]);
        }
        let Some((end, sample)) = self.sample_size(at + 1 + usize::from(is_of_query), is_of_query) else {
            return Ok(vec![]);
        };
        if !is_of_query {
            return Ok(vec![(at..end, sample)]);
        }
        // `USING SAMPLE` comes last, yet samples what `FROM` gives.
        let is_from = |&from: &usize| self.is(from, "FROM") && !self.is(from.wrapping_sub(1), "DISTINCT");
        let from = (0..at).rev().filter(is_from).find(|&from| self.same_depth(from).any(|place| place == at));
        let next = from.and_then(|from| {
            self.same_depth(from).find(|&next| self.is(next, "SELECT WHERE GROUP HAVING QUALIFY WINDOW USING JOIN ,"))
        });
        match next.filter(|&next| !self.is(next, "JOIN ,")) {
            Some(next) => Ok(vec![(next..next, sample), (at..end, vec![])]),
            None => plan_err!(
                "USING SAMPLE needs one table in FROM. Put the join in a subquery, or write TABLESAMPLE after a table"
            ),
        }
    }

    /// Reads `[method] [(] 10 [% | PERCENT | ROWS] [)] [(method [, seed])]`, and gives its end and its standard form.
    fn sample_size(&self, mut at: usize, is_of_query: bool) -> Option<(usize, Vec<Token>)> {
        const METHODS: &str = "BERNOULLI SYSTEM RESERVOIR";
        let skip = |at: &mut usize, any_of: &str| self.is(*at, any_of).then(|| *at += 1).is_some();
        let number =
            |at: &mut usize| self.0.get(*at).filter(|token| matches!(token, Token::Number(..))).inspect(|_| *at += 1);
        let is_share_by_default = self.is(at, "BERNOULLI SYSTEM") && !is_of_query;
        skip(&mut at, METHODS);
        let has_brackets = skip(&mut at, "(");
        let size = number(&mut at)?;
        let is_share = skip(&mut at, "% PERCENT") || (!skip(&mut at, "ROWS") && is_share_by_default);
        if has_brackets && !skip(&mut at, ")") {
            return None;
        }
        let mut sample = format!(" TABLESAMPLE ({size} {}) ", if is_share { "PERCENT" } else { "ROWS" });
        if self.is(at, "(") && self.is(at + 1, METHODS) {
            at += 2;
            if skip(&mut at, ",") {
                sample += &format!("REPEATABLE ({}) ", number(&mut at)?);
            }
            skip(&mut at, ")").then_some(())?;
        } else if self.is(at, "REPEATABLE") && self.is(at + 1, "(") && self.is(at + 3, ")") {
            sample += &format!("REPEATABLE ({}) ", number(&mut (at + 2))?);
            at += 4;
        }
        Some((at, tokens_of(&sample)))
    }
}
