//! DataFusion refuses to order groups by the place of a computed result that has no alias.
//!
//! ```sql
//! SELECT id, round(sum(x)) FROM p GROUP BY id ORDER BY 2  -- "must appear in the GROUP BY clause"
//! ```
//!
//! We write the expression in place of its number.

use datafusion::common::DataFusionError;
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    Expr, GroupByExpr, OrderBy, OrderByKind, Query, SelectItem, SetExpr, Value, ValueWithSpan, VisitorMut,
};

use crate::syntax_tree::{Flow, holds, name_of};

pub(crate) struct OrderByPlace<'a>(pub &'a SessionState);

impl VisitorMut for OrderByPlace<'_> {
    type Break = DataFusionError;

    fn post_visit_query(&mut self, query: &mut Query) -> Flow {
        let (SetExpr::Select(select), Some(OrderBy { kind: OrderByKind::Expressions(keys), .. })) =
            (query.body.as_ref(), &mut query.order_by)
        else {
            return Flow::Continue(());
        };
        let has_groups = !matches!(&select.group_by, GroupByExpr::Expressions(keys, _) if keys.is_empty());
        let is_aggregate = |part: &Expr| matches!(part, Expr::Function(call) if call.over.is_none() && self.0.aggregate_functions().contains_key(&name_of(call)));
        // After a `*`, an item's place in the list is not the place of its column.
        let is_one_column =
            |item: &&SelectItem| matches!(item, SelectItem::UnnamedExpr(_) | SelectItem::ExprWithAlias { .. });
        for key in keys {
            let Expr::Value(ValueWithSpan { value: Value::Number(place, _), .. }) = &key.expr else { continue };
            let index = place.parse::<usize>().ok().and_then(|place| place.checked_sub(1));
            match index.and_then(|index| select.projection.iter().take_while(is_one_column).nth(index)) {
                // A bare name could be taken for an alias.
                Some(SelectItem::UnnamedExpr(Expr::Identifier(_) | Expr::CompoundIdentifier(_))) => {}
                // A bare number would be taken for a place again.
                Some(SelectItem::UnnamedExpr(expr)) if has_groups || holds(expr, is_aggregate) => {
                    key.expr = Expr::Nested(Box::new(expr.clone()));
                }
                _ => {}
            }
        }
        Flow::Continue(())
    }
}
