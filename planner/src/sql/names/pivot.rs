//! Writes out the columns of a `PIVOT` or an `UNPIVOT`, which `pivot_syntax` has made a marked `SELECT`.
//!
//! ```sql
//! PIVOT p ON class USING avg(sog) GROUP BY id
//! SELECT id, avg(sog) FILTER (WHERE class = 'A') AS "A", avg(sog) FILTER (WHERE class = 'B') AS "B" FROM p GROUP BY id
//! ```
//!
//! Without a list of values after `IN`, the columns depend on the data, so a query finds them while we plan.

use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, plan_err};
use datafusion::prelude::DataFrame;
use datafusion::sql::sqlparser::ast::{Array, Expr, GroupByExpr, Ident, Select, SelectItem, SetExpr, VisitMut};

use super::Binder;
use super::columns::repeated;
use super::scope::{Role, Scope};
use crate::blocking::block_on;
use crate::sql::pivot_syntax::{NAMED, PIVOT, UNPIVOT, UNPIVOT_ALL};
use crate::syntax_tree::{arguments_of, expression, name_of, query, query_over, quoted, text, visit_own_expressions};

const MOST_COLUMNS: usize = 1000;

/// The name of a new column, and the condition for the rows that count in it.
type Heading = (String, Expr);

impl Binder<'_> {
    /// Writes out a marked `SELECT`, and says whether its `FROM` has changed.
    pub(super) fn write_out_pivot(&mut self, select: &mut Select, scope: &Scope) -> Result<bool> {
        let Some(SelectItem::UnnamedExpr(Expr::Function(mark))) = select.projection.first() else { return Ok(false) };
        let (name, keys) = (name_of(mark), arguments_of(mark).unwrap_or_default());
        match name.as_str() {
            // Where a table could not be opened, planning it will say why.
            _ if scope.is_incomplete => Ok(false),
            PIVOT => self.pivot(select, keys, scope).map(|()| false),
            UNPIVOT | UNPIVOT_ALL => unpivot(select, keys, name == UNPIVOT_ALL, scope).map(|()| true),
            _ => Ok(false),
        }
    }

    fn pivot(&mut self, select: &mut Select, keys: Vec<Expr>, scope: &Scope) -> Result<()> {
        let mut headings = vec![(String::new(), expression("true", &[])?)];
        for (place, key) in keys.iter().enumerate() {
            let (of_key, separator) = (self.headings(key, select)?, if place == 0 { "" } else { "_" });
            if headings.len() * of_key.len() > MOST_COLUMNS {
                return plan_err!(
                    "PIVOT would make over {MOST_COLUMNS} columns. List the wanted values, as in ON k IN ('a', 'b')"
                );
            }
            let pairs =
                headings.iter().flat_map(|first| of_key.iter().map(move |second| (first.clone(), second.clone())));
            let pairs = pairs
                .map(|((a, first), (b, second))| Ok((a + separator + &b, expression("_1 AND _2", &[first, second])?)));
            headings = pairs.collect::<Result<_>>()?;
        }
        let groups = match &select.group_by {
            GroupByExpr::Expressions(groups, _) if !groups.is_empty() => groups.clone(),
            _ => unused_columns(&mut select.projection, scope)?,
        };
        let measures = select.projection.split_off(1);
        select.projection = groups.iter().cloned().map(SelectItem::UnnamedExpr).collect();
        select.group_by = GroupByExpr::Expressions(groups, vec![]);
        for (heading, condition) in headings {
            for measure in &measures {
                let (expr, name) = match measure {
                    SelectItem::ExprWithAlias { expr, alias } => (expr, format!("{heading}_{}", alias.value)),
                    SelectItem::UnnamedExpr(expr) if measures.len() > 1 => (expr, format!("{heading}_{expr}")),
                    SelectItem::UnnamedExpr(expr) => (expr, heading.clone()),
                    _ => return plan_err!("PIVOT needs an aggregate after USING, such as sum(x)"),
                };
                let expr = self.filtered(expr.clone(), &condition)?;
                select.projection.push(SelectItem::ExprWithAlias { expr, alias: quoted(&name) });
            }
        }
        Ok(())
    }

    /// A measure whose aggregates see only the rows that meet a condition.
    fn filtered(&self, mut measure: Expr, condition: &Expr) -> Result<Expr> {
        let mut has_aggregate = false;
        visit_own_expressions(&mut measure, &mut |part| {
            if let Expr::Function(call) = part
                && self.session.aggregate_functions().contains_key(&name_of(call))
            {
                let own = call.filter.take().map_or_else(|| expression("true", &[]), |own| Ok(*own))?;
                (call.filter, has_aggregate) =
                    (Some(Box::new(expression("_1 AND (_2)", &[condition.clone(), own])?)), true);
            }
            Ok(())
        })?;
        if has_aggregate {
            Ok(measure)
        } else {
            plan_err!("PIVOT needs an aggregate after USING, such as first({measure})")
        }
    }

    fn headings(&mut self, key: &Expr, select: &Select) -> Result<Vec<Heading>> {
        if let Expr::InList { expr: key, list, negated: false } = key {
            let heading = |value: &Expr| {
                let (value, name) = with_name(value);
                let name = name.unwrap_or_else(|| plain_text(&value));
                Ok((name, expression("(_1 IS NOT DISTINCT FROM _2)", &[(**key).clone(), value])?))
            };
            return list.iter().map(heading).collect();
        }
        let as_text = expression("CAST(_1 AS VARCHAR)", std::slice::from_ref(key))?;
        let pattern = format!(
            "SELECT _2 AS _wl_heading FROM t WHERE _1 IS NOT NULL GROUP BY 1 ORDER BY min(_1) LIMIT {}",
            MOST_COLUMNS + 1
        );
        let mut values = query(&pattern, &[key.clone(), as_text.clone()])?;
        if let SetExpr::Select(of_values) = values.body.as_mut() {
            of_values.from.clone_from(&select.from);
        }
        self.query(&mut values, None)?;
        let plan = self.planned(self.with_ctes(Box::new(values)))?;
        let batches = block_on(DataFrame::new(self.session.clone(), plan).collect())?;
        let rows = batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch.column(0), row)));
        rows.map(|(column, row)| {
            let name = array_value_to_string(column, row)?;
            let condition = expression("_1 = _2", &[as_text.clone(), text(&name)])?;
            Ok((name, condition))
        })
        .collect()
    }
}

