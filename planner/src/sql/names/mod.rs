//! Finds the column that each name means, as DuckDB does, and spells it so that DataFusion finds the same.
//!
//! ```sql
//! SELECT mmsi, sog * 1.852 AS kmh FROM 'ais.csv' WHERE kmh > 50
//! SELECT "MMSI", "SOG" * 1.852 AS kmh FROM 'ais.csv' WHERE ("SOG" * 1.852) > 50
//! ```
//!
//! This opens each table once more, to learn its columns. So it is done only for a statement that DataFusion refuses as it
//! stands, or might misread.

mod columns;
mod expressions;
mod from;
mod pivot;
mod query;
mod scope;

use std::collections::HashSet;

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, Expr, Ident, JoinConstraint, JoinOperator, ObjectName, ObjectNamePart, OrderBy, OrderByKind, Query, Select,
    SelectItem, SelectItemQualifiedWildcardKind, SetExpr, TableFactor, TableObject, TableWithJoins, VisitorMut, With,
};

use self::scope::{Names, respell_among};
use super::lenient_tokens::BY_NAME;
use super::other_types::{OtherTypes, is_about_types};
use crate::blocking::block_on;
use crate::from_clause::nest_asof_joins;
use crate::syntax_tree::{Flow, flow, normalized, parser, quoted, table, visit};
use crate::workarounds::{OrderByPlace, plan_with_distinct_names};

/// Plans a statement, and leaves it with its names as they were planned.
pub async fn plan_statement(session: &SessionState, statement: &mut Statement) -> Result<LogicalPlan> {
    super::rewrite_syntax(statement, session)?;
    let written = statement.clone();
    match plan_with_names(session, statement).await {
        Err(error) if is_about_types(&error) => {
            statement.clone_from(&written);
            visit(statement, &mut OtherTypes)?;
            if *statement == written { Err(error) } else { plan_with_names(session, statement).await }
        }
        planned => planned,
    }
}

async fn plan_with_names(session: &SessionState, statement: &mut Statement) -> Result<LogicalPlan> {
    let mut survey = Survey::default();
    visit(statement, &mut survey)?;
    let mut may_name_tables = survey.merges_columns;
    if !survey.merges_columns && !survey.might_be_misread {
        match session.statement_to_plan(statement.clone()).await {
            Err(error) if is_about_names(&error) => may_name_tables = true,
            planned => return planned,
        }
    }
    let written = statement.clone();
    let mut bind = async |may_name_tables| {
        statement.clone_from(&written);
        let (qualifiers, words) = (&survey.qualifiers, &survey.words);
        visit(statement, &mut Binder { session, qualifiers, words, may_name_tables, ctes: vec![], open_queries: 0 })?;
        nest_asof_joins(statement)?;
        visit(statement, &mut OrderByPlace(session))?;
        plan_with_distinct_names(session, statement, may_name_tables).await
    };
    match bind(may_name_tables).await {
        Err(error) if !may_name_tables && is_about_names(&error) => bind(true).await,
        planned => planned,
    }
}

/// Whether spelling the names otherwise could mend an error. It cannot where a file is missing or unreadable.
fn is_about_names(error: &DataFusionError) -> bool {
    matches!(
        error.find_root(),
        DataFusionError::SchemaError(..) | DataFusionError::Plan(_) | DataFusionError::Collection(_)
    ) || error.to_string().contains("wildcard * with RENAME")
}

/// What a first look at a statement shows.
#[derive(Default)]
struct Survey {
    /// The names that stand before a dot.
    qualifiers: HashSet<String>,
    /// The names that stand alone or after a dot.
    words: HashSet<String>,
    /// DataFusion would take a name that a subquery's table spells in capitals for a column of the outer query.
    might_be_misread: bool,
    /// Whether an outer or ASOF join makes one column of two, which DataFusion may take from the wrong side.
    merges_columns: bool,
}

impl VisitorMut for Survey {
    type Break = DataFusionError;

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        self.might_be_misread |= matches!(query.order_by, Some(OrderBy { kind: OrderByKind::All(_), .. }));
        Flow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        for item in &select.projection {
            if let SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(table), _) = item {
                self.qualifiers.insert(table.to_string().to_lowercase());
            }
        }
        select.from.iter().for_each(|tables| self.note_joins(tables));
        Flow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, table: &mut TableFactor) -> Flow {
        match table {
            TableFactor::NestedJoin { table_with_joins, .. } => self.note_joins(table_with_joins),
            TableFactor::Derived { lateral, .. } => self.might_be_misread |= *lateral,
            _ => {}
        }
        Flow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        match expr {
            Expr::Identifier(name) => drop(self.words.insert(normalized(name))),
            Expr::CompoundIdentifier(parts) => {
                self.qualifiers.insert(normalized(&parts[0]));
                self.words.extend(parts.last().map(normalized));
            }
            Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. } => self.might_be_misread = true,
            _ => {}
        }
        Flow::Continue(())
    }
}

