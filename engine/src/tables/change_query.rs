//! `DELETE`, `UPDATE` and `TRUNCATE` as a query for the rows that they match.
//!
//! ```sql
//! UPDATE ais AS a SET sog = NULL WHERE a.sog > 100
//!
//! SELECT a._wl_row, a.id AS _wl_new_id, NULL AS _wl_new_sog FROM _wl_target('…') AS a WHERE a.sog > 100
//! ```
//!
//! DataFusion's own plan of these statements hands a table only its simple filters, without subqueries or joins.

use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::{Result, internal_err, not_impl_err, plan_datafusion_err, plan_err};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, Assignment, AssignmentTarget, Expr, FromTable, FunctionArg, FunctionArguments, Ident, ObjectName, Query,
    SelectItem, SetExpr, TableAlias, TableFactor, TableFunctionArgs, TableWithJoins, UpdateTableFromKind, Value,
};
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::sql;
use wakeline_udfs::types::Type;

/// The function in `FROM` that stands for the table, with the address of each row.
pub(crate) const TARGET: &str = "_wl_target";
/// In the query, the new value of a column has this before its name, so that it never hides the old one.
pub(crate) const NEW: &str = "_wl_new_";

/// What the query needs to know of the table to change.
pub(crate) struct Target {
    /// The text that [`TARGET`] is called with.
    pub argument: String,
    /// The added columns that tell where a row is.
    pub address: &'static [&'static str],
    /// The columns that `SET` may name.
    pub visible: SchemaRef,
    /// The columns of an updated row.
    pub carried: Vec<String>,
    /// The columns whose default is not NULL.
    pub with_default: Vec<String>,
}

/// What the three statements have in common.
pub(crate) struct Clauses {
    with: Option<ast::With>,
    /// The table to change, then those of `USING` or `FROM`.
    tables: Vec<TableWithJoins>,
    assignments: Option<Vec<Assignment>>,
    condition: Option<Expr>,
    /// The first clause that we do not take.
    refused: Option<&'static str>,
}

