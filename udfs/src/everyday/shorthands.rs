//! DuckDB's names for what DataFusion spells otherwise.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::functions::{math, string, unicode};
use datafusion::functions_nested::expr_fn::{
    array_compact, array_distinct, array_element, array_length, array_min, array_sort, make_array,
};
use datafusion::logical_expr::{Case, Expr, Operator, binary_expr, cast, lit};

use super::scalar::{Scalar, Written, formula};
use crate::declare::Section::Everyday;
use crate::types::{duckdb_type_name, sql_type_name};

pub(super) fn all() -> Vec<Scalar> {
    vec![
        formula("if(condition boolean, then any, otherwise any) → any", |call| {
            let [condition, then, otherwise] = [0, 1, 2].map(|index| Box::new(call.argument(index)));
            Ok(Expr::Case(Case::new(None, vec![(condition, then)], Some(otherwise))))
        })
        .about(Everyday, "One value if the condition is true, and else the other.", "12.5 > 0.5, 'moving', 'still'")
        .also(&["iif"]),
        formula("len(text text) → bigint\nlen(list any[]) → bigint", |call| {
            let is_list = call.types[0].is_list();
            Ok(bigint(if is_list {
                array_length(call.argument(0))
            } else {
                unicode::character_length().call(all_of(call))
            }))
        })
        .about(Everyday, "The number of characters in text, or of items in a list.", "[3, 1, 2]"),
        formula("typeof(value any) → text", |call| Ok(lit(duckdb_type_name(&call.types[0])))).about(
            Everyday,
            "The name of a value's type, as DuckDB spells it.",
            "12.5",
        ),
        formula("pg_typeof(value any) → text", |call| Ok(lit(sql_type_name(&call.types[0])))).about(
            Everyday,
            "The name of a value's type, as messages spell it.",
            "12.5",
        ),
        formula("strlen(text text) → bigint", |call| Ok(bigint(string::octet_length().call(all_of(call))))).about(
            Everyday,
            "The number of bytes in text.",
            "'SØBY'",
        ),
        formula("prefix(text text, start text) → boolean", |call| Ok(string::starts_with().call(all_of(call)))).about(
            Everyday,
            "Whether text starts with other text.",
            "'MSC OSCAR', 'MSC'",
        ),
        formula("suffix(text text, end text) → boolean", |call| Ok(string::ends_with().call(all_of(call)))).about(
            Everyday,
            "Whether text ends with other text.",
            "'EMMA MAERSK', 'MAERSK'",
        ),
        formula("sign(number double) → bigint", |call| Ok(bigint(math::signum().call(vec![double(call)])))).about(
            Everyday,
            "-1, 0 or 1, as a number is below, at or above zero.",
            "-2.5",
        ),
        formula("ceiling(number double) → double", |call| Ok(math::ceil().call(all_of(call)))).about(
            Everyday,
            "The least whole number that is not less.",
            "2.1",
        ),
        formula("mod(number double, divisor double) → double", |call| Ok(call.argument(0) % call.argument(1))).about(
            Everyday,
            "The remainder, as from `%`.",
            "370, 360",
        ),
        formula("xor(a bigint, b bigint) → bigint", |call| {
            Ok(binary_expr(call.argument(0), Operator::BitwiseXor, call.argument(1)))
        })
        .about(Everyday, "The bits that are set in just one of two integers.", "6, 3"),
        formula("isinf(number double) → boolean", |call| Ok(magnitude(call).eq(lit(f64::INFINITY)))).about(
            Everyday,
            "Whether a number is infinite.",
            "1.5",
        ),
        formula("isfinite(number double) → boolean", |call| Ok(magnitude(call).lt(lit(f64::INFINITY)))).about(
            Everyday,
            "Whether a number is neither infinite nor NaN.",
            "1.5",
        ),
        formula("list_value(items any…) → any[]", |call| Ok(make_array(all_of(call))))
            .about(Everyday, "A list of the arguments.", "3, 1, 2")
            .also(&["list_pack", "array_value"]),
        formula("list_min(list any[]) → any", |call| Ok(array_min(call.argument(0)))).about(
            Everyday,
            "The least item.",
            "[3, 1, 2]",
        ),
        formula("list_last(list any[]) → any", |call| item(call, -1)).about(Everyday, "The last item.", "[3, 1, 2]"),
        formula("list_count(list any[]) → bigint", |call| Ok(bigint(array_length(array_compact(call.argument(0))))))
            .about(Everyday, "The number of items that are not NULL.", "[3, NULL, 3]"),
        formula("list_unique(list any[]) → bigint", |call| {
            Ok(bigint(array_length(array_distinct(array_compact(call.argument(0))))))
        })
        .about(Everyday, "The number of different items that are not NULL.", "[3, 1, 3]"),
        formula("list_reverse_sort(list any[]) → any[]", |call| {
            Ok(array_sort(call.argument(0), lit("DESC"), lit("NULLS LAST")))
        })
        .about(Everyday, "The items from the greatest to the least.", "[3, 1, 2]"),
        formula("list_first(list any[]) → any", |call| item(call, 1)).about(Everyday, "The first item.", "[3, 1, 2]"),
    ]
}

fn all_of(call: &Written) -> Vec<Expr> {
    call.arguments.to_vec()
}

fn bigint(number: Expr) -> Expr {
    cast(number, DataType::Int64)
}

fn double(call: &Written) -> Expr {
    cast(call.argument(0), DataType::Float64)
}

fn magnitude(call: &Written) -> Expr {
    math::abs().call(vec![double(call)])
}

fn item(call: &Written, place: i64) -> Result<Expr> {
    Ok(array_element(call.argument(0), lit(place)))
}
