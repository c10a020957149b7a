//! DataFusion names each result after its expression, and refuses two with one name. Casts and the insides of subqueries
//! do not show in those names.
//!
//! ```sql
//! SELECT t, t::DATE FROM p
//! SELECT sum(x - (SELECT avg(x) FROM a)), sum(x - (SELECT avg(x) FROM b)) FROM p
//! ```
//!
//! When names clash, we plan the statement again with names that differ. Other statements keep the names they had.

use std::collections::HashSet;

use datafusion::common::{DataFusionError, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Expr, Query, Select, SelectItem, SetExpr, VisitMut, VisitorMut};

use crate::syntax_tree::{Flow, expression, flow, normalized, quoted, visit, visit_own_expressions};

const SIGNS_OF_A_CLASH: [&str; 4] = [
    "require unique expression names",
    "duplicate unqualified field",
    "duplicate qualified field",
    "which would be ambiguous",
];

/// Plans a statement, and leaves it as it was planned. It renames results only if it `may_rename`.
pub(crate) async fn plan_with_distinct_names(
    session: &SessionState,
    statement: &mut Statement,
    may_rename: bool,
) -> Result<LogicalPlan> {
    match session.statement_to_plan(statement.clone()).await {
        Err(clash) if may_rename && SIGNS_OF_A_CLASH.iter().any(|sign| clash.to_string().contains(sign)) => {
            visit(statement, &mut DistinctNames::default())?;
            session.statement_to_plan(statement.clone()).await
        }
        planned => planned,
    }
}

#[derive(Default)]
struct DistinctNames {
    /// The casts and subqueries met so far. Equal ones get one number, so that `GROUP BY` still matches the select list.
    numbered: Vec<Expr>,
}

impl VisitorMut for DistinctNames {
    type Break = DataFusionError;

    fn post_visit_query(&mut self, query: &mut Query) -> Flow {
        flow(if matches!(*query.body, SetExpr::Select(_)) {
            self.number_unnamed_parts(&mut query.order_by)
        } else {
            Ok(())
        })
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        name_items(&mut select.projection);
        Flow::Continue(())
    }

    fn post_visit_select(&mut self, select: &mut Select) -> Flow {
        flow(self.number_unnamed_parts(&mut select.projection))?;
        flow(self.number_unnamed_parts(&mut select.distinct))?;
        flow(self.number_unnamed_parts(&mut select.group_by))?;
        flow(self.number_unnamed_parts(&mut select.having))?;
        flow(self.number_unnamed_parts(&mut select.qualify))
    }
}

impl DistinctNames {
    /// Wraps each in a `CASE` that holds its number. That shows in names, and the optimizer removes it.
    fn number_unnamed_parts(&mut self, node: &mut impl VisitMut) -> Result<()> {
        visit_own_expressions(node, &mut |part| {
            let is_unnamed = match &*part {
                Expr::Cast { expr, .. } => !matches!(**expr, Expr::Value(_)),
                Expr::Function(call) => call.name.to_string().eq_ignore_ascii_case("timezone"),
                Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. } => true,
                _ => false,
            };
            if is_unnamed {
                let number = self.numbered.iter().position(|known| known == part).unwrap_or_else(|| {
                    self.numbered.push(part.clone());
                    self.numbered.len() - 1
                });
                *part = expression(&format!("CASE WHEN {number} = {number} THEN _1 END"), std::slice::from_ref(part))?;
            }
            Ok(())
        })
    }
}

/// Names each computed item by its text, and adds `_1`, `_2` to a name that is taken.
fn name_items(items: &mut [SelectItem]) {
    let mut taken = HashSet::new();
    for item in items {
        let (expr, name, is_named) = match &*item {
            SelectItem::ExprWithAlias { expr, alias } => (expr, normalized(alias), true),
            SelectItem::UnnamedExpr(expr @ Expr::Identifier(name)) => (expr, normalized(name), true),
            // Columns of different tables may share a name.
            SelectItem::UnnamedExpr(expr @ Expr::CompoundIdentifier(_)) => (expr, expr.to_string(), true),
            SelectItem::UnnamedExpr(expr) => (expr, expr.to_string(), false),
            _ => continue,
        };
        let suffixed = (1..).map(|number| format!("{name}_{number}"));
        let free =
            std::iter::once(name.clone()).chain(suffixed).find(|free| taken.insert(free.clone())).unwrap_or_default();
        if !is_named || free != name {
            *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias: quoted(&free) };
        }
    }
}
