//! A cursor over a text form, whose errors say where they are.

use super::excerpt;
use crate::temporal::Frame;
use crate::{Error, Result};

/// Reads a text form from left to right, skipping white space.
#[derive(Debug, Clone)]
pub struct Scanner<'a> {
    text: &'a str,
    at: usize,
    /// The coordinate system, whose SRID is 0 until the text names one.
    pub(super) frame: Frame,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: &'a str, frame: Frame) -> Self {
        Self { text, at: 0, frame }
    }

    /// What is left to read.
    pub(super) fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    pub(super) fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// Takes `token` if it comes next, in any letter case.
    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().get(..token.len()).is_some_and(|next| next.eq_ignore_ascii_case(token));
        if found {
            self.advance(token.len());
        }
        found
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("'{token}'"))) }
    }

    /// Takes one of two tokens, and tells whether it was the first.
    pub(super) fn either(&mut self, first: &str, second: &str) -> Result<bool> {
        if self.eat(first) {
            Ok(true)
        } else if self.eat(second) {
            Ok(false)
        } else {
            Err(self.expected(&format!("'{first}' or '{second}'")))
        }
    }

    /// Takes the text up to the first character that `ends` it, and converts it to `what`.
    pub(super) fn word<T>(
        &mut self,
        what: &str,
        ends: impl Fn(char) -> bool,
        convert: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T> {
        let rest = self.rest();
        let length = rest.find(ends).unwrap_or(rest.len());
        let value = convert(rest[..length].trim_end()).ok_or_else(|| self.expected(what))?;
        self.advance(length);
        Ok(value)
    }

    /// Reads one or more items with commas between them.
    pub(super) fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Takes an `SRID=n;` prefix, if one comes next.
    pub(super) fn srid_prefix(&mut self) -> Result<()> {
        if self.eat("SRID") {
            self.expect("=")?;
            let srid = self.word("an SRID", |c| !c.is_ascii_digit(), |digits| digits.parse().ok())?;
            self.either(";", ",")?;
            self.use_srid(srid)?;
        }
        Ok(())
    }

    pub(super) fn use_srid(&mut self, srid: i32) -> Result<()> {
        if self.frame.srid == 0 {
            self.frame.srid = srid;
        }
        self.frame.require_srid(srid).map_err(|error| self.refuse(&error.0))
    }

    pub(super) fn end(&mut self) -> Result<()> {
        if self.rest().is_empty() { Ok(()) } else { Err(self.expected("the end of the text")) }
    }

    /// An error about the current place.
    pub(super) fn refuse(&self, problem: &str) -> Error {
        Error(format!("at character {}, {problem}", self.text[..self.at].chars().count() + 1))
    }

    pub(super) fn expected(&mut self, what: &str) -> Error {
        let found = match self.rest() {
            "" => "the end of the text".into(),
            rest => format!("'{}'", excerpt(rest, 24)),
        };
        self.refuse(&format!("expected {what} but found {found}"))
    }
}
