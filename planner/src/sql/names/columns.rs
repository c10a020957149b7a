//! `COLUMNS(…)` repeats the expression around it for each column that it chooses.
//!
//! ```sql
//! SELECT max(COLUMNS('^l')) FROM p WHERE COLUMNS(['lon', 'lat']) IS NOT NULL
//! SELECT max(lon) AS lon, max(lat) AS lat FROM p WHERE lon IS NOT NULL AND lat IS NOT NULL
//! ```

use datafusion::common::{Result, plan_datafusion_err, plan_err};
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, Select, SelectItem,
};
use regex::Regex;

use super::query::excluded_names;
use super::scope::{Role, Scope, Visible};
use crate::syntax_tree::{expression, name_of, quoted, visit_own_expressions};

/// Writes out each `COLUMNS` in the select list and in `WHERE`.
pub(super) fn write_out_columns(select: &mut Select, scope: &Scope) -> Result<()> {
    let mut items = Vec::new();
    for item in std::mem::take(&mut select.projection) {
        let (expr, alias) = match &item {
            SelectItem::UnnamedExpr(expr) => (Some(expr), None),
            SelectItem::ExprWithAlias { expr, alias } => (Some(expr), Some(alias)),
            _ => (None, None),
        };
        match expr.map(|expr| repeated(expr, alias, scope)).transpose()?.flatten() {
            Some(each) => {
                items.extend(
                    each.into_iter().map(|(expr, name)| SelectItem::ExprWithAlias { expr, alias: quoted(&name) }),
                );
            }
            None => items.push(item),
        }
    }
    select.projection = items;
    if let Some(condition) = &mut select.selection
        && let Some(each) = repeated(condition, None, scope)?
    {
        *condition = each
            .into_iter()
            .try_fold(expression("true", &[])?, |all, (next, _)| expression("_1 AND (_2)", &[all, next]))?;
    }
    Ok(())
}

/// An expression for each chosen column, with its name, if the expression has a `COLUMNS`. In an `alias`, `\0` stands for
/// the column's name, and `\1` for the first group of the pattern.
pub(super) fn repeated(expr: &Expr, alias: Option<&Ident>, scope: &Scope) -> Result<Option<Vec<(Expr, String)>>> {
    let mut calls = Vec::new();
    visit_own_expressions(&mut expr.clone(), &mut |part| {
        if let Expr::Function(call) = part
            && name_of(call) == "columns"
        {
            calls.push(call.clone());
        }
        Ok(())
    })?;
    // Where a table could not be opened, planning it will say why.
    let Some(call) = calls.first().filter(|_| !scope.is_incomplete) else { return Ok(None) };
    if calls.iter().any(|other| other.args != call.args) {
        return plan_err!("each COLUMNS in {expr} must choose the same columns");
    }
    let (columns, pattern) = chosen(call, scope)?;
    if columns.is_empty() {
        return plan_err!("{call} chooses no column");
    }
    let each =
        columns.into_iter().filter_map(|column| column.value().zip(column.name.as_ref())).map(|(value, name)| {
            let mut own = expr.clone();
            visit_own_expressions(&mut own, &mut |part| {
                if matches!(part, Expr::Function(call) if name_of(call) == "columns") {
                    part.clone_from(&value);
                }
                Ok(())
            })?;
            let mut own_name = alias.map_or(name.clone(), |alias| alias.value.replace("\\0", name));
            let groups = pattern.as_ref().filter(|_| alias.is_some()).and_then(|pattern| pattern.captures(name));
            for (number, group) in groups.iter().flat_map(|groups| groups.iter()).enumerate().skip(1) {
                own_name = own_name.replace(&format!("\\{number}"), group.map_or("", |group| group.as_str()));
            }
            Ok((own, own_name))
        });
    each.collect::<Result<_>>().map(Some)
}

/// The columns that a call chooses, and its regular expression if it has one.
fn chosen<'a>(call: &Function, scope: &'a Scope) -> Result<(Vec<&'a Visible>, Option<Regex>)> {
    let all = scope.columns.iter().filter(|column| column.role != Role::MergedAway);
    let named = |name: &Ident| match scope.find(name) {
        Some(place) => Ok(&scope.columns[place]),
        None => plan_err!("{call} names {name}, but there is no such column"),
    };
    let text = |expr: &Expr| if let Expr::Value(text) = expr { text.value.clone().into_string() } else { None };
    let argument = match &call.args {
        FunctionArguments::List(list) if let [FunctionArg::Unnamed(argument)] = &list.args[..] => {
            Some(argument.clone())
        }
        _ => None,
    };
    match argument {
        Some(FunctionArgExpr::Wildcard) => Ok((all.collect(), None)),
        Some(FunctionArgExpr::WildcardWithOptions(mut options))
            if options.opt_replace.is_none() && options.opt_rename.is_none() && options.opt_ilike.is_none() =>
        {
            let excluded =
                excluded_names(&mut options).into_iter().map(|name| named(name)).collect::<Result<Vec<_>>>()?;
            Ok((all.filter(|column| excluded.iter().all(|other| other.name != column.name)).collect(), None))
        }
        Some(FunctionArgExpr::Expr(Expr::Array(list)))
            if let Some(names) = list.elem.iter().map(text).collect::<Option<Vec<_>>>() =>
        {
            let listed = names.into_iter().map(|name| named(&Ident::new(name))).collect::<Result<Vec<_>>>()?;
            Ok((all.filter(|column| listed.iter().any(|other| other.name == column.name)).collect(), None))
        }
        Some(FunctionArgExpr::Expr(pattern)) if let Some(pattern) = text(&pattern) => {
            let pattern = Regex::new(&pattern);
            let pattern =
                pattern.map_err(|_| plan_datafusion_err!("the text in {call} is not a regular expression"))?;
            let matching = all.filter(|column| column.name.as_ref().is_some_and(|name| pattern.is_match(name)));
            Ok((matching.collect(), Some(pattern)))
        }
        _ => plan_err!("COLUMNS takes *, * EXCLUDE (…), a list of names, or a regular expression such as '^l'"),
    }
}
