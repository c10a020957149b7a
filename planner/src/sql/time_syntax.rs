//! The ways of writing zones, times and intervals that DataFusion refuses or misreads.
//!
//! ```sql
//! SET TIME ZONE 'europe/paris'; SELECT t AT TIME ZONE port.zone, INTERVAL '01:30', INTERVAL (n) HOUR
//! SET TimeZone = 'Europe/Paris'; SELECT timezone(port.zone, t), INTERVAL '1 hours 30 minutes', (n) * INTERVAL '1' HOUR
//! ```

use datafusion::common::{DataFusionError, Result, plan_datafusion_err, plan_err};
use datafusion::sql::parser::{ResetStatement, Statement};
use datafusion::sql::sqlparser::ast::{
    self, DataType, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, ObjectName, Set, TableFactor,
    TimezoneInfo, TypedString, Value, VisitorMut,
};
use wakeline_kernels::calendar::{Interval, Zone};

use crate::syntax_tree::{Flow, expression, flow};

/// Whether a statement chooses a zone for the session, or else goes back to the default. `None` if it does neither.
pub fn chooses_zone(statement: &Statement) -> Result<Option<bool>> {
    Ok(new_zone(statement)?.map(|zone| zone.is_some()))
}

/// Writes each way of choosing the session's zone as the one that DataFusion takes.
pub(super) fn set_zone(statement: &mut Statement) -> Result<()> {
    let Some(zone) = new_zone(statement)? else { return Ok(()) };
    let values = vec![text(zone.unwrap_or(Zone::UTC).name())];
    let set =
        Set::SingleAssignment { scope: None, hivevar: false, variable: vec![Ident::new("timezone")].into(), values };
    *statement = Statement::Statement(Box::new(ast::Statement::Set(set)));
    Ok(())
}

/// The zone that a statement sets, if it sets one. The inner `None` stands for the default.
fn new_zone(statement: &Statement) -> Result<Option<Option<Zone>>> {
    let is_zone = |name: &ObjectName| {
        let name = name.to_string().replace('"', "").to_lowercase();
        ["timezone", "time.zone", "datafusion.execution.time_zone"].contains(&name.as_str())
    };
    let written = match statement {
        Statement::Reset(ResetStatement::Variable(name)) if is_zone(name) => return Ok(Some(None)),
        Statement::Statement(inner) => match &**inner {
            ast::Statement::Set(Set::SetTimeZone { value, .. }) => value.to_string(),
            ast::Statement::Set(Set::SingleAssignment { variable, values, .. }) if is_zone(variable) => {
                match &values[..] {
                    [value] => value.to_string(),
                    _ => return plan_err!("a session has one time zone, such as 'Europe/Paris'"),
                }
            }
            _ => return Ok(None),
        },
        _ => return Ok(None),
    };
    let is_default = ["default", "local"].iter().any(|word| written.eq_ignore_ascii_case(word));
    let zone = (!is_default).then(|| Zone::named(written.trim_matches(['\'', '"'])));
    zone.transpose().map(Some).map_err(|error| plan_datafusion_err!("{error}"))
}

fn text(text: String) -> Expr {
    Expr::value(Value::SingleQuotedString(text))
}

pub(super) struct TimeSyntax {
    is_utc: bool,
    /// For each statement, query or table that is being visited, whether it is an `EXECUTE` or a table function.
    in_arguments: Vec<bool>,
}

impl TimeSyntax {
    pub fn new(session: Zone) -> Self {
        Self { is_utc: session == Zone::UTC, in_arguments: Vec::new() }
    }

