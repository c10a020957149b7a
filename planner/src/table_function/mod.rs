//! How a function that is called in `FROM` is declared, and how it reads its table arguments and named options.

mod arguments;
mod columns;
mod listed;
mod spec;
mod values;
mod values_argument;

use std::fmt::Debug;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::logical_expr::LogicalPlan;
use datafusion::logical_expr::planner::RelationPlannerContext;
use datafusion::sql::sqlparser::ast::{Expr, FunctionArg};

pub use arguments::Arguments;
pub(crate) use columns::{Holds, find_column};
pub use listed::Listed;
pub use spec::{Parameter, Spec};
pub use values::parse_duration;
pub use values_argument::with_values_as_subqueries;

/// A function called in `FROM`.
pub trait TableFunction: Debug + Send + Sync {
    /// Its name, parameters and documentation.
    fn spec(&self) -> Spec;

    /// Plans one call. Unknown, repeated and missing arguments have been refused already.
    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan>;
}

/// Plans the tables that are given to a function as arguments. The planner of `FROM` provides it.
pub(crate) trait Tables {
    fn files(&self) -> &dyn FileAccess;

    fn plan_call(
        &self,
        name: &str,
        written: Vec<FunctionArg>,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<LogicalPlan>;

    fn plan_file(&self, path: &str, context: &mut dyn RelationPlannerContext) -> Result<LogicalPlan>;

    /// The relation that an argument names, or `None` when it is a value such as a path.
    fn plan_argument(&self, argument: Expr, context: &mut dyn RelationPlannerContext) -> Result<Option<LogicalPlan>>;
}

/// Access to the files that a query names, which the engine provides.
pub trait FileAccess: Debug + Send + Sync {
    /// The whole of one small text file, such as a model, decoded and without a byte-order mark.
    fn read_text(&self, path: &str) -> Result<String>;

    /// What plans call the table at a path. It leaves out the signature of a URL.
    fn table_name(&self, path: &str) -> String;

    /// A file, folder or glob as a table of its own columns.
    fn open_table(&self, path: &str, options: &ConfigOptions) -> Result<Arc<dyn TableProvider>>;
}
