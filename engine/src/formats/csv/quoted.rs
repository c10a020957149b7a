//! The meaning of quotes: RFC 4180, except that a quote inside a bare field is an ordinary character.

use super::Dialect;

/// Where in a record a reader stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    FieldStart,
    Bare,
    Quoted,
    AfterQuote,
}

/// What [`walk`] meets.
pub(super) enum Piece {
    Content(u8),
    FieldEnd,
    /// Text straight after a closing quote.
    Stray,
}

/// Walks from `place` to the end of the record, and gives its length before the line end.
///
/// If the text ends first, the error is the place where the reader then stands.
#[inline]
pub(super) fn walk(
    text: &[u8],
    mut place: Place,
    dialect: Dialect,
    mut meet: impl FnMut(Piece),
) -> Result<usize, Place> {
    for (index, &byte) in text.iter().enumerate() {
        place = match (place, byte) {
            (Place::Quoted, b'"') => Place::AfterQuote,
            (Place::Quoted, _) | (Place::AfterQuote, b'"') => {
                meet(Piece::Content(byte));
                Place::Quoted
            }
            _ if byte == dialect.line_end => {
                meet(Piece::FieldEnd);
                return Ok(index);
            }
            _ if byte == dialect.separator => {
                meet(Piece::FieldEnd);
                Place::FieldStart
            }
            (Place::FieldStart, b'"') => Place::Quoted,
            (Place::FieldStart, b' ') => Place::FieldStart,
            _ => {
                if place == Place::AfterQuote && !byte.is_ascii_whitespace() {
                    meet(Piece::Stray);
                }
                meet(Piece::Content(byte));
                Place::Bare
            }
        };
    }
    Err(place)
}