impl Clauses {
    /// `None` for any other statement.
    pub fn of(statement: &ast::Statement) -> Result<Option<Self>> {
        let first = |clauses: &[(bool, &'static str)]| clauses.iter().find(|(has, _)| *has).map(|(_, name)| *name);
        Ok(Some(match statement {
            ast::Statement::Query(query) => {
                let (SetExpr::Delete(inner) | SetExpr::Update(inner)) = query.body.as_ref() else { return Ok(None) };
                return Ok(Self::of(inner)?.map(|clauses| Self { with: query.with.clone(), ..clauses }));
            }
            ast::Statement::Delete(delete) => {
                let (FromTable::WithFromKeyword(from) | FromTable::WithoutKeyword(from)) = &delete.from;
                let has_join = from.iter().any(|table| !table.joins.is_empty());
                Self {
                    with: None,
                    tables: from.iter().chain(delete.using.iter().flatten()).cloned().collect(),
                    assignments: None,
                    condition: delete.selection.clone(),
                    refused: first(&[
                        (from.len() > 1 || has_join || !delete.tables.is_empty(), "a second table before USING"),
                        (delete.returning.is_some() || delete.output.is_some(), "RETURNING or OUTPUT"),
                        (delete.limit.is_some() || !delete.order_by.is_empty(), "ORDER BY or LIMIT"),
                    ]),
                }
            }
            ast::Statement::Update(update) => {
                let others = update.from.iter().flat_map(|from| {
                    let (UpdateTableFromKind::BeforeSet(tables) | UpdateTableFromKind::AfterSet(tables)) = from;
                    tables
                });
                Self {
                    with: None,
                    tables: [&update.table].into_iter().chain(others).cloned().collect(),
                    assignments: Some(update.assignments.clone()),
                    condition: update.selection.clone(),
                    refused: first(&[
                        (!update.table.joins.is_empty(), "a second table before SET"),
                        (update.returning.is_some() || update.output.is_some(), "RETURNING or OUTPUT"),
                        (update.limit.is_some() || !update.order_by.is_empty(), "ORDER BY or LIMIT"),
                        (update.or.is_some(), "UPDATE OR"),
                    ]),
                }
            }
            ast::Statement::Truncate(truncate) => {
                let Some(target) = truncate.table_names.first() else { return Ok(None) };
                let mut tables = select_of(&mut *template("SELECT 1 FROM t")?)?.from.clone();
                if let TableFactor::Table { name, .. } = &mut tables[0].relation {
                    name.clone_from(&target.name);
                }
                let refused = first(&[
                    (truncate.table_names.len() > 1, "a second table in TRUNCATE"),
                    (truncate.partitions.is_some() || truncate.on_cluster.is_some(), "PARTITION or ON CLUSTER"),
                ]);
                Self { with: None, tables, assignments: None, condition: None, refused }
            }
            _ => return Ok(None),
        }))
    }

    /// The name of the table to change, and whether it is a call.
    pub fn table(&self) -> Option<(&ObjectName, bool)> {
        match &self.tables.first()?.relation {
            TableFactor::Table { name, args, .. } => Some((name, args.is_some())),
            _ => None,
        }
    }

    pub fn is_update(&self) -> bool {
        self.assignments.is_some()
    }

    /// The query for the address of each row that matches, and for an `UPDATE` its new values.
    pub fn query(mut self, target: &Target) -> Result<Box<Query>> {
        if let Some(clause) = self.refused {
            return not_impl_err!(
                "{clause} in a change to a table. Choose the rows by WHERE, which may hold a subquery"
            );
        }
        let alias = aim_at(&mut self.tables[0].relation, target.argument.clone())?;
        let old = |name: &str| Expr::CompoundIdentifier(vec![alias.clone(), Ident::with_quote('"', name)]);
        let mut columns: Vec<_> = target.address.iter().map(|name| SelectItem::UnnamedExpr(old(name))).collect();
        if let Some(assignments) = self.assignments {
            let assigned = assigned(assignments, &alias, target)?;
            for name in &target.carried {
                let value = assigned.iter().find(|(column, _)| column.name() == name);
                let expr = value.map_or_else(|| old(name), |(_, value)| value.clone());
                let alias = Ident::with_quote('"', format!("{NEW}{name}"));
                columns.push(SelectItem::ExprWithAlias { expr, alias });
            }
        }
        let mut query = template("SELECT 1")?;
        query.with = self.with;
        let select = select_of(&mut query)?;
        (select.projection, select.from, select.selection) = (columns, self.tables, self.condition);
        Ok(query)
    }
}

/// Turns the name of the table into a call of [`TARGET`]. It gives the name by which its columns are qualified.
fn aim_at(relation: &mut TableFactor, argument: String) -> Result<Ident> {
    let TableFactor::Table { name, alias, args, version: None, sample: None, partitions, .. } = relation else {
        return not_impl_err!("a sample or a version of a table cannot change. Choose the rows by WHERE");
    };
    if !partitions.is_empty() || alias.as_ref().is_some_and(|alias| !alias.columns.is_empty()) {
        return not_impl_err!("a list of partitions or columns after the name of a table. Leave it out");
    }
    let mut known_as = alias.take().map(|alias| alias.name).or(idents(name).pop()).unwrap_or(Ident::new(TARGET));
    known_as.quote_style = known_as.quote_style.map(|_| '"');
    let path = FunctionArg::Unnamed(Expr::value(Value::SingleQuotedString(argument)).into());
    *name = vec![Ident::new(TARGET)].into();
    *args = Some(TableFunctionArgs { args: vec![path], settings: None });
    *alias = Some(TableAlias { explicit: true, name: known_as.clone(), columns: Vec::new(), at: None });
    Ok(known_as)
}

/// Each column that `SET` names, with its new value.
fn assigned<'a>(assignments: Vec<Assignment>, alias: &Ident, target: &'a Target) -> Result<Vec<(&'a Field, Expr)>> {
    let (columns, with_default) = (&target.visible, &target.with_default);
    let mut assigned: Vec<(&Field, Expr)> = Vec::new();
    for Assignment { target, value } in assignments {
        let pairs = match (target, value) {
            (AssignmentTarget::ColumnName(name), value) => vec![(name, value)],
            (AssignmentTarget::Tuple(names), Expr::Tuple(values)) if names.len() == values.len() => {
                names.into_iter().zip(values).collect()
            }
            (target, _) => return plan_err!("SET {target} needs a list of as many values. Or set each by itself"),
        };
        for (name, value) in pairs {
            let field = column_named(&name, alias, columns)?;
            if assigned.iter().any(|(earlier, _)| earlier.name() == field.name()) {
                return plan_err!("SET names the column {} twice. Remove one", field.name());
            }
            assigned.push((field, as_own_type(value, field, with_default.contains(field.name()))?));
        }
    }
    Ok(assigned)
}

fn column_named<'a>(name: &ObjectName, alias: &Ident, columns: &'a Schema) -> Result<&'a Field> {
    let column = match idents(name).as_slice() {
        [column] => column.value.clone(),
        [table, column] if table.value.eq_ignore_ascii_case(&alias.value) => column.value.clone(),
        _ => return plan_err!("SET {name} does not name a column of the table. Set the whole column"),
    };
    find_column(columns, &column).ok_or_else(|| {
        let names = || columns.fields().iter().map(|field| field.name().as_str());
        let (hint, all) = (did_you_mean(&column, names()), names().collect::<Vec<_>>().join(", "));
        plan_datafusion_err!("SET names {column}, which is not a column of the table.{hint} Its columns are: {all}")
    })
}

