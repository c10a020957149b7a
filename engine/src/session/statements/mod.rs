//! SQL text, through our parser.

mod arrow_dumps;
mod copy;
mod error_messages;
mod inserted_path;
mod limits;
mod needless;
mod options;
mod settings;

use datafusion::common::{DataFusionError, Result, plan_datafusion_err};
use datafusion::logical_expr::Statement::Execute;
use datafusion::logical_expr::{DdlStatement, LogicalPlan, LogicalPlanBuilder, lit};
use datafusion::prelude::{DataFrame, SessionContext};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};
use wakeline_planner::report::warn;
use wakeline_planner::table_function::with_values_as_subqueries;
use wakeline_planner::workarounds::Executed;
use wakeline_planner::{plan_statement, sql, with_select_all, workarounds};

pub use self::error_messages::in_plain_words;
use super::memory_tables;

/// Like `SessionContext::sql`, with MobilityDB's literals and operators as well. It takes one statement.
pub async fn sql(ctx: &SessionContext, text: &str) -> Result<DataFrame> {
    run(ctx, parse_one(sql::tokenize(text)?)?).await
}

pub(super) fn parse_one(tokens: Vec<TokenWithSpan>) -> Result<Statement> {
    <[Statement; 1]>::try_from(parse(tokens)?).map(|[statement]| statement).map_err(|all| not_one(all.len()))
}

pub(super) fn not_one(count: usize) -> DataFusionError {
    plan_datafusion_err!("expected one SQL statement, found {count}. Run them one by one")
}

/// Plans a statement. One that changes the session or a table in memory, such as `CREATE VIEW`, takes effect at once.
pub(super) async fn run(ctx: &SessionContext, mut statement: Statement) -> Result<DataFrame> {
    crate::tables::rewrite_change(ctx, &mut statement).await?;
    if let Some(count) = memory_tables::change(ctx, &statement).await? {
        return counted(ctx, count);
    }
    if settings::keep(ctx, &statement).await? {
        return no_result(ctx);
    }
    if let Statement::Statement(written) = &mut statement {
        if let Some(note) = needless::why_needless(written)? {
            warn(note);
            return no_result(ctx);
        }
        match written.as_mut() {
            ast::Statement::AlterTable(order) => {
                return memory_tables::alter(ctx, order).await.and_then(|()| no_result(ctx));
            }
            // Every table in memory and every view ends with its session.
            ast::Statement::CreateTable(table) => table.temporary = false,
            ast::Statement::CreateView(view) => view.temporary = false,
            _ => {}
        }
    }
    let _target = inserted_path::register(ctx, &mut statement).await?;
    sql::cast_inserted_text(ctx, &mut statement).await;
    crate::io::storage::open_links_of(&ctx.runtime_env(), &mut statement)?;
    options::compute(ctx, &mut statement).await?;
    plan(ctx, statement).await
}

async fn plan(ctx: &SessionContext, mut statement: Statement) -> Result<DataFrame> {
    if let Some(prepare) = workarounds::prepare_with_deferred_calls(&statement)? {
        return ctx.execute_logical_plan(prepare).await;
    }
    // DataFusion would look for these columns by their exact names.
    let partition_by =
        if let Statement::CopyTo(copy) = &mut statement { std::mem::take(&mut copy.partitioned_by) } else { vec![] };
    let plan =
        plan_statement(&ctx.state(), &mut statement).await.map_err(|error| error_messages::with_hint(ctx, error))?;
    let plan = sql::finish_plan(plan, &statement, &ctx.state())?;
    let written = if let Statement::Statement(planned) = &statement { Some(planned.as_ref()) } else { None };
    let plan = match (plan, written) {
        (plan @ LogicalPlan::Statement(Execute(_)), Some(ast::Statement::Execute { parameters, .. })) => {
            return match workarounds::execute_prepared(ctx, plan, parameters).await? {
                Executed::Rows(rows) => {
                    let (state, plan) = rows.into_parts();
                    sql::with_times_shown(plan, true, &state).map(|plan| DataFrame::new(state, plan))
                }
                Executed::Deferred(statement) => Box::pin(run(ctx, Statement::Statement(statement))).await,
            };
        }
        (LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(order)), _) => {
            let declared =
                if let Some(ast::Statement::CreateTable(table)) = written { &table.columns[..] } else { &[] };
            return memory_tables::create(ctx, order, declared).await.and_then(|()| no_result(ctx));
        }
        (LogicalPlan::Copy(order), _) => return copy::run(ctx, order, &partition_by).await,
        (LogicalPlan::Dml(order), _) => match memory_tables::insert(ctx, &order).await? {
            Some(count) => return counted(ctx, count),
            None => LogicalPlan::Dml(order),
        },
        (plan, Some(written)) => workarounds::ready_to_store(workarounds::remember_prepared(plan, written))?,
        (plan, None) => plan,
    };
    ctx.execute_logical_plan(error_messages::with_type_names(plan)?).await
}

fn no_result(ctx: &SessionContext) -> Result<DataFrame> {
    Ok(DataFrame::new(ctx.state(), LogicalPlanBuilder::empty(false).build()?))
}

/// The result of a statement that changed `count` rows.
fn counted(ctx: &SessionContext, count: usize) -> Result<DataFrame> {
    ctx.read_empty()?.select([lit(count as u64).alias("count")])
}

/// Whether `text` is blank or ends with a semicolon, outside quotes and comments.
pub fn is_complete(text: &str) -> bool {
    match sql::tokenize(text) {
        Ok(tokens) => tokens.iter().rfind(|token| !is_blank(token)).is_none_or(|last| last.token == Token::SemiColon),
        Err(error) => !["Unterminated", "EOF"].iter().any(|sign| error.to_string().contains(sign)),
    }
}

pub(super) fn parse(tokens: Vec<TokenWithSpan>) -> Result<Vec<Statement>> {
    limits::refuse_long_chains(&tokens)?;
    let tokens = sql::with_shorthands_written_out(options::with_expressions_as_text(tokens))?;
    let tokens = with_select_all(with_values_as_subqueries(tokens));
    sql::parse_tokens(tokens).map_err(|error| match error.find_root() {
        DataFusionError::SQL(cause, _) if **cause == ParserError::RecursionLimitExceeded => limits::too_deep(),
        _ => error,
    })
}

pub(super) fn is_blank(token: &TokenWithSpan) -> bool {
    matches!(token.token, Token::Whitespace(_))
}
