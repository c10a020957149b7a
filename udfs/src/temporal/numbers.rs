//! Arithmetic, calculus and logic over time.

use wakeline_kernels::temporal::Frame;
use wakeline_kernels::temporal::lift::{combine, constant, map};
use wakeline_kernels::temporal::numbers::{Operation, arithmetic};

use super::SPEED;
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::*;

const MOVING: &str = "tbool '[t@2024-05-04 08:00, f@2024-05-04 09:00, f@2024-05-04 10:00]'";

const SECTION: Section = Section::Numbers;

const OPERATIONS: [(Operation, &str, &str, &str, &str); 4] = [
    (Operation::Add, "tAdd", "tnumber_add", "+", "sum"),
    (Operation::Subtract, "tSub", "tnumber_sub", "-", "difference"),
    (Operation::Multiply, "tMul", "tnumber_mult", "*", "product"),
    (Operation::Divide, "tDiv", "tnumber_div", "/", "quotient"),
];

fn operation(variant: i64) -> Operation {
    OPERATIONS[variant as usize].0
}

pub(super) fn declare(catalog: &mut Catalog) {
    let operands = [
        overloads!(T in numbers, |a: T, b: T, which: Int| -> T { arithmetic(&a, operation(which), &b)? }),
        overloads!(T in numbers, |a: T, b: ValueOf<T>, which: Int| -> T {
            arithmetic(&a, operation(which), &constant(&a, b).view())?
        }),
        overloads!(T in numbers, |a: ValueOf<T>, b: T, which: Int| -> T {
            arithmetic(&constant(&b, a).view(), operation(which), &b)?
        }),
    ]
    .concat();
    for (index, (_, name, alias, symbol, result)) in OPERATIONS.into_iter().enumerate() {
        let description = format!("The {result}, over the time that both cover.");
        let function = catalog.function(SECTION, name, &description, &format!("SELECT {SPEED} {symbol} 2"));
        function.operator(symbol).alias(alias).with(Overload::variant(&operands, index));
    }

    let heading = "tfloat '[-1@2024-05-04 08:00, 1@2024-05-04 09:00]'";
    catalog
        .call(SECTION, "abs", "The absolute value.", heading)
        .with(overloads!(T in numbers, |value: T| -> T { value.abs() }));
    let description = "Radians as degrees. With `normalize`, they lie in [0, 360).";
    catalog.call(SECTION, "degrees", description, heading).with(overloads!(
        |value: TFloat, normalize: Bool = false| -> TFloat {
            let wrapped = |degrees: f64| if normalize { degrees.rem_euclid(360.0) } else { degrees };
            map(&value, Frame::PLANE, |angle| wrapped(angle.to_degrees()))
        }
    ));
    catalog
        .call(SECTION, "radians", "Degrees as radians.", heading)
        .with(overloads!(|value: TFloat| -> TFloat { map(&value, Frame::PLANE, f64::to_radians) }));
    catalog
        .call(SECTION, "derivative", "The change per second of a linear value.", SPEED)
        .with(overloads!(|value: TFloat| -> TFloat { value.derivative()? }));
    catalog
        .call(SECTION, "integral", "The area under the value, in value times microseconds.", SPEED)
        .with(overloads!(T in numbers, |value: T| -> Float { value.integral() }));
    catalog
        .call(SECTION, "twAvg", "The average, weighted by time.", SPEED)
        .with(overloads!(T in numbers, |value: T| -> Float { value.time_weighted_average() }));

    macro_rules! connective {
        ($name:literal, $symbol:tt, $what:literal) => {
            catalog
                .function(Section::Numbers, $name, $what, &format!("SELECT {MOVING} {} true", stringify!($symbol)))
                .operator(stringify!($symbol))
                .with(overloads!(|a: TBool, b: TBool| -> TBool { combine(&a, &b, |a, b| a $symbol b, |_, _| None) }))
                .with(overloads!(|a: TBool, b: Bool| -> TBool { map(&a, Frame::PLANE, |a| a $symbol b) }))
                .with(overloads!(|a: Bool, b: TBool| -> TBool { map(&b, Frame::PLANE, |b| a $symbol b) }))
        };
    }
    connective!("tbool_and", &, "Whether both are true, over the time that both cover.");
    connective!("tbool_or", |, "Whether either is true, over the time that both cover.");
    catalog
        .function(Section::Numbers, "tbool_not", "The opposite. `~value` calls it.", &format!("SELECT ~{MOVING}"))
        .with(overloads!(|value: TBool| -> TBool { map(&value, Frame::PLANE, |value| !value) }));
    catalog
        .call(SECTION, "whenTrue", "The times at which the value is true, or NULL if it never is.", MOVING)
        .with(overloads!(|value: TBool| -> TstzSpanSet { value.when_true() }));
}
