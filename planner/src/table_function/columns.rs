//! The columns of a table argument.

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use wakeline_kernels::suggest::did_you_mean;

use super::Arguments;

/// What a column must hold.
#[derive(Clone, Copy)]
pub(crate) struct Holds {
    /// Completes "must be …".
    description: &'static str,
    pub accepts: fn(&Field) -> bool,
}

impl Holds {
    pub const ANYTHING: Self = Self { description: "", accepts: |_| true };

    pub const NUMBERS: Self = Self {
        description: "a number. Convert it with CAST(… AS DOUBLE)",
        accepts: |field| match field.data_type() {
            DataType::Dictionary(_, values) => values.is_numeric(),
            other => other.is_numeric() || other.is_null(),
        },
    };

    pub const TIMES: Self = Self {
        description: "a timestamp. Convert it with to_timestamp",
        accepts: |field| {
            use DataType::{Date32, Date64, Null, Timestamp};
            field.data_type().is_string() || matches!(field.data_type(), Timestamp(..) | Date32 | Date64 | Null)
        },
    };

    pub const GEOMETRIES: Self = Self {
        description: "a geometry or its WKT. Read a file of polygons with read_areas",
        accepts: |field| wakeline_udfs::types::Type::Geometry.fit(field).is_some(),
    };
}

/// The column of exactly this name, or else of this name in another letter case.
pub(crate) fn find_column<'a>(plan: &'a LogicalPlan, name: &str) -> Option<&'a Field> {
    let fields = || plan.schema().fields().iter().map(AsRef::as_ref);
    let exact = fields().find(|field: &&Field| field.name() == name);
    exact.or_else(|| fields().find(|field: &&Field| field.name().eq_ignore_ascii_case(name)))
}

impl Arguments<'_> {
    /// The exact name of the column of `plan` that `option` names.
    pub(crate) fn named_column(&self, plan: &LogicalPlan, option: &str, name: &str, holds: Holds) -> Result<String> {
        let problem = match find_column(plan, name) {
            Some(field) if (holds.accepts)(field) => return Ok(field.name().clone()),
            Some(field) => format!("is the column {}", wrong_type(field, holds)),
            None => format!("needs a column, and there is {}", absent(plan, name, &format!("with {option} => '…'"))),
        };
        Err(self.error(option, problem))
    }

    /// The column that the table `argument` must have under this name.
    pub(crate) fn fixed_column(&self, plan: &LogicalPlan, argument: &str, name: &str, holds: Holds) -> Result<Field> {
        let problem = match find_column(plan, name) {
            Some(field) if (holds.accepts)(field) => return Ok(field.clone()),
            Some(field) => format!("has the column {}", wrong_type(field, holds)),
            None => format!("has {}", absent(plan, name, &format!("with (SELECT … AS {name} FROM …)"))),
        };
        Err(self.error(argument, problem))
    }

    /// Refuses a table whose columns cannot be told apart by name alone.
    pub(crate) fn refuse_repeated_names(&self, plan: &LogicalPlan, argument: &str) -> Result<()> {
        let fields = plan.schema().fields();
        let is_repeated = |&at: &usize| fields[..at].iter().any(|field| field.name() == fields[at].name());
        let Some(twice) = (1..fields.len()).find(is_repeated) else { return Ok(()) };
        Err(self.error(argument, format!("has two columns named {}. Rename or leave out one", fields[twice].name())))
    }
}

fn wrong_type(field: &Field, holds: Holds) -> String {
    format!("{} of type {}, but must be {}", field.name(), field.data_type(), holds.description)
}

fn absent(plan: &LogicalPlan, name: &str, how: &str) -> String {
    let names: Vec<&str> = plan.schema().fields().iter().map(|field| field.name().as_str()).collect();
    format!("no column {name}.{} Name one {how}, from: {}", did_you_mean(name, names.iter().copied()), names.join(", "))
}
