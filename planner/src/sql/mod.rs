//! MobilityDB's literals, casts and operators, and the expressions of DuckDB and PostgreSQL that DataFusion lacks.
//!
//! Each of them is planned as a call to a declared function, so nothing new has to reach a cluster.

mod arithmetic;
mod call_forms;
mod casts;
mod clause_forms;
mod copy;
mod copy_options;
mod dialect;
mod expansion;
pub(crate) mod from_first;
mod insert;
mod lenient_tokens;
mod list_syntax;
mod local_time;
mod macros;
pub(crate) mod names;
mod operators;
mod other_types;
mod pivot_syntax;
mod powers;
mod repairs;
mod shorthands;
mod text_forms;
mod time_syntax;
mod window_forms;
mod written_instants;

use std::sync::Arc;

use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, LogicalPlan, ScalarUDF};
use datafusion::sql::parser::{DFParserBuilder, Statement};
use datafusion::sql::sqlparser::ast;
use datafusion::sql::sqlparser::parser::ParserError;
use datafusion::sql::sqlparser::tokenizer::{TokenWithSpan, Tokenizer};
use wakeline_udfs::Catalog;

use self::dialect::WakelineDialect;
pub use self::insert::cast_inserted_text;
pub use self::macros::Macros;
pub use self::shorthands::with_shorthands_written_out;
pub use self::time_syntax::chooses_zone;
pub use self::written_instants::DefaultZone;
use crate::plans::rules::analyzer_rule;
use crate::plugins::Plugins;
use crate::syntax_tree;

/// Parses SQL in Wakeline's dialect.
pub fn parse(text: &str) -> Result<Vec<Statement>> {
    parse_tokens(tokenize(text)?)
}

/// The first half of [`parse`].
pub fn tokenize(text: &str) -> Result<Vec<TokenWithSpan>> {
    let tokens = Tokenizer::new(&WakelineDialect, text).tokenize_with_location().map_err(ParserError::from)?;
    Ok(dialect::join_operators(&tokens))
}

/// The second half of [`parse`].
pub fn parse_tokens(tokens: Vec<TokenWithSpan>) -> Result<Vec<Statement>> {
    Ok(DFParserBuilder::new(tokens).with_dialect(&WakelineDialect).build()?.parse_statements()?.into())
}

/// Rewrites the syntax of a statement into what can be planned.
fn rewrite_syntax(statement: &mut Statement, session: &SessionState) -> Result<()> {
    if let Some(macros) = session.config().get_extension::<Macros>() {
        syntax_tree::visit(statement, &mut macros.as_ref())?;
    }
    syntax_tree::visit(statement, &mut call_forms::CallForms(session))?;
    syntax_tree::visit(statement, &mut text_forms::TextForms)?;
    syntax_tree::visit(statement, &mut clause_forms::ClauseForms)?;
    crate::workarounds::mend_syntax(statement, session)?;
    syntax_tree::visit(statement, &mut window_forms::WindowForms)?;
    time_syntax::set_zone(statement)?;
    syntax_tree::visit(statement, &mut time_syntax::TimeSyntax::new(local_time::zone_in(session.config_options())?))?;
    syntax_tree::visit(statement, &mut powers::Powers)
}

/// Warns of what may surprise in the plan of a statement, and shows a query's times in the session's zone.
pub fn finish_plan(plan: LogicalPlan, statement: &Statement, session: &SessionState) -> Result<LogicalPlan> {
    powers::warn_of_xor(&plan);
    let is_query = matches!(statement, Statement::Statement(inner) if matches!(**inner, ast::Statement::Query(_)))
        && !matches!(plan, LogicalPlan::Ddl(_));
    with_times_shown(plan, is_query, session)
}

/// The part of [`finish_plan`] that concerns times. `EXECUTE` needs it for the plan that it finds.
pub fn with_times_shown(plan: LogicalPlan, is_query: bool, session: &SessionState) -> Result<LogicalPlan> {
    let plan =
        if is_query { local_time::shown_in(plan, local_time::zone_in(session.config_options())?)? } else { plan };
    match DefaultZone::of(session) {
        Some(zone) => zone.applied(plan, is_query),
        None => Ok(plan),
    }
}

pub(crate) fn register(plugins: &mut Plugins) {
    let functions = Functions(Catalog::declared().scalars.into());
    plugins.expr_planners.push(Arc::new(other_types::OtherTypes));
    plugins.expr_planners.push(Arc::new(powers::Powers));
    plugins.expr_planners.push(Arc::new(arithmetic::Arithmetic));
    plugins.expr_planners.push(Arc::new(expansion::Expansion));
    // The other rules must see the functions that will run.
    plugins.analyzer_rules.insert(0, analyzer_rule("everyday_functions", |plan, _| expansion::expand_calls(plan)));
    plugins.late_analyzer_rules.insert(0, analyzer_rule("local_time", local_time::on_session_clocks));
    plugins.expr_planners.push(Arc::new(operators::Operators(functions.clone())));
    plugins.type_planner = Some(Arc::new(casts::TypeNames));
    plugins.function_rewrites.push(Arc::new(casts::Casts(functions.clone())));
    plugins.function_rewrites.push(Arc::new(repairs::Repairs));
    plugins.analyzer_rules.push(analyzer_rule("wakeline_copy_as_text", move |plan, _| copy::as_text(plan, &functions)));
}

/// The declared scalar functions.
#[derive(Clone)]
struct Functions(Arc<[Arc<ScalarUDF>]>);

impl Functions {
    fn call(&self, name: &str, arguments: Vec<Expr>) -> Result<Expr> {
        let function = self.0.iter().find(|function| function.name().eq_ignore_ascii_case(name));
        Ok(function.ok_or_else(|| internal_datafusion_err!("{name} is not declared"))?.call(arguments))
    }
}

wakeline_udfs::shown_as!(Debug, Functions, |functions| "{} functions", functions.0.len());
