//! Unnests a subquery of any shape, by running it for all the distinct outer values at once.
//!
//! Those values are its domain. They are joined to the subquery's tables and carried upwards as extra columns, and each
//! aggregate, window and limit on the way also works by them. The method is that of Neumann and Kemper, "Unnesting
//! Arbitrary Queries" (BTW 2015).

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, Result, plan_err};
use datafusion::functions::core::coalesce;
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, FetchType, Join, JoinType, Limit, LogicalPlan, SkipType, SortExpr, Union, Unnest,
    Window, lit,
};

use super::outer_references::{is_correlated, is_lateral, outer_columns, replace_in_expr, replace_in_plan};
use super::pull_up::{Unnested, or_of_no_rows};
use crate::plans::{FreshNames, columns, filter, join, named_as, project, same_values};
use crate::workarounds::subquery_order::with_sort_keys;

/// A plan with its own columns first, and then the outer values that each row belongs to, which are given too.
type WithKeys = (LogicalPlan, Vec<Expr>);

pub(super) struct Domain<'a> {
    /// The outer columns, and rows of their values.
    columns: Vec<Column>,
    rows: LogicalPlan,
    names: &'a FreshNames,
}

/// The rows of `subquery` for all the rows of `outer`.
pub(super) fn over_domain(subquery: &LogicalPlan, outer: &LogicalPlan, names: &FreshNames) -> Result<Unnested> {
    let used = outer_columns(subquery);
    let outer_values: Vec<Expr> = used.iter().cloned().map(Expr::Column).collect();
    let rows = LogicalPlan::Distinct(Distinct::All(Arc::new(project(outer.clone(), outer_values.clone())?)));
    let (plan, _) = Domain { columns: used, rows, names }.push(subquery)?;
    let all = columns(plan.schema());
    let (plan, mut values) = names.select(plan, all)?;
    let keys = values.split_off(subquery.schema().fields().len());
    Ok(Unnested { plan, conditions: same_values(&outer_values, &keys), values })
}

/// Whether a subquery has no table of its own and treats each outer row by itself, as `unnest(list)` does.
pub(super) fn works_row_by_row(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::EmptyRelation(empty) => empty.produce_one_row,
        LogicalPlan::Projection(_)
        | LogicalPlan::Filter(_)
        | LogicalPlan::Unnest(_)
        | LogicalPlan::SubqueryAlias(_)
        | LogicalPlan::Subquery(_) => works_row_by_row(plan.inputs()[0]),
        _ => false,
    }
}

/// Each outer row beside its rows of a subquery that [`works_row_by_row`]. That needs no join.
pub(super) fn beside_each_row(subquery: &LogicalPlan, outer: LogicalPlan, names: &FreshNames) -> Result<LogicalPlan> {
    let schema = Arc::clone(outer.schema());
    let (plan, keys) = Domain { columns: schema.columns(), rows: outer, names }.push(subquery)?;
    project(plan, [named_as(keys, &schema), columns(subquery.schema())].concat())
}

