//! MobilityDB's text forms.

mod boxes;
mod scanner;
mod spans;
mod temporal;
mod values;

pub use scanner::Scanner;
pub use spans::Instants;
pub use values::round;

use super::Frame;
use crate::{Error, Result};

/// How much a text form shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Style {
    /// The most digits after the decimal point.
    pub digits: usize,
    /// When a temporal point shows its SRID.
    pub srid: ShowSrid,
}

impl Style {
    /// Text that reads back as the very same value.
    pub const EXACT: Self = Self { digits: usize::MAX, srid: ShowSrid::UnlessDefault };
}

/// When the text of a temporal point starts with its SRID.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ShowSrid {
    /// Never, as in WKT.
    Never,
    /// When it is not the one that the type assumes.
    UnlessDefault,
    /// Whenever there is one, as in EWKT.
    Always,
}

/// A value that can be written as text.
pub trait Literal {
    /// Appends the text form.
    fn write(&self, out: &mut String, style: Style);

    /// The text form.
    fn to_text(&self, style: Style) -> String {
        let mut text = String::new();
        self.write(&mut text, style);
        text
    }
}

/// A value that can be read from text.
pub trait Parse: Sized {
    /// Reads one value and leaves the scanner after it.
    fn read(scanner: &mut Scanner) -> Result<Self>;
}

/// Reads the whole of `text` as the SQL type `type_name`, whose points are on the globe if `geodetic` is set.
pub fn parse<T: Parse>(text: &str, type_name: &str, geodetic: bool) -> Result<T> {
    let mut scanner = Scanner::new(text, Frame { srid: 0, geodetic });
    let value = T::read(&mut scanner).and_then(|value| scanner.end().map(|()| value));
    value.map_err(|error| Error(format!("cannot read '{}' as {type_name}: {error}", excerpt(text, 60))))
}

/// The start of a text, for an error message.
pub fn excerpt(text: &str, characters: usize) -> String {
    text.char_indices().nth(characters).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

fn write_list<T>(out: &mut String, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut String, T)) {
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.push_str(", ");
        }
        write(out, item);
    }
}
