//! The clauses of a query, and the names of its results.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::ast::{
    ExcludeSelectItem, Expr, GroupByExpr, Ident, ObjectNamePart, OrderBy, OrderByExpr, OrderByKind, Query,
    RenameSelectItem, Select, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, SetQuantifier,
    WildcardAdditionalOptions, With,
};

use super::columns::write_out_columns;
use super::expressions::Results;
use super::from::{alias_of, with_new_names};
use super::scope::{Names, Role, Scope, Visible, find, respell, respell_among};
use super::{Binder, Ctes};
use crate::sql::dialect::call_with;
use crate::syntax_tree::{expression, holds, name_of, normalized, parser, query_over, quoted, text};

/// An alias of one of these cannot be written out again, since it would then have another value.
const RANDOM_FUNCTIONS: [&str; 4] = ["random", "rand", "uuid", "gen_random_uuid"];

impl Binder<'_> {
    /// Gives the names of the query's results, unless they depend on a table that could not be opened.
    pub(super) fn query(&mut self, query: &mut Query, outer: Option<&Scope>) -> Result<Option<Names>> {
        let depth = self.ctes.len();
        if let Some(with) = &mut query.with {
            self.with(with, outer)?;
        }
        let names = self.body(&mut query.body, &mut query.order_by, outer)?;
        self.ctes.truncate(depth);
        if let Some(OrderBy { kind, .. }) = &mut query.order_by
            && let (OrderByKind::All(options), Some(names)) = (&*kind, &names)
        {
            let place = |place: usize| {
                Ok(OrderByExpr { expr: expression(&place.to_string(), &[])?, options: *options, with_fill: None })
            };
            *kind = OrderByKind::Expressions((1..=names.len()).map(place).collect::<Result<_>>()?);
        }
        Ok(names.filter(|_| query.pipe_operators.is_empty()))
    }

    fn with(&mut self, with: &mut With, outer: Option<&Scope>) -> Result<()> {
        let place = self.ctes.len();
        self.ctes.push(Ctes { written: With { cte_tables: vec![], ..with.clone() }, names: vec![] });
        for cte in &mut with.cte_tables {
            let (name, renamed) = (normalized(&cte.alias.name), &mut cte.alias.columns);
            let mut rename = |names: Names| if renamed.is_empty() { names } else { with_new_names(names, renamed) };
            // A recursive term reads the CTE itself, whose names come from the first term.
            if let (true, SetExpr::SetOperation { left, .. }) = (with.recursive, cte.query.body.as_ref()) {
                let names = self.body(&mut left.clone(), &mut None, outer)?.map(&mut rename);
                self.ctes[place].names.push((name.clone(), names));
            }
            let names = self.query(&mut cte.query, outer)?.map(rename);
            self.ctes[place].names.push((name, names));
            self.ctes[place].written.cte_tables.push(cte.clone());
        }
        Ok(())
    }

    fn body(
        &mut self,
        body: &mut SetExpr,
        order: &mut Option<OrderBy>,
        outer: Option<&Scope>,
    ) -> Result<Option<Names>> {
        let names = match body {
            SetExpr::Select(select) => return self.select(select, order, outer),
            SetExpr::Query(query) => self.query(query, outer)?,
            SetExpr::SetOperation { left, right, set_quantifier, .. } => {
                let (first, second) = (self.body(left, &mut None, outer)?, self.body(right, &mut None, outer)?);
                match (set_quantifier, first.clone().zip(second)) {
                    (SetQuantifier::ByName | SetQuantifier::AllByName | SetQuantifier::DistinctByName, names) => {
                        names.map(|(first, second)| by_name(first, right, second)).transpose()?
                    }
                    _ => first,
                }
            }
            SetExpr::Values(values) => {
                self.expressions(values, &Scope::inside(outer), Results::Aliases(&[]))?;
                values
                    .rows
                    .first()
                    .map(|row| (1..=row.content.len()).map(|place| Some(format!("column{place}"))).collect())
            }
            _ => None,
        };
        self.expressions(order, &Scope::default(), Results::Known(&names.clone().unwrap_or_default()))?;
        Ok(names)
    }

    fn select(
        &mut self,
        select: &mut Select,
        order: &mut Option<OrderBy>,
        outer: Option<&Scope>,
    ) -> Result<Option<Names>> {
        let mut scope = self.from(&mut select.from, outer)?;
        if self.write_out_pivot(select, &scope)? {
            scope = self.from(&mut select.from, outer)?;
        }
        write_out_columns(select, &scope)?;
        self.write_out_structs(select, &scope);
        let (mut items, mut names, mut aliases) = (Vec::new(), Names::new(), Vec::new());
        let mut has_wildcard = false;
        for mut item in std::mem::take(&mut select.projection) {
            let written_name =
                if let SelectItem::UnnamedExpr(Expr::Identifier(name)) = &item { Some(name.clone()) } else { None };
            self.expressions(&mut item, &scope, Results::Aliases(&aliases))?;
            match &mut item {
                SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..) => {
                    has_wildcard = true;
                    items.extend(wildcard(item, &scope, &mut names)?);
                    continue;
                }
                SelectItem::ExprWithAlias { expr, alias } => {
                    names.push(Some(normalized(alias)));
                    aliases.extend((!is_random(expr)).then(|| (normalized(alias), expr.clone())));
                }
                SelectItem::UnnamedExpr(Expr::Identifier(name)) => names.push(Some(normalized(name))),
                SelectItem::UnnamedExpr(Expr::CompoundIdentifier(parts))
                    if parts.len() == 2 && scope.find_in(&parts[0], &parts[1]).is_some() =>
                {
                    names.push(Some(normalized(&parts[1])));
                }
                // The name stood for an alias or a merged column, and its result keeps it.
                SelectItem::UnnamedExpr(expr) if let Some(written) = &written_name => {
                    let name = scope.find(written).and_then(|place| scope.columns[place].name.clone());
                    let name = name.unwrap_or_else(|| normalized(written));
                    item = SelectItem::ExprWithAlias { expr: expr.clone(), alias: quoted(&name) };
                    names.push(Some(name));
                }
                _ => names.push(None),
            }
            items.push(item);
        }
        select.projection = items;
        self.expressions(&mut select.selection, &scope, Results::Aliases(&aliases))?;
        self.expressions(&mut select.group_by, &scope, Results::Known(&self.group_names(&aliases)))?;
        write_out_positions(select);
        self.expressions(&mut select.having, &scope, Results::Known(&names))?;
        self.expressions(&mut select.qualify, &scope, Results::Known(&names))?;
        self.expressions(&mut select.distinct, &scope, Results::Known(&names))?;
        self.expressions(order, &scope, Results::Known(&names))?;
        Ok(Some(names).filter(|_| !(has_wildcard && scope.is_incomplete)))
    }

    /// Writes `place.*` as the fields of `place`, where that is a column of structs and not a table.
    fn write_out_structs(&self, select: &mut Select, scope: &Scope) {
        let fields = |item: &SelectItem| {
            let SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), options) = item else {
                return None;
            };
            let [ObjectNamePart::Identifier(name)] = &name.0[..] else { return None };
            let is_plain = *options == WildcardAdditionalOptions::default() && scope.find_in(name, name).is_none();
            let column = scope.columns[scope.find(name).filter(|_| is_plain)?].value()?;
            let mut alone = crate::syntax_tree::query("SELECT _1", std::slice::from_ref(&column)).ok()?;
            if let SetExpr::Select(alone) = alone.body.as_mut() {
                alone.from.clone_from(&select.from);
            }
            let plan = self.planned(self.with_ctes(Box::new(alone))).ok()?;
            let DataType::Struct(fields) = plan.schema().field(0).data_type() else { return None };
            let items = fields.iter().map(|field| {
                let expr = call_with("get_field", vec![column.clone(), text(field.name())]);
                SelectItem::ExprWithAlias { expr, alias: quoted(field.name()) }
            });
            Some(items.collect())
        };
        select.projection =
            select.projection.iter().flat_map(|item| fields(item).unwrap_or(vec![item.clone()])).collect();
    }

    /// The aliases that `GROUP BY` may mean. One of an aggregate is passed over for a column of that name.
    fn group_names(&self, aliases: &[(String, Expr)]) -> Names {
        let aggregates = self.session.aggregate_functions();
        let groupable = aliases.iter().filter(|(_, expr)| !calls(expr, |name| aggregates.contains_key(name)));
        groupable.map(|(name, _)| Some(name.clone())).collect()
    }
}

