//! Reads times on the right clocks: those of the session's zone, or of the zone that `AT TIME ZONE` gave them.
//!
//! ```sql
//! SET TimeZone = 'America/New_York';
//! SELECT t::DATE, date_trunc('day', t), t + INTERVAL '1 day' FROM p WHERE t >= '2020-12-02 00:00'
//! ```
//!
//! The rule runs once every implicit cast is in the plan. It changes no type, and leaves alone what DataFusion gets right
//! in UTC, so that the optimizer still knows those expressions.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType::{self, Date32, Date64, Duration, Interval, Time32, Time64, Timestamp};
use datafusion::arrow::datatypes::{FieldRef, IntervalUnit, TimeUnit};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::common::{Column, DFSchema, Result, ScalarValue, plan_datafusion_err};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{
    BinaryExpr, Cast, Distinct, Expr, ExprSchemable, LogicalPlan, Operator, Projection, TryCast, cast, lit,
};
use wakeline_kernels::calendar::{Part, Pattern, Zone};
use wakeline_udfs::everyday::{call, converted, like, session_zone, zone_of};

use crate::plans::rewrite_expressions;

/// The parts that both `date_part` and `date_trunc` of DataFusion know.
const USUAL_UNITS: [&str; 10] =
    ["year", "quarter", "month", "week", "day", "hour", "minute", "second", "millisecond", "microsecond"];
const USUAL_NUMBERS: [&str; 4] = ["epoch", "dow", "doy", "isodow"];

pub(super) fn on_session_clocks(plan: LogicalPlan, settings: &ConfigOptions) -> Result<LogicalPlan> {
    let session = zone_in(settings)?;
    let rewrite = |expr: Expr, schema: &DFSchema| {
        let mended = Clocks { session, schema }.mend(&expr)?;
        Ok(mended.map_or_else(|| Transformed::no(expr), Transformed::yes))
    };
    plan.transform_up_with_subqueries(|node| rewrite_expressions(node, &rewrite)).data()
}

pub(super) fn zone_in(settings: &ConfigOptions) -> Result<Zone> {
    session_zone(settings).map_err(|error| plan_datafusion_err!("{error}"))
}

/// The result of a query, with its instants as the session's clocks show them. A column that is written as
/// `clock AT TIME ZONE 'zone'` is shown in that zone.
pub(super) fn shown_in(plan: LogicalPlan, session: Zone) -> Result<LogicalPlan> {
    let shown_type = |(index, field): (usize, &FieldRef)| match field.data_type() {
        Timestamp(unit, Some(zone)) if &**zone == "UTC" => {
            let zone = written_zone(&plan, index).unwrap_or(session);
            (zone != Zone::UTC).then(|| zoned(*unit, zone))
        }
        _ => None,
    };
    let types: Vec<_> = plan.schema().fields().iter().enumerate().map(shown_type).collect();
    with_types(plan, types)
}

/// A plan with each column cast to its one of `types`, where one is given. The names stay.
pub(super) fn with_types(plan: LogicalPlan, types: Vec<Option<DataType>>) -> Result<LogicalPlan> {
    if types.iter().all(Option::is_none) {
        return Ok(plan);
    }
    let columns = plan.schema().iter().zip(types).map(|((table, field), shown)| {
        let column = Expr::Column(Column::from((table, field)));
        match shown {
            Some(shown) => cast(column, shown).alias_qualified(table.cloned(), field.name()),
            None => column,
        }
    });
    let columns = columns.collect();
    Projection::try_new(columns, Arc::new(plan)).map(LogicalPlan::Projection)
}

/// The zone of the `AT TIME ZONE` that a column of a plan comes from.
fn written_zone(plan: &LogicalPlan, index: usize) -> Option<Zone> {
    match plan {
        LogicalPlan::Projection(projection) => match projection.expr[index].clone().unalias() {
            Expr::ScalarFunction(call) if call.name() == "timezone" => {
                Zone::named(literal_text(call.args.first()?)?).ok()
            }
            Expr::Column(column) => {
                written_zone(&projection.input, projection.input.schema().maybe_index_of_column(&column)?)
            }
            _ => None,
        },
        LogicalPlan::Sort(_)
        | LogicalPlan::Limit(_)
        | LogicalPlan::Filter(_)
        | LogicalPlan::SubqueryAlias(_)
        | LogicalPlan::Distinct(Distinct::All(_)) => written_zone(plan.inputs().first()?, index),
        _ => None,
    }
}

fn zoned(unit: TimeUnit, zone: Zone) -> DataType {
    Timestamp(unit, Some(zone.name().into()))
}

pub(super) fn is_text(found: &DataType) -> bool {
    found.is_string() || matches!(found, DataType::Dictionary(_, values) if values.is_string())
}

fn literal_text(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Cast(Cast { expr, .. }) => literal_text(expr),
        _ => expr.as_literal()?.try_as_str()?,
    }
}

struct Clocks<'a> {
    session: Zone,
    schema: &'a DFSchema,
}

