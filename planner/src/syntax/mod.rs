//! MobilityDB's literals, casts and operators.

use datafusion::common::Result;
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{TokenWithSpan, Tokenizer};

use crate::Parts;

/// Parses SQL in Wakeline's dialect.
pub fn parse(text: &str) -> Result<Vec<Statement>> {
    parse_tokens(tokenize(text)?)
}

/// The first half of [`parse`].
pub fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    Ok(Tokenizer::new(&GenericDialect, text).tokenize_with_location().map_err(ParserError::from)?)
}

/// The second half of [`parse`].
pub fn parse_tokens(tokens: Vec<TokenWithSpan>) -> Result<Vec<Statement>> {
    Ok(DFParserBuilder::new(tokens).build()?.parse_statements()?.into())
}

pub(crate) fn register(_parts: &mut Parts) {}
