//! Rewrites a change to a stored table as a `COPY` of the rows that it matches.
//!
//! ```sql
//! UPDATE ais AS a SET sog = NULL WHERE a.sog > 100
//!
//! COPY (SELECT a._wl_file, a._wl_row, a.id AS _wl_new_id, NULL AS _wl_new_sog
//!       FROM _wl_target('fleet/ais') AS a WHERE a.sog > 100)
//! TO 'fleet/ais' STORED AS WAKELINE OPTIONS (_wl_change 'update')
//! ```
//!
//! DataFusion's own plan of these statements hands a table only its simple filters, without subqueries or joins.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::{Result, TableReference, internal_err, not_impl_err, plan_datafusion_err, plan_err};
use datafusion::datasource::provider_as_source;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::logical_expr::LogicalPlanBuilder;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::{CopyToSource, CopyToStatement, Statement};
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{
    self, Assignment, AssignmentTarget, Expr, FromTable, FunctionArg, FunctionArgExpr, FunctionArguments, Ident,
    ObjectName, Query, SelectItem, SetExpr, TableAlias, TableFactor, TableFunctionArgs, TableWithJoins,
    UpdateTableFromKind, Value,
};
use wakeline_kernels::suggest::did_you_mean;
use wakeline_planner::relation::block_on;
use wakeline_planner::syntax;
use wakeline_udfs::types::Type;

use super::{DELETE, NEW, OPTION, UPDATE, carried_columns};
use crate::files::Folder;
use crate::tables::layout::find;
use crate::tables::log::Snapshot;
use crate::tables::numbered::{FILE, ROW};
use crate::tables::provider::StoredTable;
use crate::tables::read_table;

/// The function in `FROM` that stands for the table, with the address of each row.
const TARGET: &str = "_wl_target";

/// Rewrites a `DELETE`, `UPDATE` or `TRUNCATE` of a stored table, and leaves any other statement as it is.
pub(crate) async fn rewrite_change(ctx: &SessionContext, mut statement: &mut Statement) -> Result<()> {
    while let Statement::Explain(explain) = statement {
        statement = &mut explain.statement;
    }
    let Statement::Statement(written) = statement else { return Ok(()) };
    let Some(clauses) = Clauses::of(written)? else { return Ok(()) };
    let Some(table) = clauses.stored_table(ctx).await? else { return Ok(()) };
    let kind = if clauses.assignments.is_some() { UPDATE } else { DELETE };
    *statement = Statement::CopyTo(CopyToStatement {
        source: CopyToSource::Query(clauses.query(&table)?),
        target: table.folder.name(),
        partitioned_by: Vec::new(),
        stored_as: Some("WAKELINE".into()),
        options: vec![(OPTION.into(), Value::SingleQuotedString(kind.into()))],
    });
    Ok(())
}

/// What the three statements have in common.
struct Clauses {
    with: Option<ast::With>,
    /// The table to change, then those of `USING` or `FROM`.
    tables: Vec<TableWithJoins>,
    assignments: Option<Vec<Assignment>>,
    condition: Option<Expr>,
    /// The first clause that a stored table does not take.
    refused: Option<&'static str>,
}

