//! Rounding, bins and digits of numbers.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, StringArray, UInt64Array};
use datafusion::common::hash_utils::{QualityRandomState, create_hashes};
use wakeline_kernels::{Result, refuse};

use super::call::{Call, Values, refusal, rows};
use super::scalar::{Scalar, kernel};
use crate::declare::Section::Everyday;

pub(super) fn all() -> Vec<Scalar> {
    vec![
        kernel("round_even(number double, digits bigint) → double", |call| {
            Ok(floats(rows!(call, number = call.floats(0)?, digits = call.floats(1)? => {
                let scale = 10f64.powf(*digits);
                Some((number * scale).round_ties_even() / scale).filter(|rounded| rounded.is_finite()).unwrap_or(*number)
            })))
        })
        .about(Everyday, "Like `round`, but a half goes to the even neighbour.", "2.5, 0")
        .also(&["roundbankers"]),
        kernel("even(number double) → double", |call| {
            Ok(floats(rows!(call, number = call.floats(0)? => ((number.abs() / 2.0).ceil() * 2.0).copysign(*number))))
        })
        .about(Everyday, "The next even number, away from zero.", "2.9"),
        kernel("fmod(number double, divisor double) → double", |call| {
            Ok(floats(rows!(call, number = call.floats(0)?, by = call.floats(1)? => number - by * (number / by).floor())))
        })
        .about(Everyday, "The remainder with the sign of the divisor, which puts a course between 0 and 360.", "-60.5, 360"),
        kernel("fdiv(number double, divisor double) → double", |call| {
            Ok(floats(rows!(call, number = call.floats(0)?, by = call.floats(1)? => (number / by).floor())))
        })
        .about(Everyday, "The quotient, rounded down.", "-60.5, 360"),
        kernel("width_bucket(number double, low double, high double, count bigint) → bigint", width_bucket).about(
            Everyday,
            "Which of `count` equal bins from `low` to `high` holds a number. It is 0 before the first, and `count` + 1 after the last.",
            "12.5, 0, 30, 6",
        ),
        kernel("bit_count(number bigint) → bigint", |call| {
            Ok(Arc::new(Int64Array::from(rows!(call, number = call.integers(0)? => i64::from(number.count_ones())))))
        })
        .about(Everyday, "How many of a number's 64 bits are set.", "7"),
        kernel("hex(number bigint) → text\nhex(text text) → text", |call| {
            Ok(texts(match call.kind(0) {
                "text" => rows!(call, text = call.texts(0) => text.bytes().map(|byte| format!("{byte:02X}")).collect()),
                _ => rows!(call, number = call.integers(0)? => format!("{number:X}")),
            }))
        })
        .about(Everyday, "A number, or the bytes of text, in hexadecimal.", "255"),
        kernel("bin(number bigint) → text", |call| Ok(texts(rows!(call, number = call.integers(0)? => format!("{number:b}")))))
            .about(Everyday, "A number in binary.", "5"),
        kernel(
            "bar(number double, low double, high double) → text
             bar(number double, low double, high double, width double) → text",
            bar,
        )
        .about(Everyday, "A bar for a chart in text, which is `width` or 80 characters long at `high`.", "12.5, 0, 30, 10"),
        kernel("hash(value any, more any…) → ubigint", |call| {
            let whole = |value: &datafusion::logical_expr::ColumnarValue| value.to_array(call.rows).map_err(refusal);
            let columns = call.given.args.iter().map(whole).collect::<Result<Vec<_>>>()?;
            let mut hashes = vec![0; call.rows];
            create_hashes(&columns, &QualityRandomState::default(), &mut hashes).map_err(refusal)?;
            Ok(Arc::new(UInt64Array::from(hashes)))
        })
        .about(Everyday, "A number that is the same for the same values. It is not DuckDB's, and may change with a release.", "'OSCAR'"),
    ]
}

fn floats(numbers: Vec<Option<f64>>) -> ArrayRef {
    Arc::new(Float64Array::from(numbers))
}

fn texts(texts: Vec<Option<String>>) -> ArrayRef {
    Arc::new(StringArray::from(texts))
}

fn width_bucket(call: &Call) -> Result<ArrayRef> {
    let bins = rows!(call, number = call.floats(0)?, low = call.floats(1)?, high = call.floats(2)?, count = call.floats(3)? => {
        if *count < 1.0 || low == high {
            refuse!("it needs one bin or more, between two different bounds");
        }
        (((number - low) * count / (high - low)).floor() + 1.0).clamp(0.0, count + 1.0) as i64
    });
    Ok(Arc::new(Int64Array::from(bins)))
}

fn bar(call: &Call) -> Result<ArrayRef> {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let widths = if call.arrays.len() > 3 { call.floats(3)? } else { Values(vec![Some(80.0)]) };
    Ok(texts(rows!(call, number = call.floats(0)?, low = call.floats(1)?, high = call.floats(2)?, width = widths => {
        if !(1.0..=1000.0).contains(width) {
            refuse!("the width must be from 1 to 1000, unlike {width}");
        }
        let eighths = ((width * (number - low) / (high - low)).clamp(0.0, *width) * 8.0) as usize;
        format!("{:1$}", "█".repeat(eighths / 8) + EIGHTHS[eighths % 8], *width as usize)
    })))
}
