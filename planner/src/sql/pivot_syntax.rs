//! Both ways to write `PIVOT` and `UNPIVOT`, as a `SELECT` whose first item is a mark. `names::pivot` then writes out its
//! columns.
//!
//! ```text
//! PIVOT p ON class USING avg(sog) GROUP BY id      →  FROM p SELECT "pivot on"(class), avg(sog) GROUP BY id
//! FROM p PIVOT (avg(sog) FOR class IN ('A'))       →  FROM (SELECT "pivot on"(class IN ('A')), avg(sog) FROM p)
//! UNPIVOT p ON lon, lat INTO NAME axis VALUE deg   →  FROM p SELECT "unpivot on"(lon, lat), 0 AS axis, 0 AS deg
//! ```

use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::ast::{
    Expr, ExprWithAlias, NullInclusion, PivotValueSource, SelectItem, SetExpr, TableFactor,
};

use super::dialect::call_with;
use super::shorthands::{Edit, Written, tokens_of};
use crate::syntax_tree::{derived, expression, query, text};

pub(super) const PIVOT: &str = "pivot on";
pub(super) const UNPIVOT: &str = "unpivot on";
/// Stands for `UNPIVOT INCLUDE NULLS`.
pub(super) const UNPIVOT_ALL: &str = "unpivot with nulls on";
/// A call of this name joins a value or a column to the name that `AS` gave it.
pub(super) const NAMED: &str = "named as";

impl Written {
    /// The edits for DuckDB's statement, if one starts at this place.
    pub(super) fn pivot(&self, at: usize) -> Option<Vec<Edit>> {
        // The standard's form follows a table, which may end with a bracket as a CTE does. It has no `ON` of its own.
        let starts_query =
            at == 0 || self.is(at - 1, "( AS") || self.is(at - 1, ")") && !self.is(at + 1, "( INCLUDE EXCLUDE");
        if !self.is(at, "PIVOT UNPIVOT") || !starts_query || self.is(at + 1, "ON JOIN LEFT INNER RIGHT FULL FROM , AS")
        {
            return None;
        }
        let first = |start: usize, words: &str| self.same_depth(start).find(|&place| self.is(place, words));
        let on = first(at, "ON")?;
        let end = first(on, "USING INTO GROUP ORDER LIMIT").unwrap_or_else(|| self.end(on));
        let mark = if self.is(at, "PIVOT") { PIVOT } else { UNPIVOT };
        let mut edits = vec![(at..at + 1, tokens_of("FROM")), (on..on + 1, tokens_of(&format!("SELECT \"{mark}\"(")))];
        edits.extend(match () {
            () if self.is(end, "USING") => vec![(end..end + 1, tokens_of("),"))],
            () if self.is(end, "INTO") && self.is(end + 1, "NAME") && self.is(end + 3, "VALUE VALUES") => {
                vec![(end..end + 2, tokens_of("), 0 AS")), (end + 3..end + 4, tokens_of(", 0 AS"))]
            }
            () if mark == PIVOT => vec![(end..end, tokens_of("), count(*) "))],
            () => vec![(end..end, tokens_of("), 0 AS name, 0 AS value "))],
        });
        Some(edits)
    }
}

/// Rewrites the standard's form, which follows a table in `FROM`.
pub(super) fn as_marked_query(table: &mut TableFactor) -> Result<()> {
    let named = |item: &ExprWithAlias| match &item.alias {
        Some(alias) => call_with(NAMED, vec![item.expr.clone(), text(&alias.value)]),
        None => item.expr.clone(),
    };
    let (source, alias, mark, rest) = match &*table {
        TableFactor::Pivot { table, aggregate_functions, value_column, value_source, default_on_null: None, alias }
            if let [key] = &value_column[..] =>
        {
            let key = match value_source {
                PivotValueSource::List(values) => Expr::InList {
                    expr: Box::new(key.clone()),
                    list: values.iter().map(named).collect(),
                    negated: false,
                },
                PivotValueSource::Any(order) if order.is_empty() => key.clone(),
                _ => return plan_err!("PIVOT takes a list of values after IN. Or write PIVOT t ON {key} USING …"),
            };
            let items = aggregate_functions.iter().cloned().map(|ExprWithAlias { expr, alias }| match alias {
                Some(alias) => SelectItem::ExprWithAlias { expr, alias },
                None => SelectItem::UnnamedExpr(expr),
            });
            (table, alias, call_with(PIVOT, vec![key]), items.collect())
        }
        TableFactor::Unpivot { table, value: Expr::Identifier(value), name, columns, null_inclusion, alias } => {
            let mark = if *null_inclusion == Some(NullInclusion::IncludeNulls) { UNPIVOT_ALL } else { UNPIVOT };
            let zero = expression("0", &[])?;
            let items =
                [name, value].map(|alias| SelectItem::ExprWithAlias { expr: zero.clone(), alias: alias.clone() });
            (table, alias, call_with(mark, columns.iter().map(named).collect()), items.to_vec())
        }
        _ => return Ok(()),
    };
    let mut marked = query("SELECT _1 FROM t", &[mark])?;
    if let SetExpr::Select(select) = marked.body.as_mut() {
        select.projection.extend(rest);
        select.from[0].relation = (**source).clone();
    }
    *table = derived(marked, alias.clone());
    Ok(())
}
