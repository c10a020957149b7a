//! What our nodes and rules are built from. This file has the small steps that rewrites of logical plans share.

pub(crate) mod computed_once;
pub(crate) mod estimate;
pub mod exec;
pub(crate) mod hidden_functions;
pub(crate) mod marked;
pub(crate) mod node;
pub(crate) mod rules;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, NullEquality, Result};
use datafusion::functions_window::row_number::row_number_udwf;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, merge_schema};
use datafusion::logical_expr::{
    AggregateUDF, Expr, Filter, Join, JoinConstraint, JoinType, LogicalPlan, Operator, Projection, SortExpr, Window,
    WindowFrame, binary_expr, ident, lit,
};

/// Makes names for the columns that a rule adds, none of them twice.
pub(crate) struct FreshNames {
    purpose: &'static str,
    made: AtomicUsize,
}

impl FreshNames {
    /// Names such as `__purpose_1`.
    pub fn new(purpose: &'static str) -> Self {
        Self { purpose, made: AtomicUsize::new(0) }
    }

    /// Names that a plan does not have yet. It may hold some from an earlier analysis.
    pub fn unlike_those_in(plan: &LogicalPlan) -> Self {
        let mut highest = 0;
        any_node(plan, |node| {
            let numbers =
                node.schema().fields().iter().filter_map(|field| field.name().strip_prefix("__added_")?.parse().ok());
            highest = numbers.fold(highest, usize::max);
            false
        });
        Self { purpose: "added", made: AtomicUsize::new(highest) }
    }

