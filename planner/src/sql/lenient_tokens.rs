//! The parts of DuckDB's lists and clauses at which our parser would stop, as tokens that it takes.
//!
//! ```text
//! SELECT n: count(*), …                →  SELECT count(*) AS n, …
//! GROUP BY a, b, ORDER BY …            →  GROUP BY a, b ORDER BY …
//! WITH a AS MATERIALIZED (…)           →  WITH a AS (…)
//! SET VARIABLE day = …                 →  SET variable.day = …
//! ```
//!
//! A form for which the syntax tree has no place leaves a mark, which a later step finds and removes.

use datafusion::sql::sqlparser::tokenizer::Token;

use super::shorthands::{Edit, Written, tokens_of};

/// `LIMIT 10%` becomes a call of a function of this name.
pub(super) const PERCENT_OF_ROWS: &str = "percent of rows";
/// `INSERT … BY NAME` becomes a list with one column of this name.
pub(super) const BY_NAME: &str = "by name";
/// A frame's `EXCLUDE` becomes a last key of its window's `ORDER BY`: this text, and then `ROW`, `GROUP` or `TIES`.
pub(super) const EXCLUDED: &str = "exclude from the frame: ";

const CLAUSES: &str = "SELECT FROM WHERE GROUP HAVING WINDOW QUALIFY ORDER LIMIT UNION INTERSECT EXCEPT";

impl Written {
    /// The edits for the form that starts at a place, if one does.
    pub(super) fn lenient_edits(&self, at: usize) -> Vec<Edit> {
        let forms = [
            Self::alias_first,
            Self::trailing_comma,
            Self::materialized,
            Self::percent_limit,
            Self::frame_exclusion,
            Self::comprehension,
            Self::variable,
            Self::by_name,
        ];
        forms.iter().find_map(|form| form(self, at)).unwrap_or_default()
    }

    /// How many brackets of any kind a token opens.
    fn opens(&self, at: usize) -> i32 {
        match self.0[at] {
            Token::LParen | Token::LBracket | Token::LBrace => 1,
            Token::RParen | Token::RBracket | Token::RBrace => -1,
            _ => 0,
        }
    }

    /// The places before `end` that are directly inside the same brackets, the nearest first. The last is the opening one.
    fn before(&self, end: usize) -> impl Iterator<Item = usize> {
        let (mut depth, mut is_done) = (0, false);
        let inside = (0..end).rev().map_while(move |at| {
            let was_done = is_done;
            depth -= self.opens(at);
            is_done = depth < 0 || self.is(at, ";");
            (!was_done).then_some((at, depth))
        });
        inside.filter(|(_, depth)| *depth <= 0).map(|(at, _)| at)
    }

    fn starts_clause(&self, at: usize) -> bool {
        let before = at.wrapping_sub(1);
        self.is(at, CLAUSES) && !self.is(before, "WITHIN") && !(self.is(at, "FROM") && self.is(before, "DISTINCT"))
    }

    fn ends_here(&self, at: usize) -> bool {
        at >= self.0.len() || self.opens(at) < 0 || self.is(at, ";")
    }

    fn alias_first(&self, at: usize) -> Option<Vec<Edit>> {
        let [alias @ Token::Word(_), Token::Colon] = self.0.get(at..at + 2)? else { return None };
        let clause = self.before(at).find(|&place| self.starts_clause(place))?;
        if !(self.is(at - 1, "SELECT DISTINCT ,") && self.is(clause, "SELECT")) {
            return None;
        }
        let mut depth = 0;
        let end = (at + 2..self.0.len()).find(|&next| {
            let is_end = depth == 0 && (self.ends_here(next) || self.is(next, ",") || self.starts_clause(next));
            depth += self.opens(next);
            is_end
        });
        let end = end.unwrap_or(self.0.len());
        Some(vec![(at..at + 2, vec![]), (end..end, [tokens_of(" AS "), vec![alias.clone()]].concat())])
    }

    fn trailing_comma(&self, at: usize) -> Option<Vec<Edit>> {
        let is_last = || {
            self.ends_here(at + 1)
                || self.is(at + 1, "WHERE HAVING QUALIFY")
                || self.is(at + 1, "GROUP ORDER") && self.is(at + 2, "BY")
                || self.is(at + 1, "LIMIT") && matches!(self.0.get(at + 2), Some(Token::Number(..)))
        };
        (self.is(at, ",") && is_last()).then(|| vec![(at..at + 1, vec![])])
    }

    /// This hint changes no answer, since a CTE that calls `random()` is computed once anyway.
    fn materialized(&self, at: usize) -> Option<Vec<Edit>> {
        let word = at + 1 + usize::from(self.is(at + 1, "NOT"));
        (self.is(at, "AS") && self.is(word, "MATERIALIZED") && self.is(word + 1, "("))
            .then(|| vec![(at + 1..word + 1, vec![])])
    }

    fn percent_limit(&self, at: usize) -> Option<Vec<Edit>> {
        let share @ Token::Number(..) = self.0.get(at + 1)? else { return None };
        let is_last = self.ends_here(at + 3) || self.is(at + 3, "OFFSET");
        (self.is(at, "LIMIT") && self.is(at + 2, "% PERCENT") && is_last)
            .then(|| vec![(at + 1..at + 3, tokens_of(&format!("\"{PERCENT_OF_ROWS}\"({share})")))])
    }

    fn frame_exclusion(&self, at: usize) -> Option<Vec<Edit>> {
        let last = at + 1 + usize::from(self.is(at + 1, "CURRENT NO"));
        if !(self.is(at, "EXCLUDE") && self.is(last, "ROW GROUP TIES OTHERS") && self.is(last + 1, ")")) {
            return None;
        }
        let frame = self.before(at).find(|&place| self.is(place, "ROWS RANGE GROUPS"))?;
        let start = if self.before(frame).any(|place| self.is(place, "ORDER")) { "," } else { "ORDER BY" };
        let mark = tokens_of(&format!(" {start} '{EXCLUDED}{}' ", self.0[last].to_string().to_uppercase()));
        Some(vec![(frame..frame, if self.is(last, "OTHERS") { vec![] } else { mark }), (at..last + 1, vec![])])
    }

    /// The parser learns only at `FOR` that a list is a comprehension, so the word is repeated after the bracket.
    fn comprehension(&self, at: usize) -> Option<Vec<Edit>> {
        let open = (self.is(at, "FOR") && self.is(at + 2, "IN")).then(|| self.before(at).last())??;
        (self.0[open] == Token::LBracket).then(|| vec![(open + 1..open + 1, tokens_of("FOR "))])
    }

    fn variable(&self, at: usize) -> Option<Vec<Edit>> {
        let is_named = matches!(self.0.get(2), Some(Token::Word(_))) && !self.is(2, "TO");
        if !(at == 0 && self.is(0, "SET RESET") && self.is(1, "VARIABLE") && is_named) {
            return None;
        }
        let value = if self.is(0, "RESET") { tokens_of(" = NULL") } else { vec![] };
        Some(vec![(0..2, tokens_of("SET variable.")), (3..3, value)])
    }

    fn by_name(&self, at: usize) -> Option<Vec<Edit>> {
        let is_of_insert = self.is(0, "INSERT") && self.is(at, "BY") && self.is(at + 1, "NAME POSITION");
        if !is_of_insert || (0..at).any(|before| self.is(before, "SELECT FROM VALUES")) {
            return None;
        }
        let columns = if self.is(at + 1, "NAME") { tokens_of(&format!("(\"{BY_NAME}\")")) } else { vec![] };
        Some(vec![(at..at + 2, columns)])
    }
}
