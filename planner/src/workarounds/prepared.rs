//! DataFusion optimizes a prepared statement without analysing it first, and keeps the files that it found then.
//!
//! ```sql
//! PREPARE p AS VALUES (1), (1) EXCEPT ALL VALUES (1);  -- misses every fix that is made during analysis
//! ```
//!
//! We keep the statement's syntax in its plan, and plan it anew for each `EXECUTE`.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::{LogicalPlan, Prepare, Statement};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser;
use datafusion::sql::sqlparser::ast;

use crate::plans::marked::{Mark, Marked};

/// Notes in the plan of a `PREPARE` what it was planned from.
pub fn remember_prepared(plan: LogicalPlan, written: &ast::Statement) -> LogicalPlan {
    let LogicalPlan::Statement(Statement::Prepare(prepare)) = plan else { return plan };
    let marked = Marked { mark: Mark::Prepared(Arc::new(written.clone())), input: Arc::unwrap_or_clone(prepare.input) };
    LogicalPlan::Statement(Statement::Prepare(Prepare { input: Arc::new(marked.into()), ..prepare }))
}

/// The rows of an `EXECUTE`.
pub async fn execute_prepared(ctx: &SessionContext, execute: LogicalPlan) -> Result<DataFrame> {
    let stored = ctx.execute_logical_plan(execute.clone()).await?;
    let Some(Marked { mark: Mark::Prepared(written), .. }) = Marked::of(stored.logical_plan()) else {
        return Ok(stored);
    };
    // A session without optimizer rules fills in the parameters, and leaves the plan as it is.
    let state = SessionStateBuilder::new_from_existing(ctx.state()).with_optimizer_rules(vec![]).build();
    let prepare = ctx.state().statement_to_plan(parser::Statement::Statement(Box::new((**written).clone()))).await?;
    let scratch = SessionContext::new_with_state(state);
    scratch.execute_logical_plan(prepare).await?;
    Ok(DataFrame::new(ctx.state(), scratch.execute_logical_plan(execute).await?.into_unoptimized_plan()))
}
