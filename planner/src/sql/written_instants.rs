//! Until a time zone is set, the instants that SQL itself makes are written without `Z`.
//!
//! ```sql
//! SELECT TIMESTAMPTZ '2020-12-01 12:00', to_timestamp(0), now()  -- 2020-12-01T12:00:00, …
//! SELECT t, t + INTERVAL '1 hour' FROM read_positions(…)         -- 2020-12-01T12:00:00Z, …
//! ```
//!
//! DataFusion gives the first kind no zone, and programs depend on how that is written. We need them to be instants, or
//! `AT TIME ZONE` and a later `SET TimeZone` would misread them. So they are instants in every plan, view and table, and
//! lose their zone only on the way out: in a query's result, in `COPY`, and when they become text.

use std::sync::{Arc, Mutex, Weak};

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::logical_expr::utils::{grouping_set_to_exprlist, merge_schema};
use datafusion::logical_expr::{
    BinaryExpr, Cast, DdlStatement, Distinct, Expr, ExprSchemable, LogicalPlan, Operator, TryCast, cast,
};
use wakeline_udfs::declare::Declared;
use wakeline_udfs::everyday::scalar_function;
use wakeline_udfs::types::Type;

use super::local_time::with_types;
use crate::blocking::lock;
use crate::plans::rewrite_expressions;

/// The extension of a session's settings that says whether its zone is UTC only because none was chosen.
#[derive(Debug, Default, Clone)]
pub struct DefaultZone {
    is_replaced: bool,
    /// The columns of tables in memory that hold such instants. Metadata on their fields would leak into plans and files.
    columns: Arc<Mutex<Vec<Weak<Field>>>>,
}

impl DefaultZone {
    /// The extension of a session, if that still has the default zone.
    pub fn of(session: &SessionState) -> Option<Arc<Self>> {
        let is_utc = session.config_options().execution.time_zone.as_deref() == Some("UTC");
        session.config().get_extension::<Self>().filter(|zone| is_utc && !zone.is_replaced)
    }

    /// Notes that `SET` chose a zone, which may be UTC, or that `RESET` took the choice back.
    pub fn note_choice(session: &mut SessionState, is_replaced: bool) {
        if let Some(zone) = session.config().get_extension::<Self>() {
            session.config_mut().set_extension(Arc::new(Self { is_replaced, ..Self::clone(&zone) }));
        }
    }

    /// Remembers which `fields` of a new table in memory were filled with such instants by `query`.
    pub fn note_table(&self, fields: &[FieldRef], query: &LogicalPlan) {
        let written = fields.iter().enumerate().filter(|(index, _)| self.holds_written(query, *index));
        let written: Vec<_> = written.map(|(_, field)| Arc::downgrade(field)).collect();
        let mut columns = lock(&self.columns);
        columns.retain(|field| field.strong_count() > 0);
        columns.extend(written);
    }

    /// The plan of a statement, with the zone taken from such instants where they leave it.
    pub(super) fn applied(&self, plan: LogicalPlan, is_query: bool) -> Result<LogicalPlan> {
        // A view or a prepared statement may run after a zone is set.
        if matches!(plan, LogicalPlan::Ddl(DdlStatement::CreateView(_)) | LogicalPlan::Statement(_)) {
            return Ok(plan);
        }
        let plan = plan.transform_up_with_subqueries(|node| {
            let original = node.clone();
            rewrite_expressions(node, &|expr, schema| self.in_text(expr, &original, schema))
        });
        match plan.data()? {
            LogicalPlan::Copy(copy) => {
                let input = Arc::new(self.in_result(Arc::unwrap_or_clone(copy.input))?);
                Ok(LogicalPlan::Copy(CopyTo { input, ..copy }))
            }
            plan if is_query => self.in_result(plan),
            plan => Ok(plan),
        }
    }

    fn in_result(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let fields = plan.schema().fields().iter().enumerate();
        let types =
            fields.map(|(index, field)| self.holds_written(&plan, index).then(|| without_zone(field.data_type())));
        let types = types.collect();
        with_types(plan, types)
    }

    fn in_text(&self, expr: Expr, node: &LogicalPlan, schema: &DFSchema) -> Result<Transformed<Expr>> {
        let makes_text = match &expr {
            Expr::Cast(Cast { field, .. }) | Expr::TryCast(TryCast { field, .. }) => field.data_type().is_string(),
            Expr::BinaryExpr(BinaryExpr { op, .. }) => *op == Operator::StringConcat,
            Expr::ScalarFunction(call) => matches!(call.name(), "concat" | "concat_ws"),
            _ => false,
        };
        if !makes_text {
            return Ok(Transformed::no(expr));
        }
        expr.map_children(|part| {
            Ok(match part.get_type(schema) {
                Ok(found) if self.is_written(&part, node) == Some(true) => {
                    Transformed::yes(cast(part, without_zone(&found)))
                }
                _ => Transformed::no(part),
            })
        })
    }

