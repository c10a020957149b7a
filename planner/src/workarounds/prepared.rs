//! DataFusion optimizes a prepared statement without analysing it first, and keeps the files that it found then.
//!
//! ```sql
//! PREPARE p AS VALUES (1), (1) EXCEPT ALL VALUES (1);  -- misses every fix that is made during analysis
//! PREPARE q AS FROM stops($1);                         -- cannot be planned without the path
//! ```
//!
//! We keep the statement's syntax in its plan, and plan it anew for each `EXECUTE`.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use datafusion::common::{Result, plan_err};
use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, Prepare, Statement};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser;
use datafusion::sql::planner::IdentNormalizer;
use datafusion::sql::sqlparser::ast::{self, Visit, Visitor};

use crate::plans::marked::{Mark, Marked};
use crate::syntax_tree::cast;

/// Notes in the plan of a `PREPARE` what it was planned from.
pub fn remember_prepared(plan: LogicalPlan, written: &ast::Statement) -> LogicalPlan {
    let LogicalPlan::Statement(Statement::Prepare(prepare)) = plan else { return plan };
    let marked = Marked { mark: Mark::Prepared(Arc::new(written.clone())), input: Arc::unwrap_or_clone(prepare.input) };
    LogicalPlan::Statement(Statement::Prepare(Prepare { input: Arc::new(marked.into()), ..prepare }))
}

/// The plan of a `PREPARE` that passes a parameter to a table function. It only holds the syntax, since the function's
/// columns are not known before its arguments are.
pub fn prepare_with_deferred_calls(statement: &parser::Statement) -> Result<Option<LogicalPlan>> {
    let parser::Statement::Statement(written) = statement else { return Ok(None) };
    let ast::Statement::Prepare { name, .. } = &**written else { return Ok(None) };
    if !passes_parameter_to_call(written) {
        return Ok(None);
    }
    let (name, input) =
        (IdentNormalizer::default().normalize(name.clone()), Arc::new(LogicalPlanBuilder::empty(false).build()?));
    Ok(Some(remember_prepared(
        LogicalPlan::Statement(Statement::Prepare(Prepare { name, fields: vec![], input })),
        written,
    )))
}

/// What an `EXECUTE` comes to.
pub enum Executed {
    /// Its result.
    Rows(Box<DataFrame>),
    /// The prepared statement with the values in place, still to be planned.
    Deferred(Box<ast::Statement>),
}

/// Carries out an `EXECUTE`, whose arguments were written as `values`.
pub async fn execute_prepared(ctx: &SessionContext, execute: LogicalPlan, values: &[ast::Expr]) -> Result<Executed> {
    let stored = ctx.execute_logical_plan(execute.clone()).await?;
    let Some(Marked { mark: Mark::Prepared(written), .. }) = Marked::of(stored.logical_plan()) else {
        return Ok(Executed::Rows(Box::new(stored)));
    };
    if let ast::Statement::Prepare { statement, data_types, .. } = &**written
        && passes_parameter_to_call(statement)
    {
        return with_values(statement.clone(), values, data_types).map(Executed::Deferred);
    }
    // A session without optimizer rules fills in the parameters, and leaves the plan as it is.
    let state = SessionStateBuilder::new_from_existing(ctx.state()).with_optimizer_rules(vec![]).build();
    let prepare = ctx.state().statement_to_plan(parser::Statement::Statement(Box::new((**written).clone()))).await?;
    let scratch = SessionContext::new_with_state(state);
    scratch.execute_logical_plan(prepare).await?;
    let plan = scratch.execute_logical_plan(execute).await?.into_unoptimized_plan();
    Ok(Executed::Rows(Box::new(DataFrame::new(ctx.state(), plan))))
}

fn passes_parameter_to_call(statement: &ast::Statement) -> bool {
    struct Calls;
    impl Visitor for Calls {
        type Break = ();
        fn pre_visit_table_factor(&mut self, table: &ast::TableFactor) -> ControlFlow<()> {
            let ast::TableFactor::Table { args: Some(call), .. } = table else { return Continue(()) };
            ast::visit_expressions(call, |expr| if parameter(expr).is_some() { Break(()) } else { Continue(()) })
        }
    }
    statement.visit(&mut Calls).is_break()
}

/// `statement` with each `$n` replaced by its value, as the type that `PREPARE` declared for it.
fn with_values(
    mut statement: Box<ast::Statement>,
    values: &[ast::Expr],
    types: &[ast::DataType],
) -> Result<Box<ast::Statement>> {
    let mut count = types.len();
    let _ = ast::visit_expressions_mut(&mut statement, |expr| {
        if let Some(number) = parameter(expr) {
            count = count.max(number);
            if let Some(value) = values.get(number - 1).cloned() {
                *expr =
                    types.get(number - 1).map_or(ast::Expr::Nested(Box::new(value.clone())), |kind| cast(value, kind));
            }
        }
        Continue::<()>(())
    });
    if count != values.len() {
        return plan_err!("the prepared statement takes {count} parameters, but EXECUTE gives {}", values.len());
    }
    Ok(statement)
}

/// The number of `$1`, `$2` and so on.
fn parameter(expr: &ast::Expr) -> Option<usize> {
    let ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::Placeholder(name), .. }) = expr else { return None };
    name.strip_prefix('$')?.parse().ok().filter(|number| *number > 0)
}
