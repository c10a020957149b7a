//! Finds how far apart a condition lets the times of two rows be.
//!
//! Each comparison is read as a sum, so all of these give the same window:
//!
//! ```text
//! b.t BETWEEN a.t - INTERVAL '30 seconds' AND a.t + INTERVAL '30 seconds'
//! a.t - b.t <= INTERVAL '30 seconds' AND b.t - a.t <= INTERVAL '30 seconds'
//! abs(date_part('epoch', a.t) - date_part('epoch', b.t)) <= 30
//! abs(date_part('epoch', a.t - b.t)) <= 30
//! ```

use datafusion::arrow::datatypes::{DataType, IntervalUnit, TimeUnit};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::{BinaryExpr, Cast, Expr, ExprSchemable, Operator};
use wakeline_kernels::proximity::Window;

use super::relation::call;
use super::{number, ordered};
use crate::operators::join::sides::Side;

const SECOND: i128 = 1_000_000_000;

/// A bound on the right input's time minus the left's.
#[derive(Debug, Clone)]
pub(in crate::operators::join) struct TimeBound {
    /// Each input's time, and the factor that brings it to the window's unit.
    pub times: [(Expr, i64); 2],
    pub window: Window,
    /// The window's unit in nanoseconds, if the times are timestamps.
    pub unit_nanos: Option<i64>,
    /// The terms of the condition that are true of every pair in the window.
    pub settled_terms: Vec<usize>,
}

impl TimeBound {
    /// The first pair of times whose difference is bounded both ways.
    pub fn find(terms: &[Expr], schemas: [&DFSchema; 2]) -> Option<Self> {
        let limits: Vec<(usize, Limit)> = (terms.iter().enumerate())
            .flat_map(|(at, term)| limits(term, schemas).into_iter().map(move |limit| (at, limit)))
            .collect();
        limits.iter().find_map(|(_, first)| {
            let alike = || limits.iter().filter(|(_, limit)| limit.times == first.times);
            let ends =
                |is_upper| alike().filter(move |(_, limit)| limit.is_upper == is_upper).map(|(_, limit)| limit.at);
            Some(Self {
                times: first.times.clone(),
                window: Window { from: ends(false).max()?, to: ends(true).min()? },
                unit_nanos: first.unit_nanos,
                settled_terms: alike().filter(|(_, limit)| limit.is_exact).map(|(term, _)| *term).collect(),
            })
        })
    }
}

/// One end of a window.
struct Limit {
    times: [(Expr, i64); 2],
    unit_nanos: Option<i64>,
    is_upper: bool,
    at: i64,
    is_exact: bool,
}

fn limits(term: &Expr, schemas: [&DFSchema; 2]) -> Vec<Limit> {
    let Some((lesser, greater, is_strict)) = ordered(term) else { return vec![] };
    let limit = |lesser: &Expr, sign: i128| {
        let mut sum = Sum { schemas, times: [None, None], constant: 0, is_rounded: false, has_days: false };
        match (seconds_of(lesser).zip(number(greater)), seconds_of(greater).zip(number(lesser))) {
            (Some((difference, most)), _) => sum.add(difference, sign).map(|()| sum.add_seconds(-most))?,
            (_, Some((difference, least))) => sum.add(difference, -1).map(|()| sum.add_seconds(least))?,
            _ => sum.add(lesser, sign).and_then(|()| sum.add(greater, -1))?,
        }
        sum.at_most_zero(is_strict)
    };
    match call(lesser) {
        Some(("abs", [difference])) => [1, -1].into_iter().filter_map(|sign| limit(difference, sign)).collect(),
        _ => limit(lesser, 1).into_iter().collect(),
    }
}

/// The `a - b` of `date_part('epoch', a - b)`, which the analyzer makes a call of `__part`.
fn seconds_of(expr: &Expr) -> Option<&Expr> {
    let ("date_part" | "__part", [part, difference]) = call(expr)? else { return None };
    let is_difference = matches!(difference, Expr::BinaryExpr(BinaryExpr { op: Operator::Minus, .. }));
    (is_difference && part.as_literal()?.try_as_str()??.eq_ignore_ascii_case("epoch")).then_some(difference)
}

/// One signed time from each input, plus a constant: nanoseconds beside timestamps, else a plain number.
struct Sum<'a> {
    schemas: [&'a DFSchema; 2],
    times: [Option<(Expr, i128)>; 2],
    constant: i128,
    /// Whether a part of the sum is not a whole number of seconds, so that evaluating it may round.
    is_rounded: bool,
    /// Whether it counts in days, which daylight saving stretches.
    has_days: bool,
}

