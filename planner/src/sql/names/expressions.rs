//! Gives each name in an expression the column or alias that it means.

use datafusion::common::{DataFusionError, Result};
use datafusion::sql::sqlparser::ast::{AccessExpr, Expr, Ident, Query, Value, VisitMut, VisitorMut};

use super::Binder;
use super::scope::{Names, Role, Scope, find, respell, respell_among};
use crate::sql::dialect::call_with;
use crate::syntax_tree::{Flow, flow, normalized, outcome};

/// What the names of the select list mean in a clause.
#[derive(Clone, Copy)]
pub(super) enum Results<'a> {
    /// A name that no column has stands for the expression of that alias.
    Aliases(&'a [(String, Expr)]),
    /// DataFusion knows these names. They come before the columns, except inside an aggregate or window.
    Known(&'a Names),
}

impl Binder<'_> {
    pub(super) fn expressions(&mut self, node: &mut impl VisitMut, scope: &Scope, results: Results) -> Result<()> {
        outcome(node.visit(&mut Visit {
            binder: self,
            scope,
            results,
            open_queries: 0,
            open_aggregates: 0,
            parameters: vec![],
        }))
    }
}

struct Visit<'a, 'b> {
    binder: &'a mut Binder<'b>,
    scope: &'a Scope<'a>,
    results: Results<'a>,
    open_queries: usize,
    open_aggregates: usize,
    /// The parameters of the lambdas around this place, which hide columns of the same names.
    parameters: Vec<String>,
}

impl VisitorMut for Visit<'_, '_> {
    type Break = DataFusionError;

    fn pre_visit_query(&mut self, query: &mut Query) -> Flow {
        self.open_queries += 1;
        flow(if self.open_queries == 1 { self.binder.query(query, Some(self.scope)).map(drop) } else { Ok(()) })
    }

    fn post_visit_query(&mut self, _: &mut Query) -> Flow {
        self.open_queries -= 1;
        Flow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        self.open_aggregates += usize::from(self.is_aggregate(expr));
        if let Expr::Lambda(lambda) = expr {
            self.parameters.extend(lambda.params.iter().map(|parameter| normalized(&parameter.name)));
        }
        if let (0, Expr::CompoundFieldAccess { root, access_chain }) = (self.open_queries, expr) {
            if let (Expr::Identifier(table), Some(AccessExpr::Dot(Expr::Identifier(name)))) =
                (&mut **root, access_chain.first_mut())
            {
                self.qualified(table, name);
            }
            // The fields of a struct are visited as if they were columns. Quoted, they keep their spelling.
            for access in access_chain {
                if let AccessExpr::Dot(Expr::Identifier(field)) = access {
                    (field.value, field.quote_style) = (normalized(field), Some('"'));
                }
            }
        }
        Flow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        self.open_aggregates -= usize::from(self.is_aggregate(expr));
        match expr {
            Expr::Lambda(lambda) => self.parameters.truncate(self.parameters.len() - lambda.params.len()),
            _ if self.open_queries > 0 => {}
            Expr::Identifier(name) if self.parameters.contains(&normalized(name)) => {}
            Expr::Identifier(name) => {
                if let Some(value) = self.alone(name) {
                    *expr = value;
                }
            }
            Expr::CompoundIdentifier(parts) => {
                let mut with_table = |place: usize| match &mut parts[place..] {
                    [table, name, ..] => self.qualified(table, name),
                    _ => false,
                };
                let has_table = with_table(0) || with_table(1);
                if let Some(flattened) = self.flattened(parts) {
                    *expr = flattened;
                } else if !has_table {
                    // Where no table has the name, it is that of a column of structs.
                    self.alone(&mut parts[0]);
                }
            }
            _ => {}
        }
        Flow::Continue(())
    }
}

impl Visit<'_, '_> {
    fn is_aggregate(&self, expr: &Expr) -> bool {
        matches!(expr, Expr::Function(call) if call.over.is_some()
            || self.binder.session.aggregate_functions().contains_key(&call.name.to_string().to_lowercase()))
    }

    /// Respells a name that stands alone, or gives the expression to put in its place.
    fn alone(&self, name: &mut Ident) -> Option<Expr> {
        if let Results::Known(results) = self.results
            && self.open_aggregates == 0
            && !self.scope.find(name).is_some_and(|place| self.scope.columns[place].role != Role::Plain)
            && respell_among(name, results)
        {
            return None;
        }
        for (depth, scope) in self.scope.and_outer().enumerate() {
            if let Some(column) = scope.find(name).map(|place| &scope.columns[place]) {
                respell(name, column.name.as_ref()?);
                return column.value().filter(|_| column.role != Role::Plain);
            }
            if scope.is_incomplete {
                return None;
            }
            if let (0, Results::Aliases(aliases)) = (depth, self.results)
                && let Some(place) = find(name, aliases.iter().map(|(alias, _)| Some(alias.as_str())))
            {
                return Some(Expr::Nested(Box::new(aliases[place].1.clone())));
            }
        }
        self.whole_row(name)
    }

    /// The column that `pos.lat` or `p.pos.lat` means where JSON's nested keys became columns with dots in their names.
    fn flattened(&self, parts: &[Ident]) -> Option<Expr> {
        let joined = |parts: &[Ident]| Ident::new(parts.iter().map(|part| &*part.value).collect::<Vec<_>>().join("."));
        let [first, second, rest @ ..] = parts else { return None };
        match self.scope.and_outer().find_map(|scope| scope.find_in(first, second)) {
            Some(None) if !rest.is_empty() => self.scope.find_in(first, &joined(&parts[1..]))??.value(),
            None if self.scope.find(first).is_none() => self.scope.columns[self.scope.find(&joined(parts))?].value(),
            _ => None,
        }
    }

    /// The name of a table stands for a struct of its columns. The fields are in lower case, so that any spelling finds them.
    fn whole_row(&self, table: &Ident) -> Option<Expr> {
        let mut parts = Vec::new();
        for column in self.scope.columns.iter().filter(|column| column.table == Some(normalized(table))) {
            parts.extend([
                Expr::value(Value::SingleQuotedString(column.name.as_ref()?.to_lowercase())),
                column.value()?,
            ]);
        }
        (!parts.is_empty()).then(|| call_with("named_struct", parts))
    }

    /// Respells `table.name`, and says whether there is such a table.
    fn qualified(&self, table: &mut Ident, name: &mut Ident) -> bool {
        let found = self.scope.and_outer().find_map(|scope| scope.find_in(table, name));
        if let Some(Some(column)) = found {
            respell(table, column.table.as_deref().unwrap_or_default());
            respell(name, column.name.as_deref().unwrap_or_default());
        }
        found.is_some()
    }
}
