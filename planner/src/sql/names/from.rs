//! The tables and joins of a `FROM`, and the columns that they give.

use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::ast::{
    Expr, Ident, Join, JoinConstraint, JoinOperator, ObjectName, SetExpr, TableAlias, TableAliasColumnDef, TableFactor,
    TableWithJoins,
};

use super::Binder;
use super::expressions::Results;
use super::scope::{Names, Role, Scope, Visible};
use crate::syntax_tree::{expression, normalized, quoted};

impl Binder<'_> {
    pub(super) fn from<'a>(&mut self, from: &mut [TableWithJoins], outer: Option<&'a Scope<'a>>) -> Result<Scope<'a>> {
        let mut scope = Scope::inside(outer);
        let is_alone = matches!(from, [only] if only.joins.is_empty());
        for tables in from {
            self.joined(tables, &mut scope, is_alone)?;
        }
        Ok(scope)
    }

    fn joined(&mut self, tables: &mut TableWithJoins, scope: &mut Scope, is_alone: bool) -> Result<()> {
        let left_start = scope.columns.len();
        self.table(&mut tables.relation, scope, is_alone)?;
        for join in &mut tables.joins {
            let right_start = scope.columns.len();
            self.table(&mut join.relation, scope, false)?;
            self.expressions(&mut join.join_operator, scope, Results::Aliases(&[]))?;
            if !scope.is_incomplete {
                write_out_using(join, &mut scope.columns[left_start..], right_start - left_start)?;
            }
            match join.join_operator {
                JoinOperator::LeftSemi(_) | JoinOperator::LeftAnti(_) => scope.columns.truncate(right_start),
                JoinOperator::RightSemi(_) | JoinOperator::RightAnti(_) => {
                    drop(scope.columns.drain(left_start..right_start))
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds the columns of one table to `scope`.
    fn table(&mut self, table: &mut TableFactor, scope: &mut Scope, is_alone: bool) -> Result<()> {
        self.name_columns_as_used(table);
        self.respell_table(table);
        let (mut own_name, mut names) = (None, None);
        match table {
            TableFactor::NestedJoin { table_with_joins, alias: None } => {
                return self.joined(table_with_joins, scope, false);
            }
            TableFactor::NestedJoin { table_with_joins, .. } => {
                let inner = self.from(std::slice::from_mut(table_with_joins), scope.outer)?;
                names = Some(inner.columns.into_iter().map(|column| column.name).collect());
            }
            TableFactor::Derived { lateral, subquery, .. } => {
                names = self.query(subquery, if *lateral { Some(scope) } else { scope.outer })?;
            }
            TableFactor::UNNEST { array_exprs, .. } => {
                self.expressions(array_exprs, scope, Results::Aliases(&[]))?;
                names = Some(vec![None; array_exprs.len()]);
            }
            TableFactor::Table { name, args, .. } => {
                own_name = name.0.last().and_then(|part| part.as_ident()).cloned();
                match (args, &own_name) {
                    (Some(call), _) => self.expressions(&mut call.args, &Scope::default(), Results::Aliases(&[]))?,
                    (None, Some(word)) if name.0.len() == 1 => names = self.cte(&normalized(word)),
                    _ => {}
                }
            }
            _ => {}
        }
        let names = match names {
            Some(names) if names.iter().all(Option::is_some) => Some(names),
            partly_known => self.planned_names(table).or(partly_known),
        };
        let name = self.name_table(table, own_name, scope, is_alone);
        let renamed = alias_of(table).and_then(|alias| alias.as_mut()).map(|alias| &mut alias.columns);
        let names = match (names, renamed) {
            (Some(names), Some(renamed)) if !renamed.is_empty() => Some(with_new_names(names, renamed)),
            (names, _) => names,
        };
        scope.is_incomplete |= names.is_none();
        let columns = names.into_iter().flatten();
        scope.columns.extend(columns.map(|column| Visible { table: name.clone(), name: column, role: Role::Plain }));
        Ok(())
    }

    /// Gives the columns of a series, an `unnest` or `VALUES` the names that DuckDB or PostgreSQL has for them, where the
    /// statement uses those. DuckDB calls the one column of a function by the function's name, and PostgreSQL by its alias.
    fn name_columns_as_used(&self, table: &mut TableFactor) {
        let (own, width) = match &*table {
            TableFactor::UNNEST { array_exprs, .. } if array_exprs.len() == 1 => ("unnest".to_string(), None),
            TableFactor::Table { name, args: Some(_), .. } if !self.words.contains("value") => {
                (name.to_string().to_lowercase(), None)
            }
            TableFactor::Derived { subquery, .. } => match subquery.body.as_ref() {
                SetExpr::Values(values) => ("values".to_string(), values.rows.first().map(|row| row.content.len())),
                _ => return,
            },
            _ => return,
        };
        let Some(alias) =
            alias_of(table).filter(|_| ["unnest", "generate_series", "range", "values"].contains(&own.as_str()))
        else {
            return;
        };
        let name = alias.as_ref().map_or(own.clone(), |alias| normalized(&alias.name));
        let columns: Vec<String> = match width {
            Some(width) => (0..width).map(|place| format!("col{place}")).collect(),
            None => vec![if self.words.contains(&own) { own } else { name.clone() }],
        };
        if columns.iter().any(|column| self.words.contains(column)) {
            let alias =
                alias.get_or_insert(TableAlias { explicit: true, name: quoted(&name), columns: vec![], at: None });
            if alias.columns.is_empty() {
                with_new_names(columns.into_iter().map(Some).collect(), &mut alias.columns);
            }
        }
    }

    /// Where there is no table of that name, `ais.csv` and `"ais.csv"` are files, and DuckDB's `main.t` is `t`.
    fn respell_table(&self, table: &mut TableFactor) {
        const ENDINGS: [&str; 8] = ["csv", "tsv", "parquet", "json", "ndjson", "gz", "zst", "zip"];
        let TableFactor::Table { name, args: None, .. } = &*table else { return };
        let parts: Vec<&Ident> = name.0.iter().filter_map(|part| part.as_ident()).collect();
        let path = parts.iter().map(|part| part.value.as_str()).collect::<Vec<_>>().join(".");
        let meant = match parts[..] {
            [only] if only.quote_style == Some('\'') || self.cte(&normalized(only)).is_some() => return,
            [schema, own] if normalized(schema) == "main" => own.clone(),
            _ if path.rsplit_once('.').is_some_and(|(_, ending)| ENDINGS.contains(&ending)) => {
                Ident::with_quote('\'', path)
            }
            _ => return,
        };
        if self.planned_names(table).is_none()
            && let TableFactor::Table { name, .. } = table
        {
            *name = vec![meant].into();
        }
    }

    /// The name that qualifies a table's columns. A call goes by its function and a file by its stem, where the statement
    /// asks for that. A table that has no name gets one if it must be told from others.
    fn name_table(
        &self,
        table: &mut TableFactor,
        own_name: Option<Ident>,
        scope: &Scope,
        is_alone: bool,
    ) -> Option<String> {
        let is_call = matches!(table, TableFactor::Table { args: Some(_), .. });
        let alias = alias_of(table)?;
        if let Some(alias) = alias {
            return Some(normalized(&alias.name));
        }
        let usual = match &own_name {
            Some(path) if path.quote_style == Some('\'') => {
                let stem = path.value.rsplit('/').find(|part| !part.is_empty())?.split('.').next()?.to_lowercase();
                // A file's table is named by its path, unless that is a URL with a signature, which is kept out of names.
                if !self.qualifiers.contains(&stem) && !path.value.contains('?') {
                    return Some(path.value.clone());
                }
                stem
            }
            Some(function) if is_call => normalized(function),
            Some(name) => return Some(normalized(name)),
            None => "subquery".to_string(),
        };
        if !self.qualifiers.contains(&usual) && (is_alone || !self.may_name_tables) {
            return None;
        }
        let names = std::iter::once(usual.clone()).chain((2..).map(|number| format!("{usual}_{number}")));
        let name = { names }.find(|name| scope.columns.iter().all(|column| column.table.as_ref() != Some(name)))?;
        *alias = Some(TableAlias { explicit: true, name: quoted(&name), columns: vec![], at: None });
        Some(name)
    }
}

pub(super) fn alias_of(table: &mut TableFactor) -> Option<&mut Option<TableAlias>> {
    use TableFactor::{Derived, Function, NestedJoin, Table, UNNEST};
    match table {
        Table { alias, .. }
        | Derived { alias, .. }
        | Function { alias, .. }
        | UNNEST { alias, .. }
        | NestedJoin { alias, .. } => Some(alias),
        _ => None,
    }
}

/// An alias may rename only the first columns. DataFusion wants all, so the others are added to it.
pub(super) fn with_new_names(names: Names, renamed: &mut Vec<TableAliasColumnDef>) -> Names {
    let rest = names.into_iter().skip(renamed.len()).map_while(|name| name);
    renamed.extend(rest.map(|name| TableAliasColumnDef { name: quoted(&name), data_type: None }));
    renamed.iter().map(|column| Some(normalized(&column.name))).collect()
}

/// Writes `USING` and `NATURAL` as `ON`. DataFusion cannot match two spellings, and where one side has no row it may take
/// the merged column from that side.
fn write_out_using(join: &mut Join, columns: &mut [Visible], left_width: usize) -> Result<()> {
    use JoinOperator::{
        FullOuter, Inner, Left, LeftAnti, LeftOuter, LeftSemi, Right, RightAnti, RightOuter, RightSemi,
    };
    let is_inner = matches!(join.join_operator, JoinOperator::Join(_) | Inner(_)) && !join.global;
    let (constraint, merged) = match &mut join.join_operator {
        JoinOperator::Join(on) | Inner(on) | Left(on) | LeftOuter(on) | LeftSemi(on) | LeftAnti(on) => (on, "_1"),
        Right(on) | RightOuter(on) => (on, "_2"),
        FullOuter(on) => (on, "coalesce(_1, _2)"),
        RightSemi(on) | RightAnti(on) => (on, ""),
        _ => return Ok(()),
    };
    let side = |columns: &[Visible]| Scope { columns: columns.to_vec(), ..Scope::default() };
    let (left, right) = (side(&columns[..left_width]), side(&columns[left_width..]));
    let keys: Vec<Ident> = match constraint {
        JoinConstraint::Using(names) => {
            names.iter().filter_map(|ObjectName(parts)| parts.last()?.as_ident().cloned()).collect()
        }
        JoinConstraint::Natural => {
            let names = right.columns.iter().filter_map(|column| column.name.as_deref());
            let in_any_case =
                |name| [quoted(name), Ident::new(name)].into_iter().find(|name| left.find(name).is_some());
            names.filter_map(in_any_case).collect()
        }
        _ => return Ok(()),
    };
    let mut conditions = Vec::new();
    for (number, key) in keys.iter().enumerate() {
        let (Some(in_left), Some(in_right)) = (left.find(key), right.find(key)) else {
            let side = if left.find(key).is_none() { "left" } else { "right" };
            return plan_err!(
                "USING ({key}): the {side} side of the join has no such column. Write ON a.x = b.y instead"
            );
        };
        let values: Vec<Expr> =
            [&left.columns[in_left], &right.columns[in_right]].iter().filter_map(|side| side.value()).collect();
        // An ASOF join, which is marked as global, takes its last key for the time.
        let is_time = join.global && number + 1 == keys.len();
        conditions.push(expression(if is_time { "_1 >= _2" } else { "_1 = _2" }, &values)?);
        if !merged.is_empty() {
            let (mut kept, mut hidden) = (in_left, left_width + in_right);
            // DataFusion keeps the column that sorts first. In an inner join that is harmless, and programs rely on it.
            if is_inner && columns[kept].name == columns[hidden].name && columns[hidden].table < columns[kept].table {
                (kept, hidden) = (hidden, kept);
            }
            columns[kept].role = Role::Merged(Box::new(expression(merged, &values)?));
            columns[hidden].role = Role::MergedAway;
        }
    }
    let all =
        conditions.into_iter().try_fold(expression("true", &[])?, |all, next| expression("_1 AND _2", &[all, next]))?;
    *constraint = JoinConstraint::On(all);
    Ok(())
}