/// The names of a union `BY NAME`. The `right` side's are respelt where they differ from the `first` side's only in case.
fn by_name(first: Names, right: &mut SetExpr, written: Names) -> Result<Names> {
    let as_in_first = |name: &Option<String>| {
        let place = find(&Ident::new(name.as_ref()?), first.iter().map(Option::as_deref));
        place
            .filter(|&place| !first.contains(name) && !written.contains(&first[place]))
            .map_or(name.clone(), |place| first[place].clone())
    };
    let second: Names = written.iter().map(as_in_first).collect();
    if second != written && second.iter().all(Option::is_some) {
        let mut side = *parser("SELECT 1")?.parse_query()?;
        *side.body = right.clone();
        let mut renamed = query_over("SELECT * FROM _from AS renamed", &[], side)?;
        if let SetExpr::Select(select) = renamed.body.as_mut()
            && let Some(Some(alias)) = alias_of(&mut select.from[0].relation)
        {
            with_new_names(second.clone(), &mut alias.columns);
        }
        *right = *renamed.body;
    }
    let added: Names = second.into_iter().filter(|name| !first.contains(name)).collect();
    Ok([first, added].concat())
}

/// DataFusion takes a number for a place in the select list only outside `ROLLUP`, `CUBE` and `GROUPING SETS`.
fn write_out_positions(select: &mut Select) {
    let GroupByExpr::Expressions(keys, _) = &mut select.group_by else { return };
    for key in keys {
        let (Expr::Rollup(sets) | Expr::Cube(sets) | Expr::GroupingSets(sets)) = key else { continue };
        for key in sets.iter_mut().flatten() {
            let item =
                key.to_string().parse::<usize>().ok().and_then(|place| select.projection.get(place.checked_sub(1)?));
            if let Some(SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. }) = item {
                *key = expr.clone();
            }
        }
    }
}

