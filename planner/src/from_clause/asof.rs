//! `ASOF JOIN`: each left row with the last right row at or before its time, or the first at or after it.
//!
//! Both sides go into one list, sorted by key and time. Counting the right rows along it cuts it into runs, each a right
//! row followed by the left rows that it matches. So the cost is that of a sort, which spills and runs on a cluster.

use std::sync::Arc;

use datafusion::common::{DataFusionError, Result, ScalarValue, plan_err};
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::functions_window::nth_value::first_value_udwf;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, Join, JoinType, LogicalPlan, Operator, SortExpr, Union, Window, WindowFrame, lit,
};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Select, TableFactor, TableWithJoins, VisitorMut};

use crate::plans::hidden_functions::opaque;
use crate::plans::{FreshNames, columns, filter, named_as, project};
use crate::syntax_tree::{Flow, visit};

/// Puts each ASOF join in brackets with all that is left of it, since we are only asked to plan whole tables.
pub(crate) fn nest_asof_joins(statement: &mut Statement) -> Result<()> {
    struct Nest;
    impl VisitorMut for Nest {
        type Break = DataFusionError;

        fn post_visit_select(&mut self, select: &mut Select) -> Flow {
            select.from.iter_mut().for_each(nest);
            Flow::Continue(())
        }

        fn post_visit_table_factor(&mut self, table: &mut TableFactor) -> Flow {
            if let TableFactor::NestedJoin { table_with_joins, .. } = table {
                nest(table_with_joins);
            }
            Flow::Continue(())
        }
    }
    fn nest(tables: &mut TableWithJoins) {
        while let Some(place) = tables.joins.iter().position(|join| join.global) {
            let inner =
                TableWithJoins { relation: tables.relation.clone(), joins: tables.joins.drain(..=place).collect() };
            tables.relation = TableFactor::NestedJoin { table_with_joins: Box::new(inner), alias: None };
        }
    }
    visit(statement, &mut Nest)
}

/// The ASOF join of the sides of an ordinary one, on its conditions.
pub(super) fn as_of(plan: LogicalPlan) -> Result<LogicalPlan> {
    let join = match &plan {
        LogicalPlan::Join(join) if matches!(join.join_type, JoinType::Inner | JoinType::Left) => join,
        _ => return plan_err!("only ASOF JOIN and ASOF LEFT JOIN are supported. Swap the tables"),
    };
    let Keys { left: left_keys, right: right_keys, comparison } = Keys::of(join)?;
    let (left, right, names) = (join.left.as_ref(), join.right.as_ref(), FreshNames::new("asof"));
    let (left_columns, right_columns) = (columns(left.schema()), columns(right.schema()));
    let nulls = |side: &LogicalPlan| -> Result<Vec<Expr>> {
        side.schema().fields().iter().map(|field| ScalarValue::try_from(field.data_type()).map(lit)).collect()
    };
    let known_right = filter(right.clone(), right_keys.iter().cloned().map(Expr::is_not_null))?;
    let unmarked = vec![lit(ScalarValue::Boolean(None))];
    let sides = [
        names.select(left.clone(), [unmarked, left_keys.clone(), left_columns.clone(), nulls(right)?].concat())?,
        names.select(known_right, [vec![lit(true)], right_keys, nulls(left)?, right_columns].concat())?,
    ];
    let both = LogicalPlan::Union(Union::try_new_with_loose_types(sides.map(|(side, _)| Arc::new(side)).into())?);
    // The optimizer would sort each side by itself, and then lose track of the order where a side has equal columns.
    let hidden = columns(both.schema()).into_iter().map(opaque).collect();
    let (both, mut keys) = names.select(both, hidden)?;
    let is_right = keys.remove(0);
    let mut left_values = keys.split_off(left_keys.len());
    let right_values = left_values.split_off(left_columns.len());
    let time = keys.pop().unwrap_or_default();

    // Left rows without a time come before every right row, and so match none.
    let is_strict = matches!(comparison, Operator::Gt | Operator::Lt);
    let mut order = vec![
        time.sort(matches!(comparison, Operator::Gt | Operator::GtEq), true),
        is_right.clone().sort(true, is_strict),
    ];
    // Of several right rows with one time, every run of the query must take the same.
    let is_plain =
        |value: &&Expr| value.get_type(both.schema()).is_ok_and(|found| !found.is_nested() && !found.is_binary());
    order.extend(right_values.iter().filter(is_plain).map(|value| value.clone().sort(false, true)));
    let counted = vec![WindowFunction::new(count_udaf(), vec![is_right.clone()])];
    let (runs, run) = over(both, counted, &keys, order, &names)?;
    let firsts = right_values.into_iter().map(|value| WindowFunction::new(first_value_udwf(), vec![value]));
    let right_first = vec![is_right.clone().sort(true, false)];
    let (matched, right_values) = over(runs, firsts.collect(), &[keys, run.clone()].concat(), right_first, &names)?;
    let has_match = (join.join_type == JoinType::Inner).then(|| run[0].clone().gt(lit(0i64)));
    let kept = filter(matched, [is_right.is_null()].into_iter().chain(has_match))?;
    project(kept, named_as([left_values, right_values].concat(), plan.schema()))
}

/// A plan with the results of `calls` over the rows up to each row, and their columns.
fn over(
    plan: LogicalPlan,
    calls: Vec<WindowFunction>,
    partition_by: &[Expr],
    order_by: Vec<SortExpr>,
    names: &FreshNames,
) -> Result<(LogicalPlan, Vec<Expr>)> {
    let (calls, results) = names.aliases(calls.into_iter().map(|mut call| {
        (call.params.partition_by, call.params.order_by) = (partition_by.to_vec(), order_by.clone());
        call.params.window_frame = WindowFrame::new(Some(true));
        Expr::from(call)
    }));
    Ok((LogicalPlan::Window(Window::try_new(calls, Arc::new(plan))?), results))
}

/// What each side is compared by: the values that must be equal, and then the time.
struct Keys {
    left: Vec<Expr>,
    right: Vec<Expr>,
    /// Between the left time and the right.
    comparison: Operator,
}

impl Keys {
    fn of(join: &Join) -> Result<Self> {
        use Operator::{Eq, Gt, GtEq, Lt, LtEq};
        let is_of =
            |side: &LogicalPlan, expr: &Expr| expr.column_refs().iter().all(|column| side.schema().has_column(column));
        let conditions = join.filter.iter().flat_map(split_conjunction).filter(|condition| **condition != lit(true));
        let comparisons = conditions.map(|condition| match condition {
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Eq | Gt | GtEq | Lt | LtEq), right }) => {
                let turns = [(*left.clone(), *op, *right.clone()), (*right.clone(), op.swap()?, *left.clone())];
                turns.into_iter().find(|(left, _, right)| is_of(&join.left, left) && is_of(&join.right, right))
            }
            _ => None,
        });
        let mut comparisons: Vec<_> = comparisons.collect::<Option<_>>().unwrap_or_default();
        comparisons.sort_by_key(|(_, op, _)| *op != Eq);
        let Some(&(_, comparison, _)) =
            comparisons.last().filter(|_| comparisons.iter().filter(|(_, op, _)| *op != Eq).count() == 1)
        else {
            return plan_err!(
                "ASOF JOIN needs one inequality between its sides, and else only equalities, as in \
                 ON a.id = b.id AND a.t >= b.t. Move other conditions to WHERE or into a subquery"
            );
        };
        let (left, right) = comparisons.into_iter().map(|(left, _, right)| (left, right)).unzip();
        Ok(Self { left, right, comparison })
    }
}
