//! DuckDB's and PostgreSQL's aggregates, as calls of DataFusion's or of the few in [`super::summaries`].

use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::functions_aggregate::approx_distinct::approx_distinct_udaf;
use datafusion::functions_aggregate::approx_percentile_cont::approx_percentile_cont_udaf;
use datafusion::functions_aggregate::average::avg_udaf;
use datafusion::functions_aggregate::bool_and_or::bool_and_udaf;
use datafusion::functions_aggregate::first_last::{first_value_udaf, last_value_udaf};
use datafusion::functions_aggregate::median::median_udaf;
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::functions_aggregate::percentile_cont::percentile_cont_udaf;
use datafusion::functions_aggregate::string_agg::string_agg_udaf;
use datafusion::functions_aggregate::sum::sum_udaf;
use datafusion::functions_aggregate::variance::var_samp_udaf;
use datafusion::logical_expr::{AggregateUDF, cast, lit};

use super::aggregate::{Aggregate, Draft};
use super::mean;

type Chosen = Result<Arc<AggregateUDF>>;

pub(super) fn all() -> Vec<Aggregate> {
    let by_key = |name| {
        format!("{name}(value any, key any) → type of value\n{name}(value any, key any, n bigint) → list of value")
    };
    let quantiles = |name| {
        format!(
            "{name}(value any, fraction double) → type of value\n{name}(value any, fractions double[]) → list of value"
        )
    };
    vec![
        Aggregate::new(&by_key("arg_max"), |call| extreme(call, true)).about(
            "The value in the row with the greatest key, or a list of those in the `n` such rows. Rows in which either is NULL do not count.",
            "n, speed",
            &["argmax", "max_by"],
        ),
        Aggregate::new(&by_key("arg_min"), |call| extreme(call, false))
            .about("Like `arg_max`, for the least key.", "speed, n", &["argmin", "min_by"]),
        Aggregate::new("arg_max_null(value any, key any) → type of value", |call| extreme_or_null(call, true))
            .about("Like `arg_max`, but the value may be NULL.", "n, speed", &[]),
        Aggregate::new("arg_min_null(value any, key any) → type of value", |call| extreme_or_null(call, false))
            .about("Like `arg_min`, but the value may be NULL.", "n, speed", &[]),
        Aggregate::new("approx_top_k(value any, n bigint) → list of value", |_| summary("__top_k"))
            .about("The `n` most frequent values. They are counted exactly.", "speed, 2", &[]),
        Aggregate::new("first(value any) → type of value", |_| Ok(first_value_udaf()))
            .about("The first value in the call's `ORDER BY`, even if it is NULL.", "speed ORDER BY n", &["arbitrary"]),
        Aggregate::new("last(value any) → type of value", |_| Ok(last_value_udaf()))
            .about("The last value in the call's `ORDER BY`, even if it is NULL.", "speed ORDER BY n", &[]),
        Aggregate::new("list(value any) → list of value", |_| Ok(crate::declare::array_agg()))
            .about("The values as a list, as from `array_agg`.", "speed ORDER BY n", &[]),
        Aggregate::new("count_if(condition boolean) → bigint", |call| on_cast(call, DataType::Int64, sum_udaf()))
            .about("The number of rows in which the condition is true.", "speed > 13", &["countif"]),
        Aggregate::new("every(condition boolean) → boolean", |_| Ok(bool_and_udaf()))
            .about("Whether the condition is true in every row.", "speed > 13", &[]),
        Aggregate::new("group_concat(value any) → text\ngroup_concat(value any, separator text) → text", joined)
            .about("The values as one text, with commas or another separator between them.", "n, ' ' ORDER BY n", &["listagg"]),
        Aggregate::new("mode(value any) → type of value", |call| {
            call.order_by.clear();
            summary("__mode")
        })
        .within_group()
        .about("The most frequent value. Of several, it is the least.", "speed", &[]),
        Aggregate::new("histogram(value any) → map of value\nhistogram(value double, bounds double[]) → map of value", |call| {
            if call.arguments.len() == 1 { summary("__histogram") } else { on_cast(call, DataType::Float64, summary("__binned")?) }
        })
            .about("A map from each value to how often it occurs. With `bounds`, it counts the values up to each one, and under infinity those beyond.", "speed", &[]),
        Aggregate::new(&quantiles("quantile_disc"), |call| in_order(call, "__quantile_disc")).within_group().about(
            "The least value at or below which this fraction of the values lies. `quantile_cont` interpolates instead.",
            "speed, [0.5, 0.9]",
            &["quantile", "percentile_disc"],
        ),
        Aggregate::new(
            "approx_quantile(value double, fraction double) → double
             approx_quantile(value double, fractions double[]) → double[]",
            |call| if call.types[1].is_list() { continuous(call) } else { Ok(approx_percentile_cont_udaf()) },
        )
        .about("About the value at a fraction, in little memory. A list of fractions is computed exactly.", "speed, 0.5", &["reservoir_quantile"]),
        Aggregate::new("approx_count_distinct(value any) → bigint", |call| {
            // DataFusion's function takes no floating-point numbers, whose text tells them apart as well.
            let is_float = call.types[0].is_floating();
            if is_float { on_cast(call, DataType::Utf8, approx_distinct_udaf()) } else { Ok(approx_distinct_udaf()) }
        })
        .about("About how many different values there are, in little memory.", "n", &[]),
        Aggregate::new("variance(value double) → double", |_| Ok(var_samp_udaf()))
            .about("The sample variance.", "speed", &[]),
        Aggregate::new("mad(value double) → double", |call| on_cast(call, DataType::Float64, summary("__mad")?))
            .about("The median distance of the values from their median.", "n", &[]),
        Aggregate::new("geomean(value double) → double", |call| on_cast(call, DataType::Float64, summary("__geomean")?))
            .about("The geometric mean.", "speed", &["geometric_mean"]),
        Aggregate::new("skewness(value double) → double", |call| on_cast(call, DataType::Float64, summary("__skewness")?))
            .about("The sample skewness, of three values or more.", "speed", &[]),
        Aggregate::new("kurtosis(value double) → double", |call| on_cast(call, DataType::Float64, summary("__kurtosis")?))
            .about("The sample excess kurtosis, of four values or more.", "speed", &[]),
        Aggregate::new("entropy(value any) → double", |_| summary("__entropy"))
            .about("The entropy of the values, in bits.", "speed", &[]),
        Aggregate::new("product(value double) → double", |call| on_cast(call, DataType::Float64, summary("__product")?))
            .about("The values multiplied together.", "speed", &[]),
    ]
}