impl Sum<'_> {
    fn add(&mut self, expr: &Expr, sign: i128) -> Option<()> {
        match expr {
            Expr::Literal(value, _) => self.constant += sign * self.constant_of(expr, value)?,
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::Plus | Operator::Minus), right }) => {
                self.add(left, sign)?;
                self.add(right, if *op == Operator::Plus { sign } else { -sign })?;
            }
            Expr::Cast(Cast { expr: inner, field }) if self.keeps_value(inner, field.data_type()) => {
                self.add(inner, sign)?
            }
            _ => {
                let time = &mut self.times[Side::of(expr, self.schemas)? as usize];
                time.replace((expr.clone(), sign)).is_none().then_some(())?;
            }
        }
        Some(())
    }

    fn add_seconds(&mut self, seconds: f64) {
        self.constant += i128::from(seconds as i64) * SECOND;
        self.is_rounded = true;
    }

    fn constant_of(&mut self, expr: &Expr, value: &ScalarValue) -> Option<i128> {
        if let Some(number) = number(expr) {
            self.is_rounded |= number.fract() != 0.0;
            return Some(i128::from(number as i64));
        }
        let is_length = matches!(value.data_type(), DataType::Interval(_) | DataType::Duration(_));
        let interval = value.cast_to(&DataType::Interval(IntervalUnit::MonthDayNano)).ok().filter(|_| is_length)?;
        let ScalarValue::IntervalMonthDayNano(Some(interval)) = interval else { return None };
        let nanos = i128::from(interval.days) * 86_400 * SECOND + i128::from(interval.nanoseconds);
        self.has_days |= interval.days != 0;
        self.is_rounded |= nanos % SECOND != 0;
        (interval.months == 0).then_some(nanos)
    }

    /// Whether a cast only changes how a time or a length of time is written.
    fn keeps_value(&self, inner: &Expr, to: &DataType) -> bool {
        let mut both = self.schemas[0].clone();
        both.merge(self.schemas[1]);
        match (inner.get_type(&both), to) {
            (Ok(DataType::Timestamp(from, from_zone)), DataType::Timestamp(to, to_zone)) => {
                nanos_in(from) >= nanos_in(*to) && (from_zone == *to_zone || is_utc(&from_zone) && is_utc(to_zone))
            }
            (Ok(DataType::Duration(_)), DataType::Interval(IntervalUnit::MonthDayNano)) => true,
            (Ok(from), DataType::Int64 | DataType::Float64) => from.is_signed_integer(),
            _ => false,
        }
    }

    /// What `sum <= 0`, or `sum < 0`, says of the right time minus the left.
    fn at_most_zero(self, is_strict: bool) -> Option<Limit> {
        let [Some((left, left_sign)), Some((right, sign))] = self.times else { return None };
        let is_number = |time: &DataType| time.is_signed_integer() || *time == DataType::Float64;
        let (units, slack) = match (left.get_type(self.schemas[0]).ok()?, right.get_type(self.schemas[1]).ok()?) {
            _ if left_sign == sign => return None,
            (DataType::Timestamp(left, left_zone), DataType::Timestamp(right, right_zone)) => {
                let days_vary = self.has_days && !(is_utc(&left_zone) && is_utc(&right_zone));
                let slack = if days_vary { 86_400 * SECOND } else { 2 * SECOND * i128::from(self.is_rounded) };
                (Some([left, right].map(nanos_in)), slack)
            }
            // Fractions are cut off both the times and the constants.
            (left, right) if is_number(&left) && is_number(&right) => (None, 2 + 2 * i128::from(self.is_rounded)),
            _ => return None,
        };
        let [left_unit, right_unit] = units.unwrap_or([1, 1]);
        let unit = left_unit.min(right_unit);
        let most = (slack - self.constant - i128::from(is_strict)).div_euclid(unit.into());
        Some(Limit {
            times: [(left, left_unit / unit), (right, right_unit / unit)],
            unit_nanos: units.map(|_| unit),
            is_upper: sign > 0,
            at: i64::try_from(sign * most).ok()?,
            is_exact: slack == 0,
        })
    }
}

pub(in crate::operators::join) fn nanos_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}

fn is_utc(zone: &Option<impl AsRef<str>>) -> bool {
    zone.as_ref().is_none_or(|zone| matches!(zone.as_ref(), "UTC" | "+00:00"))
}
