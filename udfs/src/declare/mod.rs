//! Declarations of SQL functions: a name, a description, an example and overloads.
//!
//! ```ignore
//! catalog
//!     .function(Section::Accessors, "endTimestamp", "The last time.", "SELECT endTimestamp(tint('1@2024-05-04'))")
//!     .with(overloads!(T in temporal, |value: T| -> Timestamp { value.end() }));
//! ```
//!
//! NULLs, constants, text that stands for another type, and type errors are handled here, once.

mod aggregate;
mod allowance;
mod catalog;
mod gather;
mod ordered_lists;
mod overload;
mod repeated;
mod resolve;
mod scalar;

use std::sync::Arc;

use datafusion::logical_expr::{DocSection, Documentation, ScalarUDF};

pub use aggregate::Fold;
pub use allowance::Allowance;
pub use catalog::Catalog;
pub use gather::{array_agg, gather};
pub(crate) use overload::overloads;
pub use overload::{Call, Overload, Parameter, Resources};
pub use resolve::no_overload;
pub use scalar::Declared;

/// The part of the function reference that a function belongs in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "each has a label")]
pub enum Section {
    Constructors,
    Spans,
    Boxes,
    Accessors,
    Restriction,
    Change,
    Numbers,
    Motion,
    Distance,
    Relations,
    Tiles,
    Aggregates,
    Formats,
    Spark,
    Geometry,
    Tracks,
    Time,
    Everyday,
}

impl Section {
    /// The headings, in the order of the variants and of the reference.
    pub const LABELS: [&'static str; 18] = [
        "Constructors",
        "Spans and sets",
        "Boxes",
        "Accessors",
        "Restriction",
        "Change",
        "Numbers and logic",
        "Motion",
        "Distance",
        "Relations",
        "Tiles",
        "Aggregates",
        "Formats",
        "MobilitySpark's names",
        "Geometry",
        "Tracks",
        "Dates and times",
        "Everyday SQL",
    ];

    /// The documentation of a function in this section. `syntax` has one signature a line.
    pub fn documentation(self, description: &str, syntax: &str, example: &str) -> Documentation {
        let section = DocSection { include: true, label: Self::LABELS[self as usize], description: None };
        Documentation::builder(section, description, syntax).with_sql_example(example).build()
    }
}

/// A scalar function that is being declared.
#[derive(Debug)]
pub struct Function {
    name: String,
    aliases: Vec<String>,
    operator: Option<String>,
    section: Section,
    description: String,
    example: String,
    overloads: Vec<Overload>,
}

impl Function {
    pub(crate) fn new(name: &str) -> Self {
        let (aliases, operator, description, example, overloads) = Default::default();
        Self { name: name.into(), aliases, operator, section: Section::Accessors, description, example, overloads }
    }

    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(crate) fn describe(&mut self, section: Section, description: &str, example: &str) -> &mut Self {
        if self.description.is_empty() {
            (self.section, self.description, self.example) = (section, description.into(), example.into());
        } else {
            self.description = format!("{} {description}", self.description);
        }
        self
    }

    /// Adds overloads, made by `overloads!` or [`Overload::columnar`]. Of two that fit equally, the first is used.
    pub fn with(&mut self, overloads: impl IntoIterator<Item = Overload>) -> &mut Self {
        self.overloads.extend(overloads);
        self
    }

    /// Adds another name.
    pub fn alias(&mut self, name: &str) -> &mut Self {
        self.aliases.push(name.into());
        self
    }

    /// Makes an operator call the function. Several functions may share one, for different operand types.
    pub fn operator(&mut self, symbol: &str) -> &mut Self {
        self.operator = Some(symbol.into());
        self
    }

    pub(crate) fn into_udfs(
        self,
        builtins: &[Arc<ScalarUDF>],
        resources: Arc<Resources>,
    ) -> impl Iterator<Item = ScalarUDF> + use<> {
        let declared = Declared::new(self, builtins, resources);
        declared.displaced().into_iter().chain([declared]).map(ScalarUDF::from)
    }
}