/// Text for a column of one of our types is read as that type, as in `INSERT`.
fn as_own_type(value: Expr, column: &Field, has_default: bool) -> Result<Expr> {
    if matches!(&value, Expr::Identifier(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("default"))
    {
        return match has_default {
            true => not_impl_err!("SET {} = DEFAULT. Write the value itself", column.name()),
            false => Ok(Expr::value(Value::Null)),
        };
    }
    let is_text = matches!(&value, Expr::Value(text) if text.value.clone().into_string().is_some());
    let Some(own) = Type::of(column.data_type()).filter(|_| is_text) else { return Ok(value) };
    let mut query = template(&format!("SELECT {}(NULL)", own.name()))?;
    match select_of(&mut query)?.projection.pop() {
        Some(SelectItem::UnnamedExpr(Expr::Function(mut call))) => {
            if let FunctionArguments::List(list) = &mut call.args {
                list.args = vec![FunctionArg::Unnamed(value.into())];
            }
            Ok(Expr::Function(call))
        }
        _ => internal_err!("{} is not a function", own.name()),
    }
}

pub(crate) fn idents(name: &ObjectName) -> Vec<Ident> {
    name.0.iter().filter_map(|part| part.as_ident().cloned()).collect()
}

/// A query to fill in, which spares us the many fields of its syntax tree.
pub(crate) fn template(sql: &str) -> Result<Box<Query>> {
    if let Some(Statement::Statement(statement)) = sql::parse(sql)?.pop()
        && let ast::Statement::Query(query) = *statement
    {
        return Ok(query);
    }
    internal_err!("{sql} is not a query")
}

pub(crate) fn select_of(query: &mut Query) -> Result<&mut ast::Select> {
    match query.body.as_mut() {
        SetExpr::Select(select) => Ok(select),
        _ => internal_err!("a template is not a SELECT"),
    }
}

/// The column of exactly this name, else one that differs only in case.
pub(crate) fn find_column<'a>(columns: &'a Schema, name: &str) -> Option<&'a Field> {
    let in_any_case = || columns.fields().iter().find(|field| field.name().to_lowercase() == name.to_lowercase());
    columns.field_with_name(name).ok().or_else(|| in_any_case().map(AsRef::as_ref))
}
