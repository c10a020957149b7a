//! Comparisons that hold at each moment, ever, or always.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use wakeline_kernels::temporal::compare::{Test, compare, compare_to};
use wakeline_kernels::temporal::{TemporalBuf, span};

use super::SPEED;
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::*;

/// The name, symbol and meaning of each comparison, and the orders for which it holds.
const TESTS: [(&str, &str, &str, &[Ordering]); 6] = [
    ("Eq", "=", "equals", &[Equal]),
    ("Ne", "<>", "differs from", &[Less, Greater]),
    ("Lt", "<", "is less than", &[Less]),
    ("Le", "<=", "is at most", &[Less, Equal]),
    ("Gt", ">", "is greater than", &[Greater]),
    ("Ge", ">=", "is at least", &[Greater, Equal]),
];

/// A variant is the place of its test in [`TESTS`], plus this for "always".
const ALWAYS: usize = TESTS.len();

fn holds(variant: i64, order: Ordering) -> bool {
    TESTS[variant as usize % ALWAYS].3.contains(&order)
}

fn at_each_moment(answer: Option<TemporalBuf<bool>>, _variant: i64) -> Option<TemporalBuf<bool>> {
    answer
}

fn ever_or_always(answer: Option<TemporalBuf<bool>>, variant: i64) -> Option<bool> {
    let always = variant as usize >= ALWAYS;
    answer.map(|answer| if always { !answer.values.contains(&false) } else { answer.values.contains(&true) })
}

/// The overloads of all comparisons, whose temporal answer is passed through `$summary`.
macro_rules! operands {
    ($types:tt, $summary:ident, $returns:ty, $meets:literal) => {
        [
            overloads!(T in $types, |a: T, b: ValueOf<T>, test: Int| -> $returns {
                let asked = Test { passes: &|order| holds(test, order), meets_at_crossings: $meets };
                $summary(compare_to(&a, T::operand(b, a.form.frame)?, asked), test)
            }),
            overloads!(T in $types, |a: ValueOf<T>, b: T, test: Int| -> $returns {
                let asked = Test { passes: &|order| holds(test, order.reverse()), meets_at_crossings: $meets };
                $summary(compare_to(&b, T::operand(a, b.form.frame)?, asked), test)
            }),
            overloads!(T in $types, |a: T, b: T, test: Int| -> $returns {
                a.form.frame.require_same(b.form.frame)?;
                let asked = Test { passes: &|order| holds(test, order), meets_at_crossings: $meets };
                $summary(compare(&a, &b, asked), test)
            }),
        ]
        .concat()
    };
}

pub(super) fn declare(catalog: &mut Catalog) {
    let temporal = [
        operands!([TFloat, TInt, TText], at_each_moment, TBool, false),
        operands!([TBool, TGeomPoint, TGeogPoint], at_each_moment, TBool, true),
    ];
    let summary = [
        operands!([TFloat, TInt, TText], ever_or_always, Bool, true),
        operands!([TBool, TGeomPoint, TGeogPoint], ever_or_always, Bool, true),
    ];
    for (index, (name, symbol, words, _)) in TESTS.into_iter().enumerate() {
        let lower_case = name.to_ascii_lowercase();
        for (prefix, mark, when, operands, variant) in [
            ("t", '#', "at each moment", &temporal, index),
            ("ever", '?', "at some moment", &summary, index),
            ("always", '%', "at every moment", &summary, index + ALWAYS),
        ] {
            let description = format!("Whether the first {words} the second {when} that both cover.");
            let example = format!("SELECT {SPEED} {mark}{symbol} 7");
            let function = catalog.function(Section::Numbers, &format!("{prefix}{name}"), &description, &example);
            function.operator(&format!("{mark}{symbol}")).with(Overload::variant(&operands[0], variant));
            if matches!(name, "Eq" | "Ne") {
                function.with(Overload::variant(&operands[1], variant));
            }
            if prefix == "t" {
                function.alias(&format!("temporal_t{lower_case}"));
            } else {
                function.alias(&format!("{prefix}_{lower_case}")).alias(&format!("{}{name}", &prefix[..1]));
            }
        }
    }

    let example = |symbol| format!("SELECT tint '1@2024-05-04' {symbol} tint '{{[1@2024-05-04]}}'");
    catalog
        .function(Section::Numbers, "temporal_eq", "Whether two values are the same, however written.", &example("="))
        .operator("=")
        .with(overloads!(T in temporal, |a: T, b: T| -> Bool { a.is_same(&b) }))
        .with(overloads!(|a: TstzSpanSet, b: TstzSpanSet| -> Bool { span::union(a.into()) == span::union(b.into()) }));
    catalog
        .function(Section::Numbers, "temporal_ne", "Whether two values differ, however written.", &example("<>"))
        .operator("<>")
        .with(overloads!(T in temporal, |a: T, b: T| -> Bool { !a.is_same(&b) }))
        .with(overloads!(|a: TstzSpanSet, b: TstzSpanSet| -> Bool { span::union(a.into()) != span::union(b.into()) }));
}