    pub fn next(&self) -> String {
        format!("__{}_{}", self.purpose, self.made.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// Each expression under a new name, and the columns that will hold them.
    pub fn aliases(&self, exprs: impl IntoIterator<Item = Expr>) -> (Vec<Expr>, Vec<Expr>) {
        let named = exprs.into_iter().map(|expr| (expr.unalias(), self.next()));
        named.map(|(expr, name)| (expr.alias(&name), ident(name))).unzip()
    }

    /// A plan that gives only `exprs`, under new names, and its columns.
    pub fn select(&self, plan: LogicalPlan, exprs: Vec<Expr>) -> Result<(LogicalPlan, Vec<Expr>)> {
        let (aliases, added) = self.aliases(exprs);
        Ok((project(plan, aliases)?, added))
    }

    /// A plan that gives `exprs` after its own columns, and the added columns.
    pub fn append(&self, plan: LogicalPlan, exprs: Vec<Expr>) -> Result<(LogicalPlan, Vec<Expr>)> {
        let (aliases, added) = self.aliases(exprs);
        let all = [columns(plan.schema()), aliases].concat();
        Ok((project(plan, all)?, added))
    }

    /// A plan that also numbers its rows from 1 within each partition, and the column of numbers.
    pub fn number_rows(
        &self,
        plan: LogicalPlan,
        partition_by: Vec<Expr>,
        order_by: Vec<SortExpr>,
    ) -> Result<(LogicalPlan, Expr)> {
        let mut call = WindowFunction::new(row_number_udwf(), vec![]);
        (call.params.partition_by, call.params.order_by) = (partition_by, order_by);
        call.params.window_frame = WindowFrame::new(Some(true));
        let name = self.next();
        let window = Window::try_new(vec![Expr::from(call).alias(&name)], Arc::new(plan))?;
        Ok((LogicalPlan::Window(window), ident(name)))
    }
}

/// Every column of a schema.
pub(crate) fn columns(schema: &DFSchema) -> Vec<Expr> {
    schema.columns().into_iter().map(Expr::Column).collect()
}

/// `exprs` under the names of the columns of `schema`, place by place.
pub(crate) fn named_as(exprs: impl IntoIterator<Item = Expr>, schema: &DFSchema) -> Vec<Expr> {
    let named = exprs.into_iter().zip(schema.columns()).map(|(expr, column)| match expr.try_as_col() {
        Some(same) if *same == column => expr,
        _ => expr.unalias().alias_qualified(column.relation, column.name),
    });
    named.collect()
}

pub(crate) fn project(plan: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Projection::try_new(exprs, Arc::new(plan)).map(LogicalPlan::Projection)
}

/// The rows of `plan` that meet all the conditions, of which there may be none.
pub(crate) fn filter(plan: LogicalPlan, conditions: impl IntoIterator<Item = Expr>) -> Result<LogicalPlan> {
    match conjunction(conditions) {
        Some(condition) => Filter::try_new(condition, Arc::new(plan)).map(LogicalPlan::Filter),
        None => Ok(plan),
    }
}

/// A join on all the conditions. The optimizer finds the equalities among them.
pub(crate) fn join(
    left: LogicalPlan,
    join_type: JoinType,
    right: LogicalPlan,
    conditions: impl IntoIterator<Item = Expr>,
) -> Result<LogicalPlan> {
    let condition = conjunction(conditions).or_else(|| (join_type != JoinType::Inner).then(|| lit(true)));
    let (left, right, nulls) = (Arc::new(left), Arc::new(right), NullEquality::NullEqualsNothing);
    Join::try_new(left, right, vec![], condition, join_type, JoinConstraint::On, nulls, false).map(LogicalPlan::Join)
}

/// The conditions that two lists are equal place by place, where NULL equals NULL.
pub(crate) fn same_values(left: &[Expr], right: &[Expr]) -> Vec<Expr> {
    let same = |(left, right): (&Expr, &Expr)| binary_expr(left.clone(), Operator::IsNotDistinctFrom, right.clone());
    left.iter().zip(right).map(same).collect()
}

/// Lets `replace` give each call of a window node another function, under the name that the call had.
pub(crate) fn replace_window_functions(
    node: LogicalPlan,
    replace: impl Fn(&WindowFunction, &DFSchema) -> Result<Option<Arc<AggregateUDF>>>,
) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Window(window) = &node else { return Ok(Transformed::no(node)) };
    let input = Arc::clone(window.input.schema());
    node.map_expressions(|expr| {
        let name = NamePreserver::new_for_projection().save(&expr);
        let replaced = expr.transform_up(|mut part| {
            let Expr::WindowFunction(call) = &mut part else { return Ok(Transformed::no(part)) };
            let Some(function) = replace(call, &input)? else { return Ok(Transformed::no(part)) };
            call.fun = function.into();
            Ok(Transformed::yes(part))
        });
        Ok(replaced?.update_data(|expr| name.restore(expr)))
    })
}

/// Whether any node of a plan or of its subqueries passes `test`.
pub(crate) fn any_node(plan: &LogicalPlan, mut test: impl FnMut(&LogicalPlan) -> bool) -> bool {
    plan.apply_with_subqueries(|node| Ok(stop_if(test(node)))).is_ok_and(|end| end == TreeNodeRecursion::Stop)
}

/// Whether any part of an expression of this one node passes `test`.
pub(crate) fn any_expression(node: &LogicalPlan, test: impl Fn(&Expr) -> bool) -> bool {
    let search = node.apply_expressions(|expr| expr.exists(|part| Ok(test(part))).map(stop_if));
    search.is_ok_and(|end| end == TreeNodeRecursion::Stop)
}

fn stop_if(is_found: bool) -> TreeNodeRecursion {
    if is_found { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue }
}

/// Rewrites every part of a node's expressions, from the inside out. The node's columns keep their names.
pub(crate) fn rewrite_expressions(
    node: LogicalPlan,
    rewrite: &dyn Fn(Expr, &DFSchema) -> Result<Transformed<Expr>>,
) -> Result<Transformed<LogicalPlan>> {
    let mut schema = merge_schema(&node.inputs());
    if let LogicalPlan::TableScan(scan) = &node {
        schema.merge(&DFSchema::try_from_qualified_schema(scan.table_name.clone(), &scan.source.schema())?);
    }
    let names = NamePreserver::new(&node);
    let named = |expr: Expr| {
        let name = names.save(&expr);
        let rewritten = expr.transform_up(|part| rewrite(part, &schema))?;
        Ok(if rewritten.transformed { rewritten.update_data(|expr| name.restore(expr)) } else { rewritten })
    };
    node.map_expressions(|expr| if let Expr::GroupingSet(_) = expr { expr.map_children(named) } else { named(expr) })
}
