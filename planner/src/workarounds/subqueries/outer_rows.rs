//! The rows of an outer query, to which each of its subqueries is joined in turn.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, Result, ScalarValue, Spans, plan_datafusion_err, plan_err};
use datafusion::functions_aggregate::expr_fn::{count, first_value, max, min};
use datafusion::logical_expr::expr::SetQuantifier;
use datafusion::logical_expr::{
    Aggregate, BinaryExpr, Distinct, Expr, FetchType, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, SkipType,
    Subquery, binary_expr, ident, lit, when,
};

use super::domain::{beside_each_row, over_domain, works_row_by_row};
use super::outer_references::{is_correlated, outer_columns};
use super::pull_up::{Unnested, pull_up, pull_up_aggregate};
use crate::plans::hidden_functions::checked;
use crate::plans::{FreshNames, columns, filter, join, named_as, project};
use crate::workarounds::volatile_cte::with_same_rows;

const TOO_MANY_ROWS: &str =
    "a subquery that stands for one value gave several rows. Aggregate it, or add ORDER BY and LIMIT 1";

pub(super) struct OuterRows<'a> {
    /// The rows before any subquery was joined, from which domains are made.
    alone: LogicalPlan,
    plan: LogicalPlan,
    names: &'a FreshNames,
}

/// `EXISTS (subquery)` or `value operator ANY (subquery)`, or their negation. `IN` and `ALL` are such tests too.
struct Test {
    subquery: LogicalPlan,
    comparison: Option<(Expr, Operator)>,
    is_negated: bool,
}

impl Test {
    fn of(expr: &Expr) -> Result<Option<Self>> {
        let (subquery, comparison, is_negated) = match expr {
            Expr::Not(inner) => return Ok(Self::of(inner)?.map(|test| Self { is_negated: !test.is_negated, ..test })),
            Expr::Exists(test) => (&test.subquery, None, test.negated),
            Expr::InSubquery(test) => (&test.subquery, Some((*test.expr.clone(), Operator::Eq)), test.negated),
            Expr::SetComparison(test) if test.quantifier == SetQuantifier::Any => {
                (&test.subquery, Some((*test.expr.clone(), test.op)), false)
            }
            Expr::SetComparison(test) => {
                let opposite =
                    test.op.negate().ok_or_else(|| plan_datafusion_err!("ALL needs a comparison before it"))?;
                (&test.subquery, Some((*test.expr.clone(), opposite)), true)
            }
            _ => return Ok(None),
        };
        let subquery = without_needless_steps(&subquery.subquery, comparison.is_none()).clone();
        Ok(Some(Self { subquery, comparison, is_negated }))
    }
}

/// A test cares neither for repeats nor for order, and `EXISTS` not even for the values or their number.
fn without_needless_steps(plan: &LogicalPlan, is_exists: bool) -> &LogicalPlan {
    let is_needless = match plan {
        LogicalPlan::Distinct(Distinct::All(_)) => true,
        LogicalPlan::Sort(sort) => sort.fetch.is_none(),
        LogicalPlan::Projection(_) => is_exists,
        LogicalPlan::Limit(limit) => {
            is_exists
                && matches!(limit.get_skip_type(), Ok(SkipType::Literal(0)))
                && matches!(limit.get_fetch_type(), Ok(FetchType::Literal(None | Some(1..))))
        }
        _ => false,
    };
    if is_needless { without_needless_steps(plan.inputs()[0], is_exists) } else { plan }
}

impl<'a> OuterRows<'a> {
    pub fn new(plan: LogicalPlan, names: &'a FreshNames) -> Self {
        let plan = with_same_rows(plan);
        Self { alone: plan.clone(), plan, names }
    }

    /// The outer rows, with added columns for their subqueries.
    pub fn into_plan(self) -> LogicalPlan {
        self.plan
    }

    pub fn has_column(&self, column: &Column) -> bool {
        self.plan.schema().has_column(column)
    }

    /// Keeps the rows for which a condition is true.
    pub fn keep_where(&mut self, condition: Expr) -> Result<()> {
        let Some(test) = Test::of(&condition)? else {
            let condition = self.where_null_is_false(condition)?;
            self.plan = filter(self.plan.clone(), [condition])?;
            return Ok(());
        };
        let (rows, comparison) = self.prepare(&test)?;
        let matches = with_comparison(&rows, &comparison);
        let is_hashed_or_tied = !rows.conditions.is_empty() || matches!(comparison, Some((_, Operator::Eq)));
        let mut conditions = Vec::new();
        if is_hashed_or_tied {
            let join_type = if test.is_negated { JoinType::LeftAnti } else { JoinType::LeftSemi };
            self.plan = join(self.plan.clone(), join_type, matches.plan, matches.conditions)?;
        } else {
            let is_found = self.is_found(&rows, &comparison)?;
            conditions.push(if test.is_negated { !is_found } else { is_found });
        }
        if let Some((value, _)) = comparison.filter(|_| test.is_negated) {
            conditions.push(!self.meets_null(&rows, value)?);
        }
        self.plan = filter(self.plan.clone(), conditions)?;
        Ok(())
    }

