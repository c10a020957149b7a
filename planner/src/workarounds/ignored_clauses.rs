//! sqlparser reads the clauses of many dialects, and DataFusion passes over some of them in silence.
//!
//! ```sql
//! SELECT k, count(*) FROM t GROUP BY k WITH ROLLUP  -- gives no total
//! SELECT * FROM t PREWHERE false                    -- gives every row
//! ```
//!
//! Each such clause is here written in a way that DataFusion honours, or refused.

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    ColumnOption, DuplicateTreatment, Expr, Function, FunctionArg, FunctionArguments, GroupByExpr, GroupByWithModifier,
    JoinOperator, LimitClause, PipeOperator, Query, Select, SelectItem, SetExpr, Statement, TableAlias, TableFactor,
    TableWithJoins, VisitorMut,
};

use crate::syntax_tree::{Flow, expression, flow, normalized};

pub(super) struct IgnoredClauses<'a>(pub &'a SessionState);

impl VisitorMut for IgnoredClauses<'_> {
    type Break = DataFusionError;

    fn pre_visit_statement(&mut self, statement: &mut Statement) -> Flow {
        flow(check_statement(statement))
    }

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        flow(check_query(query))
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        flow(check_select(select))
    }

    fn pre_visit_table_factor(&mut self, table: &mut TableFactor) -> Flow {
        flow(check_table(table))
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        flow(if let Expr::Function(call) = expr { check_call(call, self.0) } else { Ok(()) })
    }
}

/// Refuses the first clause that is there. Each comes with what to write instead.
fn refuse(clauses: &[(bool, &str, &str)]) -> Result<()> {
    match clauses.iter().find(|(is_there, ..)| *is_there) {
        Some((_, clause, fix)) => plan_err!("{clause} is not supported. {fix}"),
        None => Ok(()),
    }
}

const LEAVE_OUT: &str = "Leave it out";
const NUMBER_ROWS: &str = "Number the rows with row_number() OVER (ORDER BY …)";

fn check_statement(statement: &Statement) -> Result<()> {
    match statement {
        Statement::CreateTable(table) => {
            table.columns.iter().flat_map(|column| &column.options).try_for_each(|given| {
                use ColumnOption::{Check, Comment, Default, ForeignKey, NotNull, Null, PrimaryKey, Unique};
                let is_known = matches!(
                    given.option,
                    Null | NotNull | Default(_) | PrimaryKey(_) | Unique(_) | Comment(_) | Check(_) | ForeignKey(_)
                );
                refuse(&[(!is_known, &format!("{} on a column", given.option), LEAVE_OUT)])
            })
        }
        _ => Ok(()),
    }
}

fn check_query(query: &mut Query) -> Result<()> {
    let orders_aggregate = |operator: &PipeOperator| match operator {
        PipeOperator::Aggregate { full_table_exprs, group_by_expr } => {
            full_table_exprs.iter().chain(group_by_expr).any(|item| item.order_by != Default::default())
        }
        _ => false,
    };
    refuse(&[
        (!query.locks.is_empty(), "FOR UPDATE or FOR SHARE", "Leave it out, since no rows are ever locked"),
        (query.for_clause.is_some(), "FOR XML or FOR JSON", "Use COPY … TO 'file.json'"),
        (query.settings.is_some(), "SETTINGS", "Use a SET statement"),
        (query.format_clause.is_some(), "FORMAT after a query", "Use COPY, or the flag --format"),
        (query.pipe_operators.iter().any(orders_aggregate), "ASC or DESC in AGGREGATE", "Add |> ORDER BY"),
        (has_inner_into(&query.body, false), "INTO in a part of a query", "Use CREATE TABLE … AS"),
    ])?;
    query.with.iter().flat_map(|with| &with.cte_tables).try_for_each(|cte| check_alias(Some(&cte.alias)))?;
    let Some(fetch) = query.fetch.take() else { return Ok(()) };
    let offset = match query.limit_clause.take() {
        Some(LimitClause::LimitOffset { limit: None, offset, .. }) => offset,
        Some(_) => return plan_err!("a query cannot have both LIMIT and FETCH. Keep one"),
        None => None,
    };
    refuse(&[
        (fetch.with_ties, "FETCH … WITH TIES", "Write QUALIFY rank() OVER (ORDER BY …) <= n"),
        (fetch.percent, "FETCH … PERCENT", "Write QUALIFY cume_dist() OVER (ORDER BY …) <= 0.1"),
    ])?;
    let limit = Some(fetch.quantity.map_or_else(|| expression("1", &[]), Ok)?);
    query.limit_clause = Some(LimitClause::LimitOffset { limit, offset, limit_by: vec![] });
    Ok(())
}

