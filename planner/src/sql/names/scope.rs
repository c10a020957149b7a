//! The columns that a part of a query can see, and which of them a name means.

use datafusion::sql::sqlparser::ast::{Expr, Ident};

use crate::syntax_tree::{normalized, quoted};

/// The names of a table's columns. `None` stands for one whose name DataFusion makes up.
pub(super) type Names = Vec<Option<String>>;

/// One column of the tables in a `FROM`.
#[derive(Clone)]
pub(super) struct Visible {
    pub table: Option<String>,
    pub name: Option<String>,
    pub role: Role,
}

/// `USING` makes one column of two.
#[derive(Clone, PartialEq)]
pub(super) enum Role {
    Plain,
    /// Without its table's name, the column stands for this.
    Merged(Box<Expr>),
    /// The column is found only with its table's name.
    MergedAway,
}

impl Visible {
    /// An expression for this column, whatever others there are.
    pub fn value(&self) -> Option<Expr> {
        if let Role::Merged(value) = &self.role {
            return Some(*value.clone());
        }
        let name = quoted(self.name.as_ref()?);
        Some(match &self.table {
            Some(table) => Expr::CompoundIdentifier(vec![quoted(table), name]),
            None => Expr::Identifier(name),
        })
    }
}

/// The columns of one `FROM`, inside those of the queries around it.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub columns: Vec<Visible>,
    /// Whether some table could not be opened. Any name may then be one of its columns.
    pub is_incomplete: bool,
    pub outer: Option<&'a Scope<'a>>,
}

impl Scope<'_> {
    pub fn inside<'a>(outer: Option<&'a Scope<'a>>) -> Scope<'a> {
        Scope { outer, ..Scope::default() }
    }

    /// This scope and those around it, the nearest first.
    pub fn and_outer(&self) -> impl Iterator<Item = &Scope<'_>> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }

    /// The place of the column that a name means when it stands alone.
    pub fn find(&self, name: &Ident) -> Option<usize> {
        let names =
            self.columns.iter().map(|column| column.name.as_deref().filter(|_| column.role != Role::MergedAway));
        find(name, names)
    }

    /// The column that `table.name` means, or `None` inside `Some` if the table is here and the column is not.
    pub fn find_in(&self, table: &Ident, name: &Ident) -> Option<Option<&Visible>> {
        let table = &self.columns[find(table, self.columns.iter().map(|column| column.table.as_deref()))?].table;
        let names = self.columns.iter().map(|column| column.name.as_deref().filter(|_| column.table == *table));
        Some(find(name, names).map(|place| &self.columns[place]))
    }
}

/// The place of the name that `written` means: the one that DataFusion would take, else the one spelt the same, else the
/// only one that differs in case. A quoted name must be exact.
pub(super) fn find<'a>(written: &Ident, names: impl Iterator<Item = Option<&'a str>> + Clone) -> Option<usize> {
    let spelt = |wanted: &str| names.clone().position(|name| name == Some(wanted));
    let in_any_case = || {
        let lower_case = written.value.to_lowercase();
        let mut fitting = names.clone().flatten().filter(|name| name.to_lowercase() == lower_case);
        let first = fitting.next().filter(|_| written.quote_style.is_none())?;
        fitting.all(|other| other == first).then(|| spelt(first))?
    };
    spelt(&normalized(written)).or_else(|| spelt(&written.value)).or_else(in_any_case)
}

/// Makes DataFusion read an identifier as `name`. It keeps its place in the text, for messages.
pub(super) fn respell(written: &mut Ident, name: &str) {
    if normalized(written) != name {
        *written = Ident { span: written.span, ..quoted(name) };
    }
}

/// Respells `written` as the one of `names` that it means, and says whether there is one.
pub(super) fn respell_among(written: &mut Ident, names: &Names) -> bool {
    let found = find(written, names.iter().map(Option::as_deref)).and_then(|place| names[place].as_deref());
    found.map(|name| respell(written, name)).is_some()
}