impl Clocks<'_> {
    fn type_of(&self, expr: &Expr) -> DataType {
        expr.get_type(self.schema).unwrap_or(DataType::Null)
    }

    /// The zone in which a type is read, unless that is UTC or none.
    fn local_zone(&self, found: &DataType) -> Option<Zone> {
        zone_of(found, self.session).ok().flatten().filter(|zone| *zone != Zone::UTC)
    }

    fn mend(&self, expr: &Expr) -> Result<Option<Expr>> {
        match expr {
            Expr::Cast(Cast { expr, field }) => self.cast(expr, field.data_type(), false),
            Expr::TryCast(TryCast { expr, field }) => self.cast(expr, field.data_type(), true),
            Expr::ScalarFunction(function) => self.call(function, expr),
            // `lag` and `lead` convert their default themselves, so the plan has no cast to mend for text that is a time.
            Expr::WindowFunction(window) if matches!(window.fun.name(), "lag" | "lead") => {
                let [value, _, default @ Expr::Literal(..)] = &window.params.args[..] else { return Ok(None) };
                Ok(self.cast(default, &self.type_of(value), false)?.filter(|read| read.as_literal().is_some()).map(
                    |read| {
                        let mut window = window.clone();
                        window.params.args[2] = read;
                        Expr::WindowFunction(window)
                    },
                ))
            }
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::Plus | Operator::Minus), right }) => Ok(match op {
                Operator::Plus => self.sum("__add", left, right).or_else(|| self.sum("__add", right, left)),
                _ => self.sum("__subtract", left, right),
            }),
            _ => Ok(None),
        }
    }

    fn cast(&self, value: &Expr, to: &DataType, is_lenient: bool) -> Result<Option<Expr>> {
        if !to.is_temporal() && !to.is_string() {
            return Ok(None);
        }
        let from = self.type_of(value);
        let is_ours = match (&from, to) {
            (text, Timestamp(..) | Date32 | Interval(IntervalUnit::MonthDayNano)) if is_text(text) => true,
            (Timestamp(..), Timestamp(_, None) | Date32 | Date64) => self.local_zone(&from).is_some(),
            (Timestamp(_, None) | Date32 | Date64, Timestamp(..)) => self.local_zone(to).is_some(),
            (Timestamp(unit, _), _) if to.is_string() || matches!(to, Time32(_) | Time64(_)) => {
                return Ok(self
                    .local_zone(&from)
                    .map(|zone| cast(cast(value.clone(), zoned(*unit, zone)), to.clone())));
            }
            _ => false,
        };
        if !is_ours {
            return Ok(None);
        }
        Ok(Some(match value.as_literal() {
            Some(literal) => {
                let read = converted(&literal.to_array()?, to, self.session, is_lenient);
                lit(ScalarValue::try_from_array(&read.map_err(|error| plan_datafusion_err!("{error}"))?, 0)?)
            }
            None => call(if is_lenient { "__try_cast" } else { "__cast" }, vec![value.clone(), like(to)?]),
        }))
    }

    fn cast_or_keep(&self, value: Expr, to: &DataType) -> Result<Expr> {
        Ok(match self.cast(&value, to, false)? {
            Some(mended) => mended,
            None => value.cast_to(to, self.schema)?,
        })
    }

    /// Our function for a time plus or minus days or months, where a zone may make a day other than 24 hours long.
    fn sum(&self, function: &str, time: &Expr, length: &Expr) -> Option<Expr> {
        let is_elapsed = matches!(
            length,
            Expr::Literal(ScalarValue::IntervalMonthDayNano(Some(length)), _) if length.months == 0 && length.days == 0
        );
        let has_days = !is_elapsed && matches!(self.type_of(length), Interval(_));
        (has_days && self.local_zone(&self.type_of(time)).is_some())
            .then(|| call(function, vec![time.clone(), length.clone()]))
    }

    fn call(&self, function: &ScalarFunction, whole: &Expr) -> Result<Option<Expr>> {
        let is_reader = function.name().starts_with("to_timestamp") || function.name() == "to_date";
        let mended = match (function.name(), &function.args[..]) {
            (name @ ("date_part" | "date_trunc"), [part, value]) => {
                let Some(written) = literal_text(part).filter(|part| Part::named(part).is_ok()) else {
                    return Ok(None);
                };
                let is_among = |usual: &[&str]| usual.iter().any(|usual| usual.eq_ignore_ascii_case(written));
                let is_usual = is_among(&USUAL_UNITS) || name == "date_part" && is_among(&USUAL_NUMBERS);
                let found = self.type_of(value);
                let is_ours = match found {
                    Interval(_) | Duration(_) => true,
                    // DataFusion makes a float of the nanoseconds first, so that .25 seconds come out as .2499998.
                    Timestamp(TimeUnit::Nanosecond, _) if is_among(&["epoch"]) => true,
                    Timestamp(..) | Date32 | Date64 => !is_usual || self.local_zone(&found).is_some(),
                    _ => false,
                };
                if !is_ours {
                    return Ok(None);
                }
                call(if name == "date_part" { "__part" } else { "__truncate" }, vec![lit(written), value.clone()])
            }
            // As in PostgreSQL, the session's zone does not move these bins.
            ("date_bin", [width, time, origin @ ..])
                if zone_of(&self.type_of(time), Zone::UTC)
                    .is_ok_and(|zone| zone.is_some_and(|zone| zone != Zone::UTC)) =>
            {
                let origin = origin.first().cloned().unwrap_or(lit(ScalarValue::TimestampMicrosecond(Some(0), None)));
                call("time_bucket", vec![width.clone(), time.clone(), origin])
            }
            (_, [value]) if is_reader && is_text(&self.type_of(value)) => value.clone(),
            ("to_date" | "to_local_time", [value]) if self.local_zone(&self.type_of(value)).is_some() => value.clone(),
            (_, [text, pattern])
                if is_reader && literal_text(pattern).is_some_and(|pattern| !pattern.contains('%')) =>
            {
                let parsed = Pattern::postgres(literal_text(pattern).unwrap_or_default());
                let zone = parsed.is_ok_and(|parsed| parsed.has_zone()).then(|| "UTC".into());
                call("__strptime", vec![text.clone(), pattern.clone(), like(&Timestamp(TimeUnit::Microsecond, zone))?])
            }
            _ => return Ok(None),
        };
        self.cast_or_keep(mended, &self.type_of(whole)).map(Some)
    }
}