    /// Under `AND` and `OR` alone, a test that is not negated need not tell NULL from false.
    fn where_null_is_false(&mut self, condition: Expr) -> Result<Expr> {
        if let Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) = condition {
            return Ok(binary_expr(self.where_null_is_false(*left)?, op, self.where_null_is_false(*right)?));
        }
        match Test::of(&condition)?.filter(|test| !test.is_negated) {
            Some(test) => self.prepare(&test).and_then(|(rows, comparison)| self.is_found(&rows, &comparison)),
            None => self.without_subqueries(condition),
        }
    }

    /// The same value, computed from added columns.
    pub fn without_subqueries(&mut self, expr: Expr) -> Result<Expr> {
        let replaced = expr.transform_up(|part| {
            if let Expr::ScalarSubquery(scalar) = &part {
                return self.scalar(&scalar.subquery).map(Transformed::yes);
            }
            let Some(test) = Test::of(&part)? else { return Ok(Transformed::no(part)) };
            let (rows, comparison) = self.prepare(&test)?;
            let mut answer = self.is_found(&rows, &comparison)?;
            if let Some((value, _)) = comparison {
                let unknown = lit(ScalarValue::Boolean(None));
                answer = when(answer, lit(true)).when(self.meets_null(&rows, value)?, unknown).otherwise(lit(false))?;
            }
            Ok(Transformed::yes(if test.is_negated { !answer } else { answer }))
        });
        replaced.data()
    }

    fn prepare(&mut self, test: &Test) -> Result<(Unnested, Option<(Expr, Operator)>)> {
        let comparison =
            test.comparison.clone().map(|(value, op)| self.without_subqueries(value).map(|value| (value, op)));
        let comparison = comparison.transpose()?;
        Ok((self.unnest(&with_same_rows(test.subquery.clone()))?, comparison))
    }

    fn unnest(&self, subquery: &LogicalPlan) -> Result<Unnested> {
        self.refuse_unknown_columns(subquery)?;
        pull_up(subquery, self.names)?.map_or_else(|| over_domain(subquery, &self.alone, self.names), Ok)
    }

    fn refuse_unknown_columns(&self, subquery: &LogicalPlan) -> Result<()> {
        match outer_columns(subquery).iter().find(|column| !self.alone.schema().has_column(column)) {
            Some(column) => plan_err!(
                "a subquery uses {column}, which the rows at that point do not have. Add it to GROUP BY or to the select list"
            ),
            None => Ok(()),
        }
    }

    /// Whether some row of the subquery belongs to the outer row and passes the comparison. It is never NULL.
    fn is_found(&mut self, rows: &Unnested, comparison: &Option<(Expr, Operator)>) -> Result<Expr> {
        let stands_alone = rows.conditions.is_empty() && rows.values.iter().all(|value| rows.is_inner(value));
        let extreme = match comparison {
            Some((_, Operator::Gt | Operator::GtEq)) => min,
            Some((_, Operator::Lt | Operator::LtEq)) => max,
            _ => return self.exists(with_comparison(rows, comparison)),
        };
        match comparison.clone().filter(|_| stands_alone) {
            Some((value, op)) => {
                Ok(binary_expr(value, op, self.total(rows.plan.clone(), extreme(rows.values[0].clone()))?).is_true())
            }
            None => self.exists(with_comparison(rows, comparison)),
        }
    }

    /// Whether comparing `value` with some row of the subquery gives NULL.
    fn meets_null(&mut self, rows: &Unnested, value: Expr) -> Result<Expr> {
        let conditions = [rows.conditions.clone(), vec![rows.values[0].clone().is_null()]].concat();
        let has_null = self.exists(Unnested { conditions, ..rows.clone() })?;
        Ok(has_null.or(value.is_null().and(self.exists(rows.clone())?)))
    }

    fn exists(&mut self, rows: Unnested) -> Result<Expr> {
        let (inner, rest): (Vec<_>, Vec<_>) = rows.conditions.iter().cloned().partition(|part| rows.is_inner(part));
        let (outer, ties): (Vec<_>, Vec<_>) = rest.into_iter().partition(|part| rows.is_outer(part));
        let plan = LogicalPlanBuilder::from(filter(rows.plan, inner)?);
        let is_found = if ties.is_empty() {
            self.total(plan.limit(0, Some(1))?.build()?, count(lit(1i64)))?.gt(lit(0i64))
        } else {
            let own = columns(self.plan.schema());
            // The join calls its result `mark`, so the outer columns go by other names meanwhile.
            let (outer, renamed) = self.names.select(self.plan.clone(), own)?;
            let renamed = Unnested { plan: outer, conditions: vec![], values: renamed };
            let ties =
                ties.iter().map(|tie| renamed.substitute(tie, self.plan.schema())).collect::<Result<Vec<_>>>()?;
            let marked = join(renamed.plan, JoinType::LeftMark, plan.build()?, ties)?;
            let (own, (alias, is_found)) =
                (named_as(renamed.values, self.plan.schema()), self.names.aliases([ident("mark")]));
            self.plan = project(marked, [own, alias].concat())?;
            is_found[0].clone()
        };
        Ok(outer.into_iter().map(Expr::is_true).fold(is_found, Expr::and))
    }

    /// An aggregate of all the rows of a plan, as a subquery that DataFusion runs once.
    fn total(&self, plan: LogicalPlan, call: Expr) -> Result<Expr> {
        let total = Aggregate::try_new(Arc::new(plan), vec![], self.names.aliases([call]).0)?;
        Ok(standing_alone(LogicalPlan::Aggregate(total)))
    }

    fn scalar(&mut self, subquery: &LogicalPlan) -> Result<Expr> {
        if !is_correlated(subquery) {
            return Ok(standing_alone(subquery.clone()));
        }
        if has_one_row_at_most(subquery) {
            return Ok(self.single_row(subquery)?.remove(0));
        }
        let value = columns(subquery.schema()).remove(0);
        let (calls, _) = self.names.aliases([first_value(value, vec![]), count(lit(1i64))]);
        let counted = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(subquery.clone()), vec![], calls)?);
        let mut values = self.single_row(&counted)?;
        Ok(checked(values.remove(0), values.remove(0).gt(lit(1i64)), lit(TOO_MANY_ROWS)))
    }

    /// The columns of a subquery that has at most one row for each outer row.
    fn single_row(&mut self, subquery: &LogicalPlan) -> Result<Vec<Expr>> {
        self.refuse_unknown_columns(subquery)?;
        let rows = match pull_up_aggregate(subquery, self.alone.schema(), self.names)? {
            Some(rows) => rows,
            None => self.null_when_absent(self.unnest(subquery)?)?,
        };
        self.plan = join(self.plan.clone(), JoinType::Left, rows.plan, rows.conditions)?;
        Ok(rows.values)
    }

    /// A value that is computed after a left join must still be NULL where no row matched.
    fn null_when_absent(&self, mut rows: Unnested) -> Result<Unnested> {
        if rows.values.iter().all(|value| value.try_as_col().is_some() && rows.is_inner(value)) {
            return Ok(rows);
        }
        let (plan, is_present) =
            self.names.append(rows.plan, vec![crate::plans::hidden_functions::opaque(lit(true))])?;
        let values = rows.values.into_iter().map(|value| when(is_present[0].clone(), value).end());
        (rows.plan, rows.values) = (plan, values.collect::<Result<_>>()?);
        Ok(rows)
    }

    /// The join of the outer rows with a `LATERAL` subquery.
    pub fn join_lateral(self, right: &LogicalPlan, join_type: JoinType, on: Vec<Expr>) -> Result<LogicalPlan> {
        self.refuse_unknown_columns(right)?;
        if join_type == JoinType::Inner && works_row_by_row(right) {
            return filter(beside_each_row(right, self.plan, self.names)?, on);
        }
        let mut rows = self.unnest(right)?;
        for condition in &on {
            rows.conditions.push(rows.substitute(condition, right.schema())?);
        }
        let own = columns(self.plan.schema());
        match join_type {
            JoinType::Inner => {}
            JoinType::Left => rows = self.null_when_absent(rows)?,
            _ => return join(self.plan, join_type, rows.plan, rows.conditions),
        }
        project(
            join(self.plan, join_type, rows.plan, rows.conditions)?,
            [own, named_as(rows.values, right.schema())].concat(),
        )
    }
}

/// DataFusion's own `max_rows` counts a `SELECT` without `FROM` as no row.
fn has_one_row_at_most(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Aggregate(aggregate) => aggregate.group_expr.is_empty(),
        LogicalPlan::Limit(limit) => matches!(limit.get_fetch_type(), Ok(FetchType::Literal(Some(0 | 1)))),
        LogicalPlan::Projection(_) | LogicalPlan::Filter(_) | LogicalPlan::SubqueryAlias(_) | LogicalPlan::Sort(_) => {
            has_one_row_at_most(plan.inputs()[0])
        }
        _ => matches!(plan, LogicalPlan::EmptyRelation(_)),
    }
}

/// The rows that also pass the comparison, if there is one.
fn with_comparison(rows: &Unnested, comparison: &Option<(Expr, Operator)>) -> Unnested {
    let passes = comparison.clone().map(|(value, op)| binary_expr(value, op, rows.values[0].clone()));
    Unnested { conditions: rows.conditions.iter().cloned().chain(passes).collect(), ..rows.clone() }
}

fn standing_alone(plan: LogicalPlan) -> Expr {
    Expr::ScalarSubquery(Subquery { subquery: Arc::new(plan), outer_ref_columns: vec![], spans: Spans::new() })
}
