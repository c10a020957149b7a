//! SQL text, through our parser.

use datafusion::common::{Result, plan_err};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::{DFParser, Statement};

/// Like `SessionContext::sql`, with MobilityDB's literals and operators as well. It takes one statement.
pub async fn sql(ctx: &SessionContext, text: &str) -> Result<DataFrame> {
    match <[Statement; 1]>::try_from(Vec::from(DFParser::parse_sql(text)?)) {
        Ok([statement]) => run(ctx, statement).await,
        Err(statements) => plan_err!("expected one SQL statement, found {}. Run them one by one", statements.len()),
    }
}

/// Plans a statement. One that changes the session, such as `CREATE VIEW`, takes effect at once.
pub async fn run(ctx: &SessionContext, statement: Statement) -> Result<DataFrame> {
    let plan = ctx.state().statement_to_plan(statement).await?;
    ctx.execute_logical_plan(plan).await
}