/// What to plan a call of one of DataFusion's aggregates with, so that it takes more types or treats them better.
///
/// A session keeps DataFusion's own function, and so does every plan that needs nothing more, once it is analysed.
pub fn widened(function: &Arc<AggregateUDF>) -> Option<Arc<AggregateUDF>> {
    static WIDENED: LazyLock<Vec<[Arc<AggregateUDF>; 2]>> = LazyLock::new(|| {
        let of_times = |name: &str, rest: &str| {
            ["timestamp", "interval", "time"]
                .map(|kind| format!("{name}(value {kind}{rest}) → type of value"))
                .join("\n")
        };
        let all = [
            (avg_udaf(), Aggregate::new(&(of_times("avg", "") + "\navg(value boolean) → double"), average)),
            (
                sum_udaf(),
                Aggregate::new("sum(value boolean) → bigint", |call| on_cast(call, DataType::Int64, sum_udaf())),
            ),
            (
                median_udaf(),
                Aggregate::new(&of_times("median", ""), |call| {
                    call.arguments.push(lit(0.5));
                    continuous(call)
                }),
            ),
            (
                percentile_cont_udaf(),
                Aggregate::new(
                    &(of_times("percentile_cont", ", fraction any")
                        + "\npercentile_cont(value double, fractions double[]) → double[]"
                        + "\npercentile_cont(value double, fraction double) → double"),
                    |call| if is_left_to_datafusion(call) { Ok(percentile_cont_udaf()) } else { continuous(call) },
                ),
            ),
            (
                min_udaf(),
                Aggregate::new(
                    "min(value interval) → type of value\nmin(value any, n bigint) → list of value",
                    |call| by_length(call, false),
                ),
            ),
            (
                max_udaf(),
                Aggregate::new(
                    "max(value interval) → type of value\nmax(value any, n bigint) → list of value",
                    |call| by_length(call, true),
                ),
            ),
            (
                string_agg_udaf(),
                Aggregate::new("string_agg(value any) → text\nstring_agg(value any, separator text) → text", joined),
            ),
        ];
        all.into_iter().map(|(builtin, more)| [Arc::new(more.beside(&builtin).into()), builtin]).collect()
    });
    WIDENED.iter().find(|[_, builtin]| builtin == function).map(|[widened, _]| Arc::clone(widened))
}

fn summary(name: &str) -> Chosen {
    Ok(super::hidden_aggregate(name).unwrap_or_else(|| unreachable!("{name} is declared")))
}

fn on_cast(call: &mut Draft, to: DataType, function: Arc<AggregateUDF>) -> Chosen {
    call.arguments[0] = cast(call.arguments[0].clone(), to);
    Ok(function)
}

