//! Aggregates of the items of one list.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array};
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::{Result, plan_err};
use datafusion::functions_nested::expr_fn::{
    array_avg, array_compact, array_element, array_length, array_max, array_min, array_product, array_sum,
    array_to_string, cosine_distance, inner_product,
};
use datafusion::logical_expr::{self, Expr, lit};

use super::call::{Call, Values, cast, rows};
use super::scalar::{Scalar, Written, formula, kernel};
use super::summaries::interpolated;
use crate::declare::Section::Everyday;

/// The aggregates that have a function `list_…` of their own here, and what each gives.
const STATISTICS: [(&str, &str); 5] = [
    ("median", "median"),
    ("stddev_samp", "sample standard deviation"),
    ("stddev_pop", "population standard deviation"),
    ("var_samp", "sample variance"),
    ("var_pop", "population variance"),
];

pub(super) fn all() -> Vec<Scalar> {
    let mut all = vec![
        formula(
            "list_aggregate(list any[], name text) → any\nlist_aggregate(list any[], name text, separator text) → text",
            |call| aggregate(call, &call.literal_text(1).unwrap_or_default().to_lowercase()),
        )
        .about(
            Everyday,
            "The aggregate of this name, such as `sum`, `median` or `string_agg`, over the items.",
            "[3, 1, 2], 'max'",
        )
        .also(&["list_aggr", "array_aggregate", "array_aggr"]),
        formula("list_string_agg(list any[]) → text", |call| aggregate(call, "string_agg")).about(
            Everyday,
            "The items as one text, with commas between them.",
            "[3, 1, 2]",
        ),
        formula("list_cosine_similarity(a double[], b double[]) → double", |call| {
            Ok(lit(1.0) - cosine_distance(call.argument(0), call.argument(1)))
        })
        .about(Everyday, "The cosine of the angle between two vectors.", "[1.0, 0.0], [1.0, 1.0]"),
        formula("list_dot_product(a double[], b double[]) → double", |call| {
            Ok(inner_product(call.argument(0), call.argument(1)))
        })
        .about(Everyday, "The sum of the products of the items.", "[1.0, 2.0], [3.0, 4.0]")
        .also(&["list_inner_product"]),
        kernel("__list_statistic(list any[], name text) → double", statistic),
    ];
    all.extend(STATISTICS.map(|(name, description)| {
        formula(&format!("list_{name}(list double[]) → double"), |call| aggregate(call, &call.name["list_".len()..]))
            .about(Everyday, &format!("The {description} of the items."), "[3, 1, 2]")
    }));
    all
}

fn aggregate(call: &Written, name: &str) -> Result<Expr> {
    let list = call.argument(0);
    let has_integers = matches!(&call.types[0], DataType::List(item) if item.data_type().is_integer());
    Ok(match name {
        "sum" if has_integers => logical_expr::cast(array_sum(list), DataType::Int64),
        "sum" => array_sum(list),
        "avg" | "mean" => array_avg(list),
        "product" => array_product(list),
        "min" => array_min(list),
        "max" => array_max(list),
        "first" => array_element(list, lit(1i64)),
        "last" => array_element(list, lit(-1i64)),
        "any_value" => array_element(array_compact(list), lit(1i64)),
        "list" | "array_agg" => list,
        "count" => logical_expr::cast(array_length(array_compact(list)), DataType::Int64),
        "string_agg" => array_to_string(list, call.arguments.get(2).cloned().unwrap_or(lit(","))),
        "stddev" => return aggregate(call, "stddev_samp"),
        "variance" => return aggregate(call, "var_samp"),
        _ if STATISTICS.iter().any(|(known, _)| *known == name) => {
            super::call("__list_statistic", vec![list, lit(name)])
        }
        _ => {
            return plan_err!(
                "a list has no aggregate '{name}'. Name one such as 'sum', 'avg', 'median' or 'stddev', or unnest the list"
            );
        }
    })
}

fn statistic(call: &Call) -> wakeline_kernels::Result<ArrayRef> {
    let lists = cast(&call.arrays[0], &DataType::new_list(DataType::Float64, true))?;
    let results = rows!(call, list = Values(lists.as_list::<i32>().iter().collect()), name = call.texts(1) => {
        let mut items: Vec<f64> = list.as_primitive::<Float64Type>().iter().flatten().collect();
        let (count, least) = (items.len() as f64, if name.ends_with("_samp") { 1.0 } else { 0.0 });
        (count > least).then(|| {
            if *name == "median" {
                items.sort_by(f64::total_cmp);
                return interpolated(&items, 0.5);
            }
            let mean = items.iter().sum::<f64>() / count;
            let variance = items.iter().map(|item| (item - mean).powi(2)).sum::<f64>() / (count - least);
            if name.starts_with("stddev") { variance.sqrt() } else { variance }
        })
    });
    Ok(Arc::new(results.into_iter().map(Option::flatten).collect::<Float64Array>()))
}