    /// Whether a column of a plan has instants, all of which SQL made.
    fn holds_written(&self, plan: &LogicalPlan, index: usize) -> bool {
        let Some(field) = plan.schema().fields().get(index).filter(|field| has_instants(field.data_type())) else {
            return false;
        };
        let computed = |expr: Option<&Expr>| expr.is_some_and(|expr| self.is_written(expr, plan) == Some(true));
        let from_end = plan.schema().fields().len() - 1 - index;
        match plan {
            LogicalPlan::Projection(node) => computed(node.expr.get(index)),
            LogicalPlan::Distinct(Distinct::On(node)) => computed(node.select_expr.get(index)),
            LogicalPlan::Aggregate(node) => computed(
                node.aggr_expr
                    .iter()
                    .nth_back(from_end)
                    .or_else(|| grouping_set_to_exprlist(&node.group_expr).ok()?.get(index).copied()),
            ),
            LogicalPlan::Window(node) if from_end < node.window_expr.len() => {
                computed(node.window_expr.iter().nth_back(from_end))
            }
            LogicalPlan::Values(node) => {
                node.values.iter().all(|row| self.is_written(&row[index], plan) != Some(false))
            }
            LogicalPlan::Unnest(node) => self.holds_written(&node.input, node.dependency_indices[index]),
            LogicalPlan::Union(node) => node.inputs.iter().all(|input| {
                !has_instants(input.schema().field(index).data_type()) || self.holds_written(input, index)
            }),
            LogicalPlan::RecursiveQuery(node) => self.holds_written(&node.static_term, index),
            LogicalPlan::SubqueryAlias(node) => self.holds_written(&node.input, index),
            // This is a table that `CREATE TABLE` declares.
            LogicalPlan::EmptyRelation(_) => !is_of_reader(field.data_type()),
            LogicalPlan::TableScan(scan) => {
                let is_series = matches!(scan.table_name.table(), "generate_series()" | "range()");
                let (schema, columns) = (scan.source.schema(), lock(&self.columns));
                let stored = schema.fields().find(field.name()).map(|(_, stored)| Arc::as_ptr(stored));
                is_series || columns.iter().any(|known| Some(known.as_ptr()) == stored)
            }
            _ => {
                let column = Column::from(plan.schema().qualified_field(index));
                source_of(&column, plan).is_some_and(|(input, at)| {
                    input.schema().field(at).data_type() == field.data_type() && self.holds_written(input, at)
                })
            }
        }
    }

    /// Whether SQL made all the instants that an expression of `node` gives. `None` if it gives no instants.
    fn is_written(&self, expr: &Expr, node: &LogicalPlan) -> Option<bool> {
        let schema = merge_schema(&node.inputs());
        let found = expr.get_type(&schema).ok().filter(has_instants)?;
        Some(match expr {
            Expr::Column(column) => source_of(column, node).is_some_and(|(input, at)| self.holds_written(input, at)),
            Expr::Cast(_) | Expr::TryCast(_) | Expr::Literal(..) => !is_of_reader(&found),
            Expr::ScalarSubquery(query) => self.holds_written(&query.subquery, 0),
            Expr::ScalarFunction(call) if call.name() == "now" || call.name().starts_with("to_timestamp") => true,
            Expr::ScalarFunction(call)
                if call.func.inner().is::<Declared>() || scalar_function(call.name()).is_some() =>
            {
                false
            }
            // The keys and conditions of these are not among their values.
            Expr::AggregateFunction(call) => self.is_written(call.params.args.first()?, node)?,
            Expr::WindowFunction(call) => self.is_written(call.params.args.first()?, node)?,
            _ => {
                let mut parts = Vec::new();
                let visited = expr.apply_children(|part| {
                    parts.extend(self.is_written(part, node));
                    Ok(TreeNodeRecursion::Continue)
                });
                visited.is_ok() && !parts.is_empty() && !parts.contains(&false)
            }
        })
    }
}

/// The input of `node` that has a column, and its place there.
fn source_of<'a>(column: &Column, node: &'a LogicalPlan) -> Option<(&'a LogicalPlan, usize)> {
    node.inputs().into_iter().find_map(|input| Some((input, input.schema().maybe_index_of_column(column)?)))
}

/// Our readers and table functions cast times to microseconds, whereas a `TIMESTAMPTZ` has nanoseconds.
fn is_of_reader(found: &DataType) -> bool {
    matches!(found, DataType::Timestamp(TimeUnit::Microsecond, _))
}

fn has_instants(found: &DataType) -> bool {
    (found.is_temporal() || found.is_nested()) && without_zone(found) != *found
}

fn without_zone(found: &DataType) -> DataType {
    let inside = |field: &FieldRef| Arc::new(Field::clone(field).with_data_type(without_zone(field.data_type())));
    match found {
        DataType::Timestamp(unit, Some(zone)) if &**zone == "UTC" => DataType::Timestamp(*unit, None),
        DataType::List(item) => DataType::List(inside(item)),
        DataType::Struct(fields) if Type::of(found).is_none() => DataType::Struct(fields.iter().map(inside).collect()),
        other => other.clone(),
    }
}
