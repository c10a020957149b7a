//! Functions of spans, boxes and temporal values.

use wakeline_kernels::temporal::text::{Literal, Style};

use crate::Catalog;
use crate::declare::{Section, overloads};
use crate::types::{Int, Interval, TFloat, TGeogPoint, TGeomPoint, Text, Timestamp};

pub(crate) fn declare(catalog: &mut Catalog) {
    let example = |call: &str| format!("SELECT {call}(tgeogpoint('[POINT(0 0)@2024-05-04, POINT(1 1)@2024-05-05]'))");
    catalog
        .function(Section::Constructors, "tgeogpoint", "Reads a point that moves on the globe.", &example(""))
        .with(overloads!(|value: TGeogPoint| -> TGeogPoint { value.to_buf() }));
    catalog
        .function(
            Section::Constructors,
            "tgeompoint",
            "Reads a point that moves in a plane.",
            "SELECT tgeompoint('POINT(0 0)@2024-05-04')",
        )
        .with(overloads!(|value: TGeomPoint| -> TGeomPoint { value.to_buf() }));
    catalog
        .function(Section::Constructors, "tfloat", "Reads a number that changes.", "SELECT tfloat('1@2024-05-04')")
        .with(overloads!(|value: TFloat| -> TFloat { value.to_buf() }));
    catalog
        .function(Section::Formats, "asText", "The text form.", &example("asText"))
        .with(overloads!(T in temporal, |value: T, digits: Int = 15| -> Text { value.to_text(Style { digits: digits as usize, ..Style::EXACT }) }));
    catalog
        .function(Section::Accessors, "numInstants", "How many instants there are.", &example("numInstants"))
        .with(overloads!(T in temporal, |value: T| -> Int { value.times.len() as i64 }));
    catalog
        .function(Section::Accessors, "startTimestamp", "The first time.", &example("startTimestamp"))
        .with(overloads!(T in temporal, |value: T| -> Timestamp { value.start() }));
    catalog
        .function(Section::Accessors, "endTimestamp", "The last time.", &example("endTimestamp"))
        .with(overloads!(T in temporal, |value: T| -> Timestamp { value.end() }));
    catalog
        .function(Section::Accessors, "duration", "How long the value is defined.", &example("duration"))
        .with(overloads!(T in temporal, |value: T| -> Interval { value.time().iter().map(|period| period.upper - period.lower).sum::<i64>() }));
}
