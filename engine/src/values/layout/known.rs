//! The layouts and column names that are recognised unaided. Names are in lower case, letters and digits only.

use crate::values::column_type::ColumnType::{self, Double, Integer, Text};
use crate::values::measures::Measure;
use crate::values::time::Order;

/// A publisher's way of writing positions. To add one, add it to [`LAYOUTS`].
#[derive(Debug)]
pub(crate) struct Layout {
    pub name: &'static str,
    /// The header has one of the names of each of these lists.
    pub marks: &'static [&'static [&'static str]],
    /// Whether its dates put the day first, unless the data shows otherwise.
    pub day_first: bool,
    /// Readings of `sog`, `cog` or `rot` that differ from the usual.
    pub measures: &'static [(&'static str, Measure)],
    /// Other columns whose name and type do not depend on the header's letter case or on the first rows.
    pub columns: &'static [(&'static str, Option<ColumnType>)],
}

impl Layout {
    pub const GPX: &Self = &Self {
        name: "GPX",
        measures: &[("sog", Measure::MetresPerSecond)],
        columns: &[("segment", Some(Integer)), ("ele", Some(Double)), ("hdop", Some(Double))],
        ..USUAL
    };

    pub const NMEA: &Self = &Self {
        name: "AIS",
        measures: &[("rot", Measure::CodedTurn)],
        columns: &[
            ("message_type", Some(Integer)),
            ("status", Some(Integer)),
            ("call_sign", Some(Text)),
            ("imo", Some(Text)),
            ("ship_type", Some(Integer)),
            ("length", Some(Double)),
            ("width", Some(Double)),
            ("draught", Some(Double)),
            ("destination", Some(Text)),
        ],
        ..USUAL
    };

    pub fn usual_order(&self) -> Option<Order> {
        self.day_first.then_some(Order::DayFirst)
    }
}

pub(super) const USUAL: Layout =
    Layout { name: "usual names", marks: &[], day_first: false, measures: &[], columns: &[] };

/// In the order tried.
pub(super) const LAYOUTS: [Layout; 6] = [
    Layout {
        name: "Danish Maritime Authority",
        marks: &[&["#timestamp", "typeofmobile"], &["mmsi"]],
        day_first: true,
        columns: &[
            ("type_of_mobile", Some(Text)),
            ("navigational_status", Some(Text)),
            ("imo", Some(Text)),
            ("callsign", Some(Text)),
            ("ship_type", Some(Text)),
            ("cargo_type", Some(Text)),
            ("width", Some(Double)),
            ("length", Some(Double)),
            ("draught", Some(Double)),
            ("destination", Some(Text)),
            ("eta", Some(ColumnType::Time)),
            ("a", Some(Double)),
            ("b", Some(Double)),
            ("c", Some(Double)),
            ("d", Some(Double)),
        ],
        ..USUAL
    },
    Layout {
        name: "NOAA MarineCadastre",
        marks: &[&["basedatetime"], &["mmsi"]],
        measures: &[("cog", Measure::WrappedCourse)],
        columns: &[
            ("imo", Some(Text)),
            ("call_sign", Some(Text)),
            ("vessel_type", None),
            ("length", Some(Double)),
            ("width", Some(Double)),
            ("draft", Some(Double)),
            ("transceiver_class", Some(Text)),
            ("transciever_class", Some(Text)),
        ],
        ..USUAL
    },
    Layout { name: "Brest/NARI", marks: &[&["sourcemmsi"]], measures: &[("rot", Measure::CodedTurn)], ..USUAL },
    Layout { name: "Movebank", marks: &[&["locationlong"]], measures: &[("sog", Measure::MetresPerSecond)], ..USUAL },
    Layout { name: "Kystverket", marks: &[&["datetimeutc"], &["mmsi"]], ..USUAL },
    Layout { name: "BarentsWatch", marks: &[&["msgtime"], &["mmsi"]], ..USUAL },
];

/// Names of an id that is an MMSI.
pub(super) const MMSI_NAMES: [&str; 3] = ["mmsi", "sourcemmsi", "ssvid"];

/// For each optional column: its usual names, then the names that mean it only beside an MMSI or in Movebank's layout.
pub(super) const OPTIONAL_NAMES: [(&str, &[&str], &[&str]); 5] = [
    ("sog", &["sog", "speedoverground"], &["speed", "groundspeed"]),
    ("cog", &["cog", "courseoverground", "course"], &[]),
    ("heading", &["heading", "trueheading"], &[]),
    ("rot", &["rot", "rateofturn"], &["turn"]),
    ("name", &["name", "vesselname", "shipname"], &[]),
];