fn joined(call: &mut Draft) -> Chosen {
    if call.arguments.len() == 1 {
        call.arguments.push(lit(","));
    }
    // DataFusion sorts distinct values only by the text that it joins, in which 10 comes before 9.
    if let [key] = &call.order_by[..]
        && call.is_distinct
        && key.expr == call.arguments[0]
        && !call.types[0].is_string()
    {
        return in_order(call, "__joined");
    }
    if call.types[0].is_string() { Ok(string_agg_udaf()) } else { on_cast(call, DataType::Utf8, string_agg_udaf()) }
}

fn extreme(call: &mut Draft, is_greatest: bool) -> Chosen {
    if let Some(DataType::Interval(_)) = call.types.get(1) {
        call.arguments[1] = super::call("__length", vec![call.arguments[1].clone()]);
    }
    if call.is_window || call.arguments.len() > 2 {
        call.arguments.insert(2, lit(is_greatest));
        call.order_by.clear();
        return summary("__extremes");
    }
    let key = call.arguments.remove(1);
    call.condition = Some(call.arguments[0].clone().is_not_null().and(key.clone().is_not_null()));
    call.order_by.insert(0, key.sort(!is_greatest, false));
    Ok(first_value_udaf())
}

fn extreme_or_null(call: &mut Draft, is_greatest: bool) -> Chosen {
    if call.is_window {
        return plan_err!("arg_max_null and arg_min_null take no OVER. Use first_value(value) OVER (… ORDER BY key)");
    }
    let function = extreme(call, is_greatest);
    call.condition = Some(call.order_by[0].expr.clone().is_not_null());
    function
}

/// Plans `min` and `max` with a count, and those of intervals, which Arrow would compare field by field, so that 25 hours
/// were less than a day.
fn by_length(call: &mut Draft, is_greatest: bool) -> Chosen {
    if call.arguments.len() == 2 {
        call.arguments.insert(1, call.arguments[0].clone());
        call.types.insert(1, call.types[0].clone());
        return extreme(call, is_greatest);
    }
    if let DataType::Duration(_) = call.types[0] {
        return Ok(if is_greatest { max_udaf() } else { min_udaf() });
    }
    call.arguments.push(super::call("__length", vec![call.arguments[0].clone()]));
    extreme(call, is_greatest)
}

/// Puts the value in a type that has something halfway between any two of its values.
fn make_continuous(call: &mut Draft) {
    let value = call.arguments[0].clone();
    call.arguments[0] = match &call.types[0] {
        DataType::Timestamp(TimeUnit::Second | TimeUnit::Millisecond, zone) => {
            cast(value, DataType::Timestamp(TimeUnit::Microsecond, zone.clone()))
        }
        DataType::Date32 | DataType::Date64 => cast(value, DataType::Timestamp(TimeUnit::Microsecond, None)),
        DataType::Time32(_) => cast(value, DataType::Time64(TimeUnit::Microsecond)),
        DataType::Interval(_) => super::call("__length", vec![value]),
        DataType::Timestamp(..) | DataType::Time64(_) | DataType::Duration(_) => value,
        _ => cast(value, DataType::Float64),
    };
}

fn average(call: &mut Draft) -> Chosen {
    match call.types[0] {
        DataType::Boolean => return on_cast(call, DataType::Float64, avg_udaf()),
        DataType::Duration(_) if call.is_distinct => return Ok(avg_udaf()),
        _ if call.is_distinct => return plan_err!("avg of times takes no DISTINCT. Use SELECT DISTINCT in a subquery"),
        _ => make_continuous(call),
    }
    call.order_by.clear();
    Ok(mean::function())
}

/// DataFusion's `percentile_cont` is faster than ours, but cuts the weight between two values to six decimals. That loses
/// nothing for the median, the quartiles and other multiples of 1/64. It also keeps the type of a real or a decimal.
fn is_left_to_datafusion(call: &Draft) -> bool {
    let is_exact = matches!(call.arguments[1].as_literal(), Some(ScalarValue::Float64(Some(part))) if (part * 64.0).fract() == 0.0);
    let keeps_type = call.types[0] != DataType::Float64 && !call.types[0].is_integer();
    call.types[0].is_numeric() && !call.types[1].is_list() && (is_exact || keeps_type)
}

fn continuous(call: &mut Draft) -> Chosen {
    make_continuous(call);
    in_order(call, "__quantile_cont")
}

/// A summary that sorts the values itself, and is told the direction of the call's `ORDER BY` by a last argument.
fn in_order(call: &mut Draft, name: &str) -> Chosen {
    let is_descending = call.order_by.drain(..).next().is_some_and(|key| !key.asc);
    call.arguments.push(lit(is_descending));
    summary(name)
}