fn has_inner_into(body: &SetExpr, is_part: bool) -> bool {
    match body {
        SetExpr::Select(select) => is_part && select.into.is_some(),
        SetExpr::SetOperation { left, right, .. } => has_inner_into(left, true) || has_inner_into(right, true),
        _ => false,
    }
}

fn check_select(select: &mut Select) -> Result<()> {
    let matches_names = |item: &SelectItem| match item {
        SelectItem::Wildcard(options) | SelectItem::QualifiedWildcard(_, options) => options.opt_ilike.is_some(),
        _ => false,
    };
    refuse(&[
        (select.prewhere.is_some(), "PREWHERE", "Use WHERE"),
        (!select.connect_by.is_empty(), "CONNECT BY", "Use WITH RECURSIVE"),
        (select.exclude.is_some(), "EXCLUDE after a select list", "Write * EXCLUDE (…)"),
        (select.value_table_mode.is_some(), "SELECT AS STRUCT or AS VALUE", "Use struct(…)"),
        (select.select_modifiers.is_some(), "this modifier of SELECT", LEAVE_OUT),
        (select.top.is_some(), "TOP", "Use LIMIT"),
        (select.projection.iter().any(matches_names), "* ILIKE", "Name the columns, or write * EXCLUDE (…)"),
    ])?;
    select.from.iter_mut().try_for_each(check_joins)?;
    match &mut select.group_by {
        GroupByExpr::All(modifiers) => {
            refuse(&[(!modifiers.is_empty(), "WITH after GROUP BY ALL", "Write GROUP BY ROLLUP (…)")])
        }
        GroupByExpr::Expressions(keys, modifiers) => {
            let each_alone = || keys.iter().map(|key| vec![key.clone()]).collect();
            *keys = match std::mem::take(modifiers).as_slice() {
                [] => return Ok(()),
                [GroupByWithModifier::Rollup] => vec![Expr::Rollup(each_alone())],
                [GroupByWithModifier::Cube] => vec![Expr::Cube(each_alone())],
                [GroupByWithModifier::GroupingSets(sets)] => vec![sets.clone()],
                _ => return refuse(&[(true, "this WITH after GROUP BY", "Write GROUP BY GROUPING SETS ((a, b), ())")]),
            };
            Ok(())
        }
    }
}

fn check_joins(tables: &mut TableWithJoins) -> Result<()> {
    for join in &mut tables.joins {
        join.join_operator = match &join.join_operator {
            JoinOperator::Semi(on) => JoinOperator::LeftSemi(on.clone()),
            JoinOperator::Anti(on) => JoinOperator::LeftAnti(on.clone()),
            JoinOperator::CrossApply | JoinOperator::OuterApply => {
                return refuse(&[(true, "APPLY", "Use JOIN LATERAL")]);
            }
            JoinOperator::ArrayJoin | JoinOperator::LeftArrayJoin | JoinOperator::InnerArrayJoin => {
                return refuse(&[(true, "ARRAY JOIN", "Write FROM t, unnest(list)")]);
            }
            JoinOperator::StraightJoin(on) => JoinOperator::Inner(on.clone()),
            _ => continue,
        };
    }
    Ok(())
}

