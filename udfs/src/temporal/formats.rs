//! Text, MEOS-WKB and MF-JSON.

use std::sync::Arc;

use wakeline_kernels::Result;
use wakeline_kernels::temporal::mfjson;
use wakeline_kernels::temporal::text::{Literal, ShowSrid, Style, parse};
use wakeline_kernels::temporal::wkb::{self, Encode};

use super::to_text::ToText;
use super::{PERIOD, SPEED, TRIP, digits};
use crate::declare::{Catalog, Section, overloads};
use crate::types::*;

/// Overloads for each of Wakeline's types.
macro_rules! for_own_types {
    ($alias:ident, $($overload:tt)+) => {
        [
            overloads!($alias in temporal, $($overload)+),
            overloads!($alias in [TstzSpan, TstzSpanSet, TstzSet, FloatSpan, TBox, StBox], $($overload)+),
        ]
        .concat()
    };
}

const SECTION: Section = Section::Formats;

fn style(maxdecimaldigits: i64, srid: ShowSrid) -> Result<Style> {
    Ok(Style { digits: digits(maxdecimaldigits)?, srid })
}

pub(super) fn declare(catalog: &mut Catalog) {
    writers(catalog);
    macro_rules! readers {
        ($($marker:ident: $sample:expr),+) => {$({
            type T = $marker;
            const NAME: &str = T::TYPE.name();
            const GEODETIC: bool = matches!(T::TYPE, Type::TGeogPoint);
            let mut reader = |format: &str, writer: &str, overloads| {
                let description = format!("A {NAME} from what {writer} writes.");
                let written = format!("{writer}({})", $sample);
                let reader = catalog.call(SECTION, &format!("{NAME}From{format}"), &description, &written);
                if T::TYPE.name().ends_with("point") && format != "MFJSON" {
                    reader.alias(&format!("{NAME}From{}", match format {
                        "Text" => "EWKT",
                        "Binary" => "EWKB",
                        _ => "HexEWKB",
                    }));
                }
                reader.with(overloads);
            };
            reader("Text", "asText", overloads!(|text: Text| -> T { Some(parse(text, NAME, GEODETIC)?) }));
            reader("Binary", "asBinary", overloads!(|bytes: Bytes| -> T { Some(wkb::read(bytes, NAME, GEODETIC)?) }));
            reader("HexWKB", "asHexWKB", overloads!(|text: Text| -> T {
                Some(wkb::read(&wkb::from_hex(text)?, NAME, GEODETIC)?)
            }));
        })+};
    }
    macro_rules! temporal_readers {
        ($($marker:ident: $sample:expr),+) => {$(
            readers!($marker: $sample);
            let name = $marker::TYPE.name();
            let description = format!("A {name} from what asMFJSON writes.");
            let arguments = format!("asMFJSON({})", $sample);
            catalog.call(SECTION, &format!("{name}FromMFJSON"), &description, &arguments)
                .with(overloads!(|json: Text| -> $marker { mfjson::read(json, $marker::GEODETIC)? }));
        )+};
    }
    readers!(
        TstzSpan: PERIOD,
        TstzSpanSet: super::PERIODS,
        TstzSet: "tstzset '{2024-05-04, 2024-05-05}'",
        FloatSpan: "floatspan '[1, 2)'",
        TBox: "tbox 'TBOXFLOAT X([1, 2))'",
        StBox: "stbox 'STBOX X((0,0),(3,4))'"
    );
    temporal_readers!(
        TBool: "tbool 't@2024-05-04'",
        TInt: "tint '3@2024-05-04'",
        TFloat: "tfloat '1.5@2024-05-04'",
        TText: "ttext 'moored@2024-05-04'",
        TGeomPoint: "tgeompoint 'POINT(3 4)@2024-05-04'",
        TGeogPoint: "tgeogpoint 'POINT(10 55)@2024-05-04'"
    );
    let description = "Text as the type of `like`, or NULL if it cannot be read. `TRY_CAST` calls it.";
    catalog.call(SECTION, "tryFromText", description, "'3@2024-05-04', NULL::tint").with(for_own_types!(
        T,
        |text: Text, like: Optional<T>| -> T {
            let _ = like;
            parse::<<T as Ret>::Value>(text, T::TYPE.name(), T::TYPE == Type::TGeogPoint).ok()
        }
    ));
}

fn writers(catalog: &mut Catalog) {
    catalog
        .call(SECTION, "asText", "The text form, without a moving point's SRID.", SPEED)
        .with(for_own_types!(T, |value: T, maxdecimaldigits: Int = 15| -> Text {
            value.to_text(style(maxdecimaldigits, ShowSrid::Never)?)
        }))
        .with(overloads!(T in temporal, |values: List<T>, maxdecimaldigits: Int = 15| -> List<Text> {
            let style = style(maxdecimaldigits, ShowSrid::Never)?;
            values.iter().map(|value| value.to_text(style)).collect::<Vec<_>>()
        }));
    catalog
        .call(SECTION, "asEWKT", "The text form, with the SRID.", &format!("setSRID({TRIP}, 25832)"))
        .with(overloads!(T in [TGeomPoint, TGeogPoint, StBox], |value: T, maxdecimaldigits: Int = 15| -> Text {
            value.to_text(style(maxdecimaldigits, ShowSrid::Always)?)
        }))
        .with(overloads!(T in points, |values: List<T>, maxdecimaldigits: Int = 15| -> List<Text> {
            let style = style(maxdecimaldigits, ShowSrid::Always)?;
            values.iter().map(|value| value.to_text(style)).collect::<Vec<_>>()
        }));
    let description =
        "OGC Moving Features JSON. `options` adds 1 for the box and 4 for the long CRS name; `flags` is unused.";
    catalog.call(SECTION, "asMFJSON", description, TRIP).with(overloads!(
        T in temporal, |value: T, options: Int = 0, flags: Int = 0, maxdecimaldigits: Int = 15| -> Text {
            let _ = flags;
            mfjson::write(&value, options, style(maxdecimaldigits, ShowSrid::Never)?)
        }
    ));
    catalog
        .call(SECTION, "asBinary", "MEOS-WKB, with the SRID. `endian` is 'NDR' (little) or 'XDR' (big).", SPEED)
        .alias("asEWKB")
        .with(for_own_types!(T, |value: T, endian: Text = "NDR"| -> Bytes { value.to_wkb(endian)? }));
    catalog
        .call(SECTION, "asHexWKB", "What asBinary gives, in hexadecimal.", SPEED)
        .alias("asHexEWKB")
        .with(for_own_types!(T, |value: T, endian: Text = "NDR"| -> Text { wkb::to_hex(&value.to_wkb(endian)?) }));
    catalog.scalars.push(Arc::new(ToText::new().into()));
}
