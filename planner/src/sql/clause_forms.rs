//! DuckDB's and PostgreSQL's forms of `LIMIT`, `DISTINCT ON`, `GROUP BY` and series in `FROM` that DataFusion refuses.
//!
//! ```sql
//! SELECT DISTINCT ON (id) * FROM p ORDER BY speed DESC
//! SELECT * FROM p QUALIFY row_number() OVER (PARTITION BY id ORDER BY speed DESC) = 1 ORDER BY speed DESC
//! ```

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::sql::sqlparser::ast::{
    Distinct, Expr, FunctionArg, FunctionArgExpr, GroupByExpr, Ident, LimitClause, OrderBy, OrderByKind, Query, Select,
    SelectItem, SetExpr, TableAlias, TableAliasColumnDef, TableFactor, Value, VisitorMut, WindowSpec, WindowType,
};

use super::dialect::call_with;
use super::lenient_tokens::PERCENT_OF_ROWS;
use crate::syntax_tree::{Flow, arguments_of, derived, expression, flow, holds, is_column, name_of, query, query_over};

pub(super) struct ClauseForms;

impl VisitorMut for ClauseForms {
    type Break = DataFusionError;

    fn post_visit_query(&mut self, query: &mut Query) -> Flow {
        flow(distinct_on(query).and_then(|()| computed_limit(query)))
    }

    /// `GROUP BY (a, b)` groups by both, where DataFusion would group by one struct.
    fn post_visit_select(&mut self, select: &mut Select) -> Flow {
        if let GroupByExpr::Expressions(keys, _) = &mut select.group_by {
            let parts = |key| match key {
                Expr::Tuple(parts) if !parts.is_empty() => parts,
                other => vec![other],
            };
            *keys = std::mem::take(keys).into_iter().flat_map(parts).collect();
        }
        Flow::Continue(())
    }

    fn post_visit_table_factor(&mut self, table: &mut TableFactor) -> Flow {
        flow(series(table).and_then(|()| ordinality(table)).and_then(|()| super::pivot_syntax::as_marked_query(table)))
    }
}

fn is_subquery(expr: &Expr) -> bool {
    matches!(expr, Expr::Subquery(_))
}

/// DataFusion, like PostgreSQL, needs the `ORDER BY` to start with the keys of `DISTINCT ON`.
fn distinct_on(query: &mut Query) -> Result<()> {
    let (SetExpr::Select(select), Some(OrderBy { kind: OrderByKind::Expressions(order), .. })) =
        (query.body.as_mut(), &query.order_by)
    else {
        return Ok(());
    };
    let (Some(Distinct::On(keys)), None) = (&select.distinct, &select.qualify) else { return Ok(()) };
    let (mut keys, mut order) = (keys.clone(), order.clone());
    let has_wildcard = select
        .projection
        .iter()
        .any(|item| matches!(item, SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..)));
    for key in keys.iter_mut().chain(order.iter_mut().map(|key| &mut key.expr)) {
        let written = key.to_string().to_lowercase();
        let item = match written.parse::<usize>() {
            Ok(_) if has_wildcard => return Ok(()),
            Ok(place) => select.projection.get(place.wrapping_sub(1)),
            Err(_) => select.projection.iter().find(
                |item| matches!(item, SelectItem::ExprWithAlias { alias, .. } if alias.to_string().to_lowercase() == written),
            ),
        };
        if let Some(SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. }) = item {
            key.clone_from(expr);
        }
    }
    let is_same = |a: &Expr, b: &Expr| a.to_string().eq_ignore_ascii_case(&b.to_string());
    if keys.len() <= order.len() && keys.iter().zip(&order).all(|(key, sorted)| is_same(key, &sorted.expr)) {
        return Ok(());
    }
    let mut number = call_with("row_number", vec![]);
    if let Expr::Function(call) = &mut number {
        let window = WindowSpec { window_name: None, partition_by: keys, order_by: order, window_frame: None };
        call.over = Some(WindowType::WindowSpec(window));
    }
    (select.distinct, select.qualify) = (None, Some(expression("_1 = 1", &[number])?));
    Ok(())
}