fn check_table(table: &mut TableFactor) -> Result<()> {
    if let TableFactor::NestedJoin { table_with_joins, .. } = table {
        check_joins(table_with_joins)?;
    }
    match table {
        TableFactor::Table {
            alias,
            args,
            with_hints,
            version,
            with_ordinality,
            partitions,
            json_path,
            index_hints,
            ..
        } => {
            refuse(&[
                (*with_ordinality, "WITH ORDINALITY", NUMBER_ROWS),
                (!with_hints.is_empty() || !index_hints.is_empty(), "a hint after a table", LEAVE_OUT),
                (version.is_some(), "a version after a table", "Write read_table(path, version => 3)"),
                (!partitions.is_empty(), "PARTITION after a table", "Use WHERE"),
                (json_path.is_some(), "a path after a table", LEAVE_OUT),
                (args.as_ref().is_some_and(|call| call.settings.is_some()), "SETTINGS", "Write option => value"),
            ])?;
            check_alias(alias.as_ref())
        }
        TableFactor::Function { args, with_ordinality, alias, .. } => {
            let has_name = args.iter().any(|argument| !matches!(argument, FunctionArg::Unnamed(_)));
            refuse(&[
                (*with_ordinality, "WITH ORDINALITY", NUMBER_ROWS),
                (has_name, "an option after LATERAL", "Leave out LATERAL"),
            ])?;
            check_alias(alias.as_ref())
        }
        TableFactor::Derived { alias, .. }
        | TableFactor::NestedJoin { alias, .. }
        | TableFactor::UNNEST { alias, .. } => check_alias(alias.as_ref()),
        TableFactor::Pivot { .. } => refuse(&[(true, "this form of PIVOT", "Write PIVOT t ON a, b USING sum(x)")]),
        TableFactor::Unpivot { .. } => {
            refuse(&[(true, "UNPIVOT into several values", "Write one SELECT for each set, with UNION ALL")])
        }
        TableFactor::MatchRecognize { .. } => refuse(&[(true, "MATCH_RECOGNIZE", "Use lag and lead")]),
        other => refuse(&[(true, &format!("{other} in FROM"), "Name a table, a file, a table function or a subquery")]),
    }
}

fn check_alias(alias: Option<&TableAlias>) -> Result<()> {
    let Some(alias) = alias else { return Ok(()) };
    refuse(&[
        (alias.at.is_some(), "AT after an alias", NUMBER_ROWS),
        (
            alias.columns.iter().any(|column| column.data_type.is_some()),
            "a type in an alias",
            "Cast the column instead",
        ),
    ])
}

fn check_call(call: &Function, session: &SessionState) -> Result<()> {
    let Some(name) = call.name.0.last().and_then(|part| part.as_ident()).map(normalized) else { return Ok(()) };
    let (is_distinct, has_clause) = match &call.args {
        FunctionArguments::List(list) => {
            (list.duplicate_treatment == Some(DuplicateTreatment::Distinct), !list.clauses.is_empty())
        }
        _ => (false, false),
    };
    let is_aggregate = session.aggregate_functions().contains_key(&name);
    if session.scalar_functions().contains_key(&name) || name == "unnest" {
        let clauses = [
            (is_distinct, "DISTINCT"),
            (call.filter.is_some(), "FILTER"),
            (call.over.is_some(), "OVER"),
            (has_clause || call.null_treatment.is_some() || !call.within_group.is_empty(), "ORDER BY or IGNORE NULLS"),
        ];
        if let Some((_, clause)) = clauses.iter().find(|(is_there, _)| *is_there) {
            return plan_err!(
                "{name} is not an aggregate, so it takes no {clause}. Put that on the aggregate inside it"
            );
        }
    } else if call.over.is_some()
        && (!is_aggregate || name.ends_with("_value"))
        && (is_distinct || call.filter.is_some())
    {
        return plan_err!("the window function {name} takes no DISTINCT or FILTER. Use CASE with IGNORE NULLS");
    }
    Ok(())
}