impl Domain<'_> {
    /// The domain under names of its own, since a subquery with several tables needs it several times.
    fn copy(&self) -> Result<WithKeys> {
        self.names.select(self.rows.clone(), columns(self.rows.schema()))
    }

    /// `exprs` over `input`, with its `keys` in place of the outer references.
    fn bind(&self, exprs: &[Expr], (input, keys): &WithKeys) -> Result<Vec<Expr>> {
        let inputs = [Arc::clone(input.schema())];
        exprs.iter().map(|expr| replace_in_expr(expr.clone(), &inputs, &[], &mut self.binder(keys))).collect()
    }

    fn binder<'a>(
        &'a self,
        keys: &'a [Expr],
    ) -> impl FnMut(&datafusion::arrow::datatypes::FieldRef, &Column, bool) -> Option<Expr> + 'a {
        move |field, column, is_in_subquery| {
            let key = keys[self.columns.iter().position(|known| known == column)?].try_as_col()?.clone();
            Some(if is_in_subquery { Expr::OuterReferenceColumn(Arc::clone(field), key) } else { Expr::Column(key) })
        }
    }

    fn push(&self, plan: &LogicalPlan) -> Result<WithKeys> {
        let own = columns(plan.schema());
        let ((rows, keys), values) = match plan {
            LogicalPlan::EmptyRelation(empty) if empty.produce_one_row && own.is_empty() => (self.copy()?, own),
            _ if !is_correlated(plan) => {
                let (domain, keys) = self.copy()?;
                ((join(domain, JoinType::Inner, plan.clone(), [])?, keys), own)
            }
            LogicalPlan::Filter(written) => {
                let input = self.push(&written.input)?;
                let condition = self.bind(std::slice::from_ref(&written.predicate), &input)?;
                ((filter(input.0, condition)?, input.1), own)
            }
            LogicalPlan::Projection(written) => {
                let input = self.push(&written.input)?;
                let values = self.bind(&written.expr, &input)?;
                (input, values)
            }
            LogicalPlan::SubqueryAlias(_) | LogicalPlan::Subquery(_) | LogicalPlan::Sort(_) => {
                (self.push(plan.inputs()[0])?, columns(plan.inputs()[0].schema()))
            }
            LogicalPlan::Distinct(Distinct::All(input)) => {
                let (input, keys) = self.push(input)?;
                ((LogicalPlan::Distinct(Distinct::All(Arc::new(input))), keys), own)
            }
            LogicalPlan::Distinct(Distinct::On(written)) => {
                let input = self.push(&written.input)?;
                let groups = [input.1.clone(), self.bind(&written.on_expr, &input)?].concat();
                let order = self.bind_order(written.sort_expr.as_deref().unwrap_or_default(), &input)?;
                let values = self.bind(&written.select_expr, &input)?;
                let (numbered, number) = self.names.number_rows(input.0, groups, order)?;
                ((filter(numbered, [number.eq(lit(1u64))])?, input.1), values)
            }
            LogicalPlan::Unnest(written) => {
                let (input, keys) = self.push(&written.input)?;
                let unnest = Unnest::try_new(Arc::new(input), written.exec_columns.clone(), written.options.clone())?;
                ((LogicalPlan::Unnest(unnest), keys), own)
            }
            LogicalPlan::Union(written) => {
                let sides = written.inputs.iter().map(|side| self.push(side)).collect::<Result<Vec<_>>>()?;
                let sides = sides.into_iter().map(|(side, _)| {
                    let all = columns(side.schema());
                    Ok(Arc::new(self.names.select(side, all)?.0))
                });
                let union = LogicalPlan::Union(Union::try_new_with_loose_types(sides.collect::<Result<_>>()?)?);
                let mut values = columns(union.schema());
                ((union, values.split_off(own.len())), values)
            }
            LogicalPlan::Aggregate(written) => self.aggregate(written)?,
            LogicalPlan::Window(written) => self.window(written)?,
            LogicalPlan::Limit(written) => (self.limit(written)?, own),
            LogicalPlan::Join(written) => (self.join(written)?, own),
            _ => return unsupported("a table function, VALUES or a recursive CTE"),
        };
        Ok((project(rows, [named_as(values, plan.schema()), keys.clone()].concat())?, keys))
    }

    fn bind_order(&self, order: &[SortExpr], input: &WithKeys) -> Result<Vec<SortExpr>> {
        let bound = self.bind(&order.iter().map(|key| key.expr.clone()).collect::<Vec<_>>(), input)?;
        Ok(order.iter().zip(bound).map(|(key, expr)| key.with_expr(expr)).collect())
    }

    fn aggregate(&self, written: &Aggregate) -> Result<(WithKeys, Vec<Expr>)> {
        if matches!(written.group_expr[..], [Expr::GroupingSet(_)]) {
            return unsupported("ROLLUP, CUBE or GROUPING SETS");
        }
        let input = self.push(&written.input)?;
        let (groups, group_values) = self.names.aliases(self.bind(&written.group_expr, &input)?);
        let (calls, results) = self.names.aliases(self.bind(&written.aggr_expr, &input)?);
        let (input, keys) = input;
        let grouped =
            LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(input), [groups, keys.clone()].concat(), calls)?);
        if !written.group_expr.is_empty() {
            return Ok(((grouped, keys), [group_values, results].concat()));
        }
        // Without `GROUP BY` there is a row even for outer values that match nothing.
        let values =
            written.aggr_expr.iter().zip(results).map(|(call, result)| or_of_no_rows(call, result, grouped.schema()));
        let (values, (domain, all_keys)) = (values.collect::<Result<_>>()?, self.copy()?);
        Ok(((join(domain, JoinType::Left, grouped, same_values(&all_keys, &keys))?, all_keys), values))
    }

    fn window(&self, written: &Window) -> Result<(WithKeys, Vec<Expr>)> {
        let input = self.push(&written.input)?;
        let calls = self.bind(&written.window_expr, &input)?.into_iter().map(|call| {
            let by_keys = call.transform_up(|mut part| {
                let Expr::WindowFunction(call) = &mut part else { return Ok(Transformed::no(part)) };
                call.params.partition_by.extend(input.1.iter().cloned());
                Ok(Transformed::yes(part))
            });
            by_keys.data()
        });
        let (calls, results) = self.names.aliases(calls.collect::<Result<Vec<_>>>()?);
        let window = LogicalPlan::Window(Window::try_new(calls, Arc::new(input.0))?);
        Ok(((window, input.1), [columns(written.input.schema()), results].concat()))
    }

    fn limit(&self, written: &Limit) -> Result<WithKeys> {
        let (SkipType::Literal(skip), FetchType::Literal(fetch)) =
            (written.get_skip_type()?, written.get_fetch_type()?)
        else {
            return unsupported("a computed LIMIT or OFFSET");
        };
        let sorted = with_sort_keys(&written.input, self.names)?;
        let (input, order) = sorted.unwrap_or_else(|| (written.input.as_ref().clone(), vec![]));
        let (input, keys) = self.push(&input)?;
        let (numbered, number) = self.names.number_rows(input, keys.clone(), order)?;
        let last = fetch.map(|fetch| number.clone().lt_eq(lit(skip.saturating_add(fetch) as u64)));
        let first = (skip > 0).then(|| number.gt(lit(skip as u64)));
        Ok((filter(numbered, first.into_iter().chain(last))?, keys))
    }

    fn join(&self, written: &Join) -> Result<WithKeys> {
        use JoinType::{Full, Inner, Left, LeftAnti, LeftMark, LeftSemi, Right, RightAnti, RightSemi};
        let (left, right, join_type) = (written.left.as_ref(), written.right.as_ref(), written.join_type);
        let follows_left = matches!(join_type, Inner | Left | LeftSemi | LeftAnti | LeftMark);
        let follows_right = matches!(join_type, Inner | Right | RightSemi | RightAnti);
        // One side with the keys is enough when the other refers to nothing outside, and its rows are not kept alone.
        let (left, right, ties, keys) = if is_lateral(right) || (follows_left && !is_correlated(right)) {
            let (left, keys) = self.push(left)?;
            let right = replace_in_plan(right.clone(), &[Arc::clone(left.schema())], &mut self.binder(&keys))?;
            (left, right, vec![], keys)
        } else if follows_right && !is_correlated(left) {
            let (right, keys) = self.push(right)?;
            (left.clone(), right, vec![], keys)
        } else {
            let ((left, left_keys), (right, right_keys)) = (self.push(left)?, self.push(right)?);
            let ties = same_values(&left_keys, &right_keys);
            if join_type == Full {
                let both = (join(left.clone(), Inner, right.clone(), [])?, left_keys.clone());
                let joined = join(left, Full, right, [ties, self.bind(&super::conditions(written), &both)?].concat())?;
                let either =
                    left_keys.into_iter().zip(right_keys).map(|(left, right)| coalesce().call(vec![left, right]));
                return self.names.append(joined, either.collect());
            }
            (left, right, ties, if follows_left { left_keys } else { right_keys })
        };
        let inputs = [Arc::clone(left.schema()), Arc::clone(right.schema())];
        let conditions = super::conditions(written).into_iter();
        let conditions = conditions.map(|condition| replace_in_expr(condition, &inputs, &[], &mut self.binder(&keys)));
        let conditions = [ties, conditions.collect::<Result<_>>()?].concat();
        Ok((join(left, join_type, right, conditions)?, keys))
    }
}

fn unsupported<T>(what: &str) -> Result<T> {
    plan_err!("a subquery cannot use a column of the outer query in or below {what}. Join the two instead")
}
