//! The names that MobilitySpark uses.

use wakeline_kernels::geodesy;
use wakeline_kernels::temporal::construct::Samples;
use wakeline_kernels::temporal::time::SECOND;
use wakeline_kernels::temporal::{Base, Frame, Interp, Point, TemporalBuf};

use super::PERIOD;
use crate::declare::{Catalog, Section, gather, overloads};
use crate::types::*;

const SECTION: Section = Section::Spark;

pub(super) fn declare(catalog: &mut Catalog) {
    for (ours, theirs) in [
        ("tstzspanFromText", "stringToPeriod"),
        ("tstzspanFromHexWKB", "periodFromHexwkb"),
        ("tgeogpointFromText", "stringToTGeogPoint"),
        ("tfloatFromText", "stringToTFloat"),
        ("tboxFromText", "stringToTBox"),
        ("overlaps", "periodOverlapsPeriod"),
        ("shift", "periodShift"),
        ("numInstants", "tGeogPointSeqNumInstant"),
        ("startTimestamp", "tGeogPointSeqStartTimestamp"),
    ] {
        catalog.extend(ours).alias(theirs);
    }
    let two_periods = "stringToPeriod('[2024-05-04, 2024-05-05)'), stringToPeriod('[2024-05-07, 2024-05-08)')";
    catalog
        .call(SECTION, "periodExpand", "The least period that holds both.", two_periods)
        .with(overloads!(|a: TstzSpan, b: TstzSpan| -> TstzSpan { a.hull(&b) }));
    catalog
        .call(SECTION, "periodWidth", "The length of a period in seconds.", PERIOD)
        .with(overloads!(|period: TstzSpan| -> Float { period.width() as f64 / SECOND as f64 }));

    catalog
        .call(SECTION, "tGeogPointIn", "A position at a time. Latitude comes first.", "55, 10, '2024-05-04 08:00'")
        .with(overloads!(|lat: Float, lon: Float, time: Timestamp| -> TGeogPoint {
            geodesy::check_position(lon, lat)?;
            TemporalBuf::instant(Point { x: lon, y: lat }, time, Frame::WGS84)
        }));
    catalog.call(SECTION, "tFloatIn", "A number at a time.", "12.5, '2024-05-04 08:00'").with(overloads!(
        |value: Float, time: Timestamp| -> TFloat { TemporalBuf::instant(value.admit(false)?, time, Frame::PLANE) }
    ));
    let description = "The sequence through instants in any order. A repeated time keeps its least value.";
    let positions = "ARRAY[tGeogPointIn(56, 11, '2024-05-05'), tGeogPointIn(55, 10, '2024-05-04')]";
    catalog.call(SECTION, "tGeogPointSeqIn", description, positions).with(overloads!(|instants: LongList<
        TGeogPoint,
    >|
     -> TGeogPoint {
        let sorted = Samples::new(instants)?.map(|samples| samples.sorted(Point::x_y));
        sorted.map(|samples| samples.sequence(Interp::Linear, true, true)).transpose()?
    }));
    let numbers = "ARRAY[tFloatIn(2, '2024-05-05'), tFloatIn(1, '2024-05-04')]";
    catalog.call(SECTION, "tFloatSeqIn", description, numbers).with(overloads!(
        |instants: LongList<TFloat>| -> TFloat {
            let sorted = Samples::new(instants)?.map(|samples| samples.sorted(|&value| value));
            sorted.map(|samples| samples.sequence(Interp::Linear, true, true)).transpose()?
        }
    ));
    let documentation = SECTION.documentation(
        "An aggregate: the list of the values that are not NULL.",
        "collect_list(value any) → any[]",
        "SELECT collect_list(n) FROM (VALUES (1), (NULL), (2)) AS t(n)",
    );
    catalog.aggregates.push(gather("collect_list", None, documentation));
}