/// A value or a column, and the name that `AS` gave it.
fn with_name(item: &Expr) -> (Expr, Option<String>) {
    match item {
        Expr::Function(call)
            if name_of(call) == NAMED
                && let Some([value, name]) = arguments_of(call).as_deref() =>
        {
            (value.clone(), Some(plain_text(name)))
        }
        _ => (item.clone(), None),
    }
}

fn plain_text(value: &Expr) -> String {
    let quoted = if let Expr::Value(value) = value { value.value.clone().into_string() } else { None };
    quoted.unwrap_or_else(|| value.to_string())
}

fn last_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Identifier(name) => Some(name),
        Expr::CompoundIdentifier(parts) => parts.last(),
        _ => None,
    }
}

/// The columns of `scope` that `node` does not name.
fn unused_columns(node: &mut impl VisitMut, scope: &Scope) -> Result<Vec<Expr>> {
    let mut used = Vec::new();
    visit_own_expressions(node, &mut |part| {
        used.extend(last_name(part).and_then(|name| scope.find(name)));
        Ok(())
    })?;
    let unused = scope
        .columns
        .iter()
        .enumerate()
        .filter(|(place, column)| !used.contains(place) && column.role != Role::MergedAway);
    Ok(unused.filter_map(|(_, column)| column.value()).collect())
}

/// The names and the values of the chosen columns become two lists, which are unnested side by side.
fn unpivot(select: &mut Select, chosen: Vec<Expr>, keeps_nulls: bool, scope: &Scope) -> Result<()> {
    let (mut names, mut values) = (Vec::new(), Vec::new());
    for (column, given) in chosen.iter().map(with_name) {
        let own = last_name(&column).and_then(|name| scope.columns[scope.find(name)?].name.clone());
        let name = given.or(own).unwrap_or_else(|| column.to_string());
        for (value, name) in repeated(&column, None, scope)?.unwrap_or(vec![(column, name)]) {
            names.push(text(&name));
            values.push(value);
        }
    }
    let [_, SelectItem::ExprWithAlias { alias: name, .. }, SelectItem::ExprWithAlias { alias: value, .. }] =
        &select.projection[..]
    else {
        return plan_err!("UNPIVOT makes two columns. Name them with INTO NAME k VALUE v");
    };
    let mut items: Vec<_> = unused_columns(&mut values, scope)?.into_iter().map(SelectItem::UnnamedExpr).collect();
    for (elem, alias) in [(names, name), (values, value)] {
        let expr = expression("unnest(_1)", &[Expr::Array(Array { elem, named: false })])?;
        items.push(SelectItem::ExprWithAlias { expr, alias: alias.clone() });
    }
    let mut unnested = query("SELECT 1", &[])?;
    if let SetExpr::Select(inner) = unnested.body.as_mut() {
        (inner.projection, inner.from) = (items, select.from.clone());
    }
    let pattern = if keeps_nulls { "SELECT * FROM _from" } else { "SELECT * FROM _from WHERE _1 IS NOT NULL" };
    if let SetExpr::Select(outer) = *query_over(pattern, &[Expr::Identifier(value.clone())], unnested)?.body {
        *select = *outer;
    }
    Ok(())
}
