//! `CREATE MACRO`: a name for an expression or a query with parameters. Each call is replaced by what it stands for.
//!
//! ```sql
//! CREATE MACRO kmh(knots) AS knots * 1.852; SELECT kmh(sog + 1) FROM p
//! SELECT ((sog + 1) * 1.852) FROM p
//! ```

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, MacroArg, MacroDefinition, ObjectName,
    Select, SelectItem, Statement, TableAlias, TableFactor, VisitMut, VisitorMut, visit_expressions_mut,
};

use crate::syntax_tree::{Flow, derived, flow, name_of, normalized, outcome, quoted};

/// The macros of a session, which are kept as an extension of its settings.
#[derive(Debug, Default, Clone)]
pub struct Macros(HashMap<String, (Vec<MacroArg>, MacroDefinition)>);

fn key(name: &ObjectName) -> String {
    name.0.iter().filter_map(|part| part.as_ident()).map(normalized).collect::<Vec<_>>().join(".")
}

impl Macros {
    /// Runs a statement if it creates or drops a macro, and says whether it did.
    pub fn keep(session: &mut SessionState, statement: &Statement) -> Result<bool> {
        if !matches!(statement, Statement::CreateMacro { .. } | Statement::DropFunction(_)) {
            return Ok(false);
        }
        let known = session.config().get_extension::<Self>().unwrap_or_default();
        let mut macros = Self::clone(&known);
        match statement {
            Statement::CreateMacro { or_replace, name, args, definition, .. } => {
                if known.0.contains_key(&key(name)) && !or_replace {
                    return plan_err!("the macro {name} already exists. To replace it, write CREATE OR REPLACE MACRO");
                }
                // The macros that this one calls are written out now, so none can ever call itself.
                let mut definition = definition.clone();
                outcome(definition.visit(&mut known.as_ref()))?;
                macros.0.insert(key(name), (args.clone().unwrap_or_default(), definition));
            }
            Statement::DropFunction(order)
                if order.func_desc.iter().all(|function| macros.0.remove(&key(&function.name)).is_some()) => {}
            _ => return Ok(false),
        }
        session.config_mut().set_extension(Arc::new(macros));
        Ok(true)
    }

    fn written_out(&self, name: &str, arguments: &[FunctionArg]) -> Result<Option<MacroDefinition>> {
        let Some((parameters, definition)) = self.0.get(name) else { return Ok(None) };
        let names: Vec<_> = parameters.iter().map(|parameter| normalized(&parameter.name)).collect();
        let mut values: Vec<_> = parameters.iter().map(|parameter| parameter.default_expr.as_ref()).collect();
        let mut fits = true;
        for (place, argument) in arguments.iter().enumerate() {
            let (place, value) = match argument {
                FunctionArg::Named { name, arg, .. } => {
                    (names.iter().position(|known| *known == normalized(name)), arg)
                }
                FunctionArg::Unnamed(arg) => (Some(place), arg),
                FunctionArg::ExprNamed { arg, .. } => (None, arg),
            };
            match (place.and_then(|place| values.get_mut(place)), value) {
                (Some(slot), FunctionArgExpr::Expr(value)) => *slot = Some(value),
                _ => fits = false,
            }
        }
        let Some(values) = values.into_iter().collect::<Option<Vec<_>>>().filter(|_| fits) else {
            return plan_err!("the macro {name} takes these arguments: ({})", names.join(", "));
        };
        let mut definition = definition.clone();
        let _: ControlFlow<()> = visit_expressions_mut(&mut definition, |part| {
            if let Expr::Identifier(word) = part
                && let Some(place) = names.iter().position(|name| *name == normalized(word))
            {
                *part = in_brackets(values[place].clone());
            }
            ControlFlow::Continue(())
        });
        Ok(Some(definition))
    }

    fn call(&self, call: &Function) -> Result<Option<Expr>> {
        let FunctionArguments::List(list) = &call.args else { return Ok(None) };
        let has_clauses = call.over.is_some()
            || call.filter.is_some()
            || list.duplicate_treatment.is_some()
            || !list.clauses.is_empty();
        match self.written_out(&name_of(call), &list.args)? {
            None => Ok(None),
            Some(_) if has_clauses => plan_err!("the macro {} takes no DISTINCT, ORDER BY, FILTER or OVER", call.name),
            Some(MacroDefinition::Expr(value)) => Ok(Some(in_brackets(value))),
            Some(MacroDefinition::Table(_)) => plan_err!("{0} gives a table. Write FROM {0}(…)", call.name),
        }
    }

    fn table(&self, table: &TableFactor) -> Result<Option<TableFactor>> {
        let TableFactor::Table { name, args: Some(call), alias, sample, with_ordinality: false, .. } = table else {
            return Ok(None);
        };
        let Some(MacroDefinition::Table(query)) = self.written_out(&key(name), &call.args)? else { return Ok(None) };
        let own = TableAlias { explicit: true, name: Ident::new(key(name)), columns: vec![], at: None };
        let mut table = derived(*query, alias.clone().or(Some(own)));
        if let TableFactor::Derived { sample: kept, .. } = &mut table {
            kept.clone_from(sample);
        }
        Ok(Some(table))
    }
}

/// A sum needs brackets beside `^`, whose operands are read again. Other values are left bare, for the places that need a literal.
fn in_brackets(value: Expr) -> Expr {
    if matches!(value, Expr::BinaryOp { .. }) { Expr::Nested(Box::new(value)) } else { value }
}

impl VisitorMut for &Macros {
    type Break = DataFusionError;

    /// A result is named after the call, and not after what that stands for.
    fn pre_visit_select(&mut self, select: &mut Select) -> Flow {
        for item in &mut select.projection {
            if let SelectItem::UnnamedExpr(expr @ Expr::Function(call)) = &*item
                && self.0.contains_key(&name_of(call))
            {
                *item = SelectItem::ExprWithAlias { alias: quoted(&expr.to_string()), expr: expr.clone() };
            }
        }
        Flow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        let Expr::Function(call) = expr else { return Flow::Continue(()) };
        flow(self.call(call).map(|value| value.into_iter().for_each(|value| *expr = value)))
    }

    fn post_visit_table_factor(&mut self, table: &mut TableFactor) -> Flow {
        flow(self.table(table).map(|query| query.into_iter().for_each(|query| *table = query)))
    }
}