impl Clauses {
    fn of(statement: &ast::Statement) -> Result<Option<Self>> {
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

    /// The newest version of the table to change, if it is named by its path or is a stored one.
    async fn stored_table(&self, ctx: &SessionContext) -> Result<Option<Arc<Snapshot>>> {
        let Some(TableFactor::Table { name, args, .. }) = self.tables.first().map(|table| &table.relation) else {
            return Ok(None);
        };
        if args.is_some() {
            return match name.to_string().eq_ignore_ascii_case(read_table::NAME) {
                true => plan_err!("only the newest version of a table can change. Name the table, or quote its path"),
                false => Ok(None),
            };
        }
        let normalizes = ctx.copied_config().options().sql_parser.enable_ident_normalization;
        let Ok(reference) = object_name_to_table_reference(name.clone(), normalizes) else { return Ok(None) };
        let (folder, known) = match (ctx.table_provider(reference).await, idents(name).as_slice()) {
            (Ok(table), _) => match table.downcast_ref::<StoredTable>() {
                Some(table) => (table.opened.folder.clone(), Some(Arc::clone(&table.opened))),
                None => return Ok(None),
            },
            (Err(_), [path]) if path.quote_style == Some('\'') => (Folder::at(&ctx.runtime_env(), &path.value)?, None),
            (Err(_), _) => return Ok(None),
        };
        Snapshot::required(&folder, known).await.map(Some)
    }

    fn query(mut self, table: &Snapshot) -> Result<Box<Query>> {
        if let Some(clause) = self.refused {
            return not_impl_err!(
                "{clause} in a change to a stored table. Choose the rows by WHERE, which may hold a subquery"
            );
        }
        let alias = aim_at(&mut self.tables[0].relation, &table.folder)?;
        let old = |name: &str| Expr::CompoundIdentifier(vec![alias.clone(), Ident::with_quote('"', name)]);
        let mut columns = vec![SelectItem::UnnamedExpr(old(FILE)), SelectItem::UnnamedExpr(old(ROW))];
        if let Some(assignments) = self.assignments {
            let visible = table.layout.visible();
            let assigned = assigned(assignments, &alias, &visible)?;
            for name in carried_columns(&table.layout) {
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
fn aim_at(relation: &mut TableFactor, folder: &Folder) -> Result<Ident> {
    let TableFactor::Table { name, alias, args, version: None, sample: None, partitions, .. } = relation else {
        return not_impl_err!("a sample or a version of a stored table cannot change. Choose the rows by WHERE");
    };
    if !partitions.is_empty() || alias.as_ref().is_some_and(|alias| !alias.columns.is_empty()) {
        return not_impl_err!("a list of partitions or columns after the name of a stored table. Leave it out");
    }
    let mut known_as = alias.take().map(|alias| alias.name).or(idents(name).pop()).unwrap_or(Ident::new(TARGET));
    known_as.quote_style = known_as.quote_style.map(|_| '"');
    let path = FunctionArg::Unnamed(Expr::value(Value::SingleQuotedString(folder.name())).into());
    *name = vec![Ident::new(TARGET)].into();
    *args = Some(TableFunctionArgs { args: vec![path], settings: None });
    *alias = Some(TableAlias { explicit: true, name: known_as.clone(), columns: Vec::new(), at: None });
    Ok(known_as)
}

/// Each column that `SET` names, with its new value.
fn assigned<'a>(assignments: Vec<Assignment>, alias: &Ident, columns: &'a Schema) -> Result<Vec<(&'a Field, Expr)>> {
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
            assigned.push((field, as_own_type(value, field)?));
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
    find(columns, &column).ok_or_else(|| {
        let names = || columns.fields().iter().map(|field| field.name().as_str());
        let (hint, all) = (did_you_mean(&column, names()), names().collect::<Vec<_>>().join(", "));
        plan_datafusion_err!("SET names {column}, which is not a column of the table.{hint} Its columns are: {all}")
    })
}

/// Text for a column of one of our types is read as that type, as in `INSERT`. A column's default is NULL.
fn as_own_type(value: Expr, column: &Field) -> Result<Expr> {
    if matches!(&value, Expr::Identifier(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("default"))
    {
        return Ok(Expr::value(Value::Null));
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

fn idents(name: &ObjectName) -> Vec<Ident> {
    name.0.iter().filter_map(|part| part.as_ident().cloned()).collect()
}

/// A query to fill in, which spares us the many fields of its syntax tree.
fn template(sql: &str) -> Result<Box<Query>> {
    if let Some(Statement::Statement(statement)) = syntax::parse(sql)?.pop()
        && let ast::Statement::Query(query) = *statement
    {
        return Ok(query);
    }
    internal_err!("{sql} is not a query")
}

fn select_of(query: &mut Query) -> Result<&mut ast::Select> {
    match query.body.as_mut() {
        SetExpr::Select(select) => Ok(select),
        _ => internal_err!("a template is not a SELECT"),
    }
}

/// Plans the calls of [`TARGET`].
#[derive(Debug)]
pub(in crate::tables) struct TargetPlanner(pub Arc<RuntimeEnv>);

impl RelationPlanner for TargetPlanner {
    fn plan_relation(&self, relation: TableFactor, _: &mut dyn RelationPlannerContext) -> Result<RelationPlanning> {
        if let TableFactor::Table { name, alias, args: Some(call), .. } = &relation
            && name.to_string() == TARGET
            && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(Expr::Value(path)))] = call.args.as_slice()
            && let Value::SingleQuotedString(path) = &path.value
        {
            let opened = block_on(Snapshot::required(&Folder::at(&self.0, path)?, None))?;
            let table = provider_as_source(Arc::new(StoredTable::with_addresses(opened)));
            let scan = LogicalPlanBuilder::scan(TableReference::bare(TARGET), table, None)?.build()?;
            return Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(scan, alias.clone()))));
        }
        Ok(RelationPlanning::Original(Box::new(relation)))
    }
}