fn calls(expr: &Expr, is_wanted: impl Fn(&str) -> bool) -> bool {
    holds(expr, |part| matches!(part, Expr::Function(call) if is_wanted(&name_of(call))))
}

fn is_random(expr: &Expr) -> bool {
    calls(expr, |name| RANDOM_FUNCTIONS.contains(&name))
}

/// Respells the names in a `*`, and adds those of its columns to `names`. It is written out as a list where DataFusion
/// would not give the same columns.
fn wildcard(mut item: SelectItem, scope: &Scope, names: &mut Names) -> Result<Vec<SelectItem>> {
    let (covered, options): (Vec<Visible>, _) = match &mut item {
        SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(table), options) => {
            let Some(ObjectNamePart::Identifier(table)) = table.0.last_mut() else { return Ok(vec![item]) };
            respell_among(table, &scope.columns.iter().map(|column| column.table.clone()).collect());
            let of_table = scope.columns.iter().filter(|column| column.table == Some(normalized(table)));
            (of_table.map(|column| Visible { role: Role::Plain, ..column.clone() }).collect(), options)
        }
        SelectItem::Wildcard(options) => {
            (scope.columns.iter().filter(|column| column.role != Role::MergedAway).cloned().collect(), options)
        }
        _ => return Ok(vec![item]),
    };
    let all: Names = covered.iter().map(|column| column.name.clone()).collect();
    let mut excluded = Names::new();
    for name in excluded_names(options) {
        if !respell_among(name, &all) && !scope.is_incomplete {
            return plan_err!("* cannot leave out {name}, since there is no such column");
        }
        excluded.push(Some(normalized(name)));
    }
    let replaced = options.opt_replace.iter_mut().flat_map(|replace| &mut replace.items);
    let replaced: Vec<(String, Expr)> = replaced
        .filter_map(|item| {
            let name = all[find(&item.column_name, all.iter().map(Option::as_deref))?].clone()?;
            respell(&mut item.column_name, &name);
            // DataFusion compares this one name as it is written.
            item.column_name.value.clone_from(&name);
            Some((name, item.expr.clone()))
        })
        .collect();
    let kept: Vec<&Visible> =
        covered.iter().filter(|column| column.name.is_none() || !excluded.contains(&column.name)).collect();
    let renamed = new_names(options, &all)?;
    let new_name = |name: &String| renamed.iter().find(|(old, _)| old == name).map_or(name, |(_, new)| new).clone();
    names.extend(kept.iter().map(|column| column.name.as_ref().map(new_name)));
    if renamed.is_empty() && covered.iter().all(|column| column.role == Role::Plain) {
        return Ok(vec![item]);
    }
    let written_out = kept.into_iter().map(|column| {
        let (Some(name), Some(value)) = (&column.name, column.value()) else {
            return plan_err!(
                "* with RENAME or after USING needs a name for every column of the tables. Give each one an alias"
            );
        };
        Ok(match replaced.iter().find(|(replaced, _)| replaced == name).map_or(value, |(_, value)| value.clone()) {
            column @ Expr::CompoundIdentifier(_)
                if new_name(name) == *name && replaced.iter().all(|(replaced, _)| replaced != name) =>
            {
                SelectItem::UnnamedExpr(column)
            }
            expr => SelectItem::ExprWithAlias { expr, alias: quoted(&new_name(name)) },
        })
    });
    written_out.collect()
}

/// The old and the new name of each column in a `RENAME`.
fn new_names(options: &WildcardAdditionalOptions, all: &Names) -> Result<Vec<(String, String)>> {
    let pairs = match &options.opt_rename {
        Some(RenameSelectItem::Single(pair)) => std::slice::from_ref(pair),
        Some(RenameSelectItem::Multiple(pairs)) => pairs,
        None => &[],
    };
    let pairs = pairs.iter().map(|pair| {
        match find(&pair.ident, all.iter().map(Option::as_deref)).and_then(|place| all[place].clone()) {
            Some(old) => Ok((old, normalized(&pair.alias))),
            None => plan_err!("* cannot rename {}, since there is no such column", pair.ident),
        }
    });
    pairs.collect()
}

pub(super) fn excluded_names(options: &mut WildcardAdditionalOptions) -> Vec<&mut Ident> {
    let excluded = match &mut options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => std::slice::from_mut(name),
        Some(ExcludeSelectItem::Multiple(names)) => names,
        None => &mut [],
    };
    let excluded = excluded.iter_mut().filter_map(|name| match name.0.last_mut() {
        Some(ObjectNamePart::Identifier(name)) => Some(name),
        _ => None,
    });
    let excepted = options.opt_except.iter_mut();
    excluded
        .chain(excepted.flat_map(|list| std::iter::once(&mut list.first_element).chain(&mut list.additional_elements)))
        .collect()
}
