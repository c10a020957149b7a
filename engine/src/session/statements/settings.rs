//! What a session keeps and DataFusion does not: variables, macros, and whether a time zone was chosen at all.

use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, Set};
use wakeline_planner::sql::{DefaultZone, Macros, chooses_zone};
use wakeline_planner::{plan_statement, syntax_tree};
use wakeline_udfs::everyday::Variables;

use super::error_messages::with_hint;

/// Keeps what a statement sets, and says whether nothing else is left to do for it.
pub(super) async fn keep(ctx: &SessionContext, statement: &Statement) -> Result<bool> {
    if let Some(is_chosen) = chooses_zone(statement)? {
        DefaultZone::note_choice(&mut ctx.state_ref().write(), is_chosen);
    }
    let Statement::Statement(written) = statement else { return Ok(false) };
    if Macros::keep(&mut ctx.state_ref().write(), written)? {
        return Ok(true);
    }
    let ast::Statement::Set(Set::SingleAssignment { variable, values, .. }) = written.as_ref() else {
        return Ok(false);
    };
    let names: Vec<_> = variable.0.iter().filter_map(|part| Some(part.as_ident()?.value.as_str())).collect();
    let ["variable", name] = names[..] else { return Ok(false) };
    if values.len() != 1 {
        return plan_err!("the variable {name} takes one value. Write a list as [1, 2]");
    }
    let query = Box::new(syntax_tree::query("SELECT _1", values)?);
    let mut query = Statement::Statement(Box::new(ast::Statement::Query(query)));
    let plan = plan_statement(&ctx.state(), &mut query).await.map_err(|error| with_hint(ctx, error))?;
    let rows = ctx.execute_logical_plan(plan).await?.collect().await?;
    let rows: Vec<_> = rows.iter().filter(|batch| batch.num_rows() > 0).collect();
    let value = match rows[..] {
        [only] if only.num_rows() == 1 => ScalarValue::try_from_array(only.column(0), 0)?,
        _ => return plan_err!("the variable {name} takes one value. Gather several with list"),
    };
    let function = ctx.state().scalar_functions().get(Variables::FUNCTION).cloned();
    let variables = function.and_then(|function| function.inner().downcast_ref::<Variables>().cloned());
    ctx.register_udf(variables.unwrap_or_default().with(name, value));
    Ok(true)
}