impl Survey {
    fn note_joins(&mut self, tables: &TableWithJoins) {
        use JoinOperator::{FullOuter, Left, LeftOuter, Right, RightOuter};
        self.merges_columns |= tables.joins.iter().any(|join| {
            join.global
                || matches!(&join.join_operator, Left(on) | LeftOuter(on) | Right(on) | RightOuter(on) | FullOuter(on)
                    if matches!(on, JoinConstraint::Using(_) | JoinConstraint::Natural))
        });
    }
}

struct Binder<'a> {
    session: &'a SessionState,
    qualifiers: &'a HashSet<String>,
    words: &'a HashSet<String>,
    /// Whether a joined table without a name may be given one. That shows in the names of computed results.
    may_name_tables: bool,
    /// One for each `WITH` around the place that is being bound.
    ctes: Vec<Ctes>,
    open_queries: usize,
}

/// The CTEs of one `WITH` that have been bound so far.
struct Ctes {
    written: With,
    names: Vec<(String, Option<Names>)>,
}

impl VisitorMut for Binder<'_> {
    type Break = DataFusionError;

    fn pre_visit_statement(&mut self, statement: &mut ast::Statement) -> Flow {
        if let ast::Statement::Insert(ast::Insert { table: TableObject::TableName(name), columns, source, .. }) =
            statement
        {
            if let ([mark], Some(source)) = (&columns[..], source)
                && *mark == ObjectName::from(vec![quoted(BY_NAME)])
            {
                *columns = match self.query(&mut source.clone(), None) {
                    Ok(Some(names)) if names.iter().all(Option::is_some) => {
                        names.into_iter().flatten().map(|name| vec![Ident::new(name)].into()).collect()
                    }
                    Err(error) => return Flow::Break(error),
                    _ => {
                        return flow(plan_err!(
                            "INSERT … BY NAME needs a name for each column of its query. Give one with AS"
                        ));
                    }
                };
            }
            let names = self.planned_names(&table(name.clone(), None));
            columns.iter_mut().for_each(|column| respell_last(column, &names));
        }
        Flow::Continue(())
    }

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        self.open_queries += 1;
        flow(if self.open_queries == 1 { self.query(query, None).map(drop) } else { Ok(()) })
    }

    fn post_visit_query(&mut self, _: &mut Query) -> Flow {
        self.open_queries -= 1;
        Flow::Continue(())
    }
}

impl Binder<'_> {
    /// The names of the CTE that a table's name means, if it means one and they are known.
    fn cte(&self, name: &str) -> Option<Names> {
        self.ctes.iter().flat_map(|with| &with.names).rfind(|(known, _)| known == name)?.1.clone()
    }

    /// A query inside the CTEs that have been bound so far, so that it can be planned by itself.
    fn with_ctes(&self, mut query: Box<Query>) -> Box<Query> {
        for Ctes { written, .. } in self.ctes.iter().rev().filter(|with| !with.written.cte_tables.is_empty()) {
            let body = Box::new(SetExpr::Query(query.clone()));
            *query = Query { with: Some(written.clone()), body, order_by: None, limit_clause: None, ..*query };
        }
        query
    }

    fn planned(&self, query: Box<Query>) -> Result<LogicalPlan> {
        block_on(self.session.statement_to_plan(Statement::Statement(Box::new(ast::Statement::Query(query)))))
    }

    /// The names that DataFusion gives a table's columns. If it cannot plan the table, it will say why later.
    fn planned_names(&self, table: &TableFactor) -> Option<Names> {
        let (mut query, mut table) = (parser("SELECT * FROM t").ok()?.parse_query().ok()?, table.clone());
        let SetExpr::Select(select) = query.body.as_mut() else { return None };
        from::alias_of(&mut table)?.take();
        let text = table.to_string().to_lowercase();
        select.from[0].relation = table;
        // Planning a CTE opens its files, so they are left out where the table cannot name one.
        if self.ctes.iter().flat_map(|with| &with.names).any(|(name, _)| text.contains(&name.to_lowercase())) {
            query = self.with_ctes(query);
        }
        let plan = self.planned(query).ok()?;
        Some(plan.schema().fields().iter().map(|field| Some(field.name().clone())).collect())
    }
}

fn respell_last(column: &mut ObjectName, names: &Option<Names>) {
    if let (Some(ObjectNamePart::Identifier(name)), Some(names)) = (column.0.last_mut(), names) {
        respell_among(name, names);
    }
}
