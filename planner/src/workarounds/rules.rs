//! The order in which the workarounds for syntax and for logical plans run.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::execution::SessionState;
use datafusion::logical_expr::{CreateView, DdlStatement, InvariantLevel, LogicalPlan};
use datafusion::sql::parser::Statement;

use super::ignored_clauses::IgnoredClauses;
use super::named_windows::NamedWindows;
use super::row_in_subquery::RowInSubquery;
use super::{
    empty_scalar_subquery, except_all, grouping_sets, null_partitions, nullable_unique, sliding_booleans, sliding_sums,
    subqueries, subquery_order, volatile_cte, volatile_filters,
};
use crate::plans::FreshNames;
use crate::syntax_tree::visit;

/// Rewrites or refuses the syntax that DataFusion would get wrong.
pub(crate) fn mend_syntax(statement: &mut Statement, session: &SessionState) -> Result<()> {
    visit(statement, &mut IgnoredClauses(session))?;
    visit(statement, &mut NamedWindows)?;
    visit(statement, &mut RowInSubquery)
}

/// DataFusion checks a new view without our rules, and would refuse the subqueries that only they can run.
pub fn ready_to_store(plan: LogicalPlan) -> Result<LogicalPlan> {
    match plan {
        LogicalPlan::Ddl(DdlStatement::CreateView(view))
            if view.input.check_invariants(InvariantLevel::Executable).is_err() =>
        {
            let input = Arc::new(mend(Arc::unwrap_or_clone(view.input), &FreshNames::new("view"))?);
            Ok(LogicalPlan::Ddl(DdlStatement::CreateView(CreateView { input, ..view })))
        }
        _ => Ok(plan),
    }
}

type NodeRewrite = fn(LogicalPlan, &FreshNames) -> Result<Transformed<LogicalPlan>>;

fn mend(plan: LogicalPlan, names: &FreshNames) -> Result<LogicalPlan> {
    let everywhere = |plan: LogicalPlan, rewrites: &[NodeRewrite]| {
        let rewritten = plan.transform_up_with_subqueries(|node| {
            rewrites
                .iter()
                .try_fold(Transformed::no(node), |node, rewrite| node.transform_data(|node| rewrite(node, names)))
        });
        rewritten.data()
    };
    let plan = everywhere(
        plan,
        &[except_all::count_repeats, subquery_order::pass_on, grouping_sets::hide_keys, nullable_unique::hide_key],
    )?;
    everywhere(
        subqueries::into_joins(plan, names)?,
        &[volatile_filters::keep_in_place, sliding_booleans::as_extremes, empty_scalar_subquery::allow_null],
    )
}

pub(super) fn mend_plan(plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
    let names = FreshNames::unlike_those_in(&plan);
    mend(plan, &names)
}

pub(super) fn mend_typed_plan(plan: LogicalPlan, settings: &ConfigOptions) -> Result<LogicalPlan> {
    let keeps_columns = settings.execution.keep_partition_by_columns;
    let plan = plan.transform_down(|node| null_partitions::name_folder(node, keeps_columns)).data()?;
    let plan = plan.transform_up_with_subqueries(sliding_sums::without_subtracting).data()?;
    let plan = plan.transform_up_with_subqueries(super::eager_branches::keep_cases).data()?;
    volatile_cte::share_rows(plan, &FreshNames::new("shared"))
}