/// A `LIMIT` that is a share of the rows or a subquery is not known in advance, so the rows are numbered and filtered.
fn computed_limit(query: &mut Query) -> Result<()> {
    let Some(LimitClause::LimitOffset { limit: Some(limit), offset, .. }) = &query.limit_clause else { return Ok(()) };
    let (counted, count) = match limit {
        Expr::Function(call) if name_of(call) == PERCENT_OF_ROWS => {
            let share = arguments_of(call).unwrap_or_default();
            if !share.iter().all(|share| share.to_string().parse().is_ok_and(|share: f64| share <= 100.0)) {
                return plan_err!("a LIMIT in percent must be from 0 to 100");
            }
            ("count(*) OVER ()", expression("floor(_wl_rows * CAST(_1 AS DOUBLE) / 100)", &share)?)
        }
        _ if holds(limit, is_subquery) => ("0", limit.clone()),
        _ => return Ok(()),
    };
    let skipped = offset.as_ref().map_or_else(|| expression("0", &[]), |offset| Ok(offset.value.clone()))?;
    let pattern = format!(
        "SELECT * EXCLUDE (_wl_place, _wl_rows)
         FROM (SELECT *, CAST(row_number() OVER () AS BIGINT) AS _wl_place, {counted} AS _wl_rows FROM _from)
         WHERE _wl_place > _1 AND coalesce(_wl_place <= _1 + _2, true) ORDER BY _wl_place"
    );
    let with = query.with.take();
    *query = Query { with, ..query_over(&pattern, &[skipped, count], Query { limit_clause: None, ..query.clone() })? };
    Ok(())
}

/// An alias for a table, whose columns get the `usual` names where the alias gives them none.
fn with_columns(alias: Option<TableAlias>, table: &str, usual: &[&str]) -> Option<TableAlias> {
    let mut alias = alias.unwrap_or(TableAlias { explicit: true, name: Ident::new(table), columns: vec![], at: None });
    alias.columns.extend(usual.iter().skip(alias.columns.len()).map(|name| TableAliasColumnDef::from_name(*name)));
    Some(alias)
}

/// DataFusion's `generate_series` and `range` in `FROM` take only constants. Its functions of the same names, which give
/// lists, take anything.
fn series(table: &mut TableFactor) -> Result<()> {
    let (name, args, alias, with_ordinality) = match table {
        TableFactor::Table { name, args: Some(call), alias, with_ordinality, sample: None, .. } => {
            (name, &mut call.args, alias, *with_ordinality)
        }
        TableFactor::Function { name, args, alias, with_ordinality, .. } => (name, args, alias, *with_ordinality),
        _ => return Ok(()),
    };
    let name = name.to_string().to_lowercase();
    if name != "generate_series" && name != "range" {
        return Ok(());
    }
    let mut arguments = Vec::new();
    for (place, argument) in args.iter_mut().enumerate() {
        let FunctionArg::Unnamed(FunctionArgExpr::Expr(argument)) = argument else { return Ok(()) };
        if place == 2 && matches!(argument, Expr::Value(step) if matches!(step.value, Value::SingleQuotedString(_))) {
            *argument = expression("CAST(_1 AS INTERVAL)", std::slice::from_ref(argument))?;
        }
        arguments.push(argument.clone());
    }
    let list = call_with(&name, arguments);
    let has_columns = holds(&list, is_column);
    if holds(&list, is_subquery) && !with_ordinality {
        *table = derived(query("SELECT unnest(_1) AS value", &[list])?, alias.take());
    } else if has_columns || with_ordinality {
        let alias = with_columns(alias.take(), &name, &[&name]);
        *table = TableFactor::UNNEST {
            alias,
            array_exprs: vec![list],
            with_offset: false,
            with_offset_alias: None,
            with_ordinality,
        };
    }
    Ok(())
}

/// `WITH ORDINALITY` unnests the numbers of the items beside them.
fn ordinality(table: &mut TableFactor) -> Result<()> {
    if let TableFactor::UNNEST { alias, array_exprs, with_ordinality: with_ordinality @ true, .. } = table
        && array_exprs.len() == 1
    {
        array_exprs.push(expression("generate_series(1, len(_1))", array_exprs)?);
        (*alias, *with_ordinality) = (with_columns(alias.take(), "unnest", &["unnest", "ordinality"]), false);
    }
    Ok(())
}