    fn rewrite(&self, expr: &mut Expr) -> Result<()> {
        // The arguments of `EXECUTE` and of a table function are computed before any rule of ours sees them.
        let is_argument = self.in_arguments.last() == Some(&true);
        match expr {
            Expr::AtTimeZone { timestamp, time_zone } => {
                *expr = expression("timezone(_1, _2)", &[(**time_zone).clone(), (**timestamp).clone()])?;
            }
            Expr::Interval(interval) => match &mut *interval.value {
                Expr::Value(value) => {
                    if let Value::SingleQuotedString(written) = &mut value.value
                        && let Some(words) = Interval::in_words(written).filter(|_| interval.leading_field.is_none())
                    {
                        *written = words;
                    }
                    // A window's frame takes `INTERVAL '10' MINUTE`, but not `INTERVAL 10 MINUTE`.
                    if let Value::Number(count, _) = &value.value {
                        value.value = Value::SingleQuotedString(count.clone());
                    }
                }
                Expr::UnaryOp { expr: count, .. } if matches!(**count, Expr::Value(_)) => {}
                count => {
                    let count = std::mem::replace(count, text("1".into()));
                    *expr = match interval.leading_field {
                        Some(_) => expression("(_1 * _2)", &[expr.clone(), count])?,
                        None => expression("CAST(_1 AS INTERVAL)", &[count])?,
                    };
                }
            },
            Expr::Function(function) if function.name.to_string().eq_ignore_ascii_case("date_trunc") => {
                if let FunctionArguments::List(list) = &mut function.args
                    && let [
                        _,
                        FunctionArg::Unnamed(FunctionArgExpr::Expr(time)),
                        FunctionArg::Unnamed(FunctionArgExpr::Expr(zone)),
                    ] = &mut list.args[..]
                {
                    *time = expression("timezone(_1, _2)", &[zone.clone(), time.clone()])?;
                    list.args.pop();
                }
            }
            Expr::TypedString(TypedString { data_type: DataType::Timestamp(..), value, .. }) if is_argument => {
                add_seconds(&mut value.value);
            }
            Expr::Cast { expr: inner, data_type: DataType::Timestamp(..), .. } if is_argument => {
                if let Expr::Value(value) = &mut **inner {
                    add_seconds(&mut value.value);
                }
            }
            // DataFusion puts the session's zone in the type of a timestamptz, where it would outlive the next SET TimeZone.
            // We make the value an ordinary instant, which is always read in the session's zone of the moment.
            Expr::TypedString(TypedString { data_type, .. }) | Expr::Cast { data_type, .. }
                if !self.is_utc
                    && matches!(data_type, DataType::Timestamp(_, TimezoneInfo::Tz | TimezoneInfo::WithTimeZone)) =>
            {
                *expr = expression("_1 AT TIME ZONE 'UTC'", std::slice::from_ref(expr))?;
            }
            _ => {}
        }
        Ok(())
    }
}

/// Arrow reads no time of day that lacks seconds, as in `timestamptz '2024-05-04 08:30'`.
fn add_seconds(literal: &mut Value) {
    const MINUTES_END: usize = "2024-05-04 08:30".len();
    if let Value::SingleQuotedString(text) = literal
        && let Some((start, rest)) = text.split_at_checked(MINUTES_END)
        && start.find(':') == Some(MINUTES_END - 3)
        && !rest.starts_with(':')
    {
        text.insert_str(MINUTES_END, ":00");
    }
}

impl VisitorMut for TimeSyntax {
    type Break = DataFusionError;

    fn pre_visit_statement(&mut self, statement: &mut ast::Statement) -> Flow {
        self.in_arguments.push(matches!(statement, ast::Statement::Execute { .. }));
        Flow::Continue(())
    }

    fn pre_visit_query(&mut self, _: &mut ast::Query) -> Flow {
        self.in_arguments.push(false);
        Flow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut ast::Query) -> Flow {
        self.in_arguments.pop();
        Flow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, table: &mut TableFactor) -> Flow {
        self.in_arguments.push(matches!(table, TableFactor::Table { .. } | TableFactor::Function { .. }));
        Flow::Continue(())
    }

    fn post_visit_table_factor(&mut self, _: &mut TableFactor) -> Flow {
        self.in_arguments.pop();
        Flow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> Flow {
        flow(self.rewrite(expr))
    }
}
