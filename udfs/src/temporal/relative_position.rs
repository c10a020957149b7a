//! How times and boxes lie with respect to one another.

use wakeline_kernels::temporal::Extent;
use wakeline_kernels::temporal::span::{self, Side};

use super::{PERIOD, PERIODS, TRIP};
use crate::declare::{Catalog, Overload, Section, overloads};
use crate::types::*;

type Relation = fn(&Extent, &Extent) -> wakeline_kernels::Result<bool>;

const RELATIONS: [(&str, &str, &str, Relation); 5] = [
    ("overlaps", "&&", "Whether two times share a moment, or the boxes around two values overlap.", Extent::overlaps),
    ("contains", "@>", "Whether the first time or box holds the second, or a text a substring.", Extent::contains),
    ("contained", "<@", "Whether the first time or box lies in the second.", |a, b| b.contains(a)),
    ("same", "~=", "Whether the boxes around two values are equal in the dimensions that both have.", Extent::is_same),
    ("adjacent", "-|-", "Whether the spans or boxes around two values meet at a border.", Extent::is_adjacent),
];

const SIDES: [Side; 4] = [Side::Before, Side::After, Side::NotPast, Side::NotAhead];

pub(super) fn declare(catalog: &mut Catalog) {
    relations(catalog);
    sides(catalog);
}

fn relations(catalog: &mut Catalog) {
    // Sets of times have gaps, which the spans around them would hide.
    let of_times = [
        overloads!(|a: Times, b: Times| -> Bool { a.iter().any(|a| !span::overlapping(&b, a).is_empty()) }),
        overloads!(|a: Times, b: Times| -> Bool { span::difference(&b, &a).is_empty() }),
        overloads!(|a: Times, b: Times| -> Bool { span::difference(&a, &b).is_empty() }),
        Vec::new(),
        Vec::new(),
    ];
    let of_boxes = [
        overloads!(|a: Places, b: Places, which: Int| -> Bool {
            a.zip(b).map_or(Ok(false), |(a, b)| RELATIONS[which as usize].3(&a, &b))?
        }),
        overloads!(|a: Numbers, b: Numbers, which: Int| -> Bool { RELATIONS[which as usize].3(&a, &b)? }),
        overloads!(|a: Timed, b: Timed, which: Int| -> Bool {
            [a.overlaps(&b), a.contains(&b), b.contains(&a), a == b, a.is_adjacent(&b)][which as usize]
        }),
    ]
    .concat();
    for (index, ((name, symbol, description, _), exact)) in RELATIONS.into_iter().zip(of_times).enumerate() {
        let function =
            catalog.function(Section::Spans, name, description, &format!("SELECT {PERIODS} {symbol} {PERIOD}"));
        function.operator(symbol).alias(&format!("span_{name}")).alias(&format!("temporal_{name}"));
        function.with(exact).with(Overload::variant(&of_boxes, index));
    }
}

fn sides(catalog: &mut Catalog) {
    let in_time = overloads!(|a: Timed, b: Timed, side: Int| -> Bool { a.lies(SIDES[side as usize], &b) });
    let along_x = [
        overloads!(|a: Places, b: Places, side: Int| -> Bool {
            a.zip(b).map(|(a, b)| a.lies(SIDES[side as usize], &b, |extent| extent.x)).transpose()?
        }),
        overloads!(|a: Numbers, b: Numbers, side: Int| -> Bool {
            a.lies(SIDES[side as usize], &b, |extent| extent.x)?
        }),
    ]
    .concat();
    let along_y = overloads!(|a: Places, b: Places, side: Int| -> Bool {
        a.zip(b).map(|(a, b)| a.lies(SIDES[side as usize], &b, |extent| extent.y)).transpose()?
    });
    let meanings = [
        "ends before the second starts",
        "starts after the second ends",
        "ends no later than the second",
        "starts no earlier than the second",
    ];
    let area = "stbox 'STBOX X((5,5),(9,9))'";
    for (axis, names, symbols, operands) in [
        ("time", ["before", "after", "overbefore", "overafter"], ["<<#", "#>>", "&<#", "#&>"], in_time),
        ("x or value", ["left", "right", "overleft", "overright"], ["<<", ">>", "&<", "&>"], along_x),
        ("y", ["below", "above", "overbelow", "overabove"], ["<<|", "|>>", "&<|", "|&>"], along_y),
    ] {
        for (index, (name, symbol)) in names.into_iter().zip(symbols).enumerate() {
            let description = format!("Whether, in {axis}, the first {}.", meanings[index]);
            let (section, other) = if axis == "time" { (Section::Spans, PERIOD) } else { (Section::Boxes, area) };
            let example = format!("SELECT {TRIP} {symbol} {other}");
            let function = catalog.function(section, &format!("temporal_{name}"), &description, &example);
            function.operator(symbol).with(Overload::variant(&operands, index));
            if axis != "y" {
                function.alias(&format!("span_{name}"));
            }
            // SQL has its own `left` and `right`.
            if !matches!(name, "left" | "right") {
                function.alias(name);
            }
        }
    }
}
