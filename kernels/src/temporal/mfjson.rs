//! OGC Moving Features JSON, written as MEOS does, and read in that form and in those of the standard.

use std::fmt::Write;

use serde_json::{Value, json};

use super::text::{Literal, Style};
use super::wkb::FLAT_ONLY;
use super::{Base, Checked, Form, Frame, Interp, Point, Sequence, StBox, Subtype, Temporal, TemporalBuf, Time, time};
use crate::{Error, Result, refuse};

/// A base type's part in MF-JSON.
pub trait JsonBase: Base + Literal {
    /// The `type` member.
    const MOVING: &'static str;
    /// The member that lists the values.
    const VALUES: &'static str = "values";

    /// Writes one value.
    fn write_json(&self, out: &mut String, style: Style) {
        self.write(out, style);
    }

    /// Reads one value.
    fn from_json(json: &Value) -> Option<Self>;

    /// The least and greatest values, for a type whose `bbox` has them.
    fn corners(_value: &Temporal<Self>) -> Option<[Self; 2]> {
        None
    }
}

impl JsonBase for bool {
    const MOVING: &'static str = "MovingBoolean";

    fn write_json(&self, out: &mut String, _style: Style) {
        let _ = write!(out, "{self}");
    }

    fn from_json(json: &Value) -> Option<Self> {
        json.as_bool()
    }
}

macro_rules! moving_number {
    ($base:ty, $moving:literal, $read:ident) => {
        impl JsonBase for $base {
            const MOVING: &'static str = $moving;

            fn from_json(json: &Value) -> Option<Self> {
                json.$read()
            }

            fn corners(value: &Temporal<Self>) -> Option<[Self; 2]> {
                Some([value.min_value(), value.max_value()])
            }
        }
    };
}

moving_number!(i64, "MovingInteger", as_i64);
moving_number!(f64, "MovingFloat", as_f64);

impl JsonBase for String {
    const MOVING: &'static str = "MovingText";

    fn write_json(&self, out: &mut String, _style: Style) {
        let _ = write!(out, "{}", Value::from(self.as_str()));
    }

    fn from_json(json: &Value) -> Option<Self> {
        json.as_str().map(Self::from)
    }
}

impl JsonBase for Point {
    const MOVING: &'static str = "MovingPoint";
    const VALUES: &'static str = "coordinates";

    fn write_json(&self, out: &mut String, style: Style) {
        write_array(out, [self.x, self.y], |out, coordinate| coordinate.write(out, style));
    }

    fn from_json(json: &Value) -> Option<Self> {
        let [x, y] = &json.as_array()?[..] else { return None };
        Some(Self { x: x.as_f64()?, y: y.as_f64()? })
    }

    fn corners(value: &Temporal<Self>) -> Option<[Self; 2]> {
        StBox::around(value).space.map(|space| [space.min(), space.max()])
    }
}

fn write_array<T>(out: &mut String, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut String, T)) {
    out.push('[');
    for (index, item) in items.into_iter().enumerate() {
        out.extend((index > 0).then_some(','));
        write(out, item);
    }
    out.push(']');
}

fn write_time(out: &mut String, at: Time) {
    out.push('"');
    time::write(out, at, 'T');
    out.push('"');
}

fn write_bounds(out: &mut String, lower_inc: bool, upper_inc: bool) {
    let _ = write!(out, r#","lower_inc":{lower_inc},"upper_inc":{upper_inc}"#);
}

/// The MF-JSON of a value. `options` adds up 1 for the bounding box and 4 for the long name of the SRID.
pub fn write<B: JsonBase>(value: &Temporal<B>, options: i64, style: Style) -> String {
    let Form { subtype, frame, .. } = value.form;
    let mut out = format!(r#"{{"type":"{}","#, B::MOVING);
    if frame.srid != 0 {
        let authority = if options & 6 == 4 { "urn:ogc:def:crs:EPSG:" } else { "EPSG" };
        let _ = write!(out, r#""crs":{{"type":"Name","properties":{{"name":"{authority}:{}"}}}},"#, frame.srid);
    }
    if options & 1 != 0 {
        if let Some(corners) = B::corners(value) {
            out.push_str(r#""bbox":"#);
            write_array(&mut out, corners, |out, corner| corner.write_json(out, style));
            out.push(',');
        }
        let period = value.period();
        out.push_str(r#""period":{"begin":"#);
        write_time(&mut out, period.lower);
        out.push_str(r#","end":"#);
        write_time(&mut out, period.upper);
        write_bounds(&mut out, period.lower_inc, period.upper_inc);
        out.push_str("},");
    }
    let write_members = |out: &mut String, sequence: Sequence<B>| {
        let _ = write!(out, r#""{}":"#, B::VALUES);
        write_array(out, sequence.instants(), |out, (_, value)| value.write_json(out, style));
        out.push_str(r#","datetimes":"#);
        write_array(out, sequence.times.iter().copied(), write_time);
        if subtype != Subtype::Instant {
            write_bounds(out, sequence.lower_inc, sequence.upper_inc);
        }
    };
    if subtype == Subtype::SequenceSet {
        out.push_str(r#""sequences":"#);
        write_array(&mut out, value.sequences(), |out, sequence| {
            out.push('{');
            write_members(out, sequence);
            out.push('}');
        });
    } else {
        write_members(&mut out, value.sequence(0));
    }
    out + &format!(r#","interpolation":"{}"}}"#, value.form.interp_name())
}

/// Reads MF-JSON, whose points are on the globe if `geodetic` is set.
///
/// It may be a moving value, a collection of them that follow each other, or a feature in the standard's Prism or
/// Trajectory encoding, alone or as the only one of a feature collection.
pub fn read<B: JsonBase>(text: &str, geodetic: bool) -> Result<TemporalBuf<B>> {
    let json: Value = serde_json::from_str(text).map_err(|error| Error(format!("the text is not JSON: {error}")))?;
    let json = out_of_feature(json)?;
    let is_collection = json["type"] == "MovingGeometryCollection";
    let members =
        json["prisms"].as_array().filter(|_| is_collection).map_or(std::slice::from_ref(&json), Vec::as_slice);
    let Some(first) = members.first() else { refuse!(r#"the "prisms" are empty"#) };
    // The standard calls a number that changes a measure.
    let other_name =
        [("MovingFloat", "Measure"), ("MovingText", "Text")].into_iter().find(|(own, _)| *own == B::MOVING);
    let is_wanted = |kind: &Value| kind == B::MOVING || other_name.is_some_and(|(_, name)| kind == name);
    if let Some(other) = members.iter().find(|member| !is_wanted(&member["type"])) {
        refuse!(r#"the "type" must be "{}", but is {}"#, B::MOVING, other["type"]);
    }
    let form = |member: &Value| -> Result<_> {
        let inherited = |name: &str| if member[name].is_null() { &json[name] } else { &member[name] };
        check_time_system(inherited("trs"))?;
        let srid = if B::MOVING == Point::MOVING { read_srid(inherited("crs"))? } else { 0 };
        Ok((read_interpolation::<B>(member)?, srid))
    };
    let ((interp, subtype), srid) = form(first)?;
    let mut value = Checked::new(interp, Frame::new(srid, geodetic), true)?;
    for member in members {
        if form(member)? != ((interp, subtype), srid) {
            refuse!(r#"the "prisms" differ in their "interpolation" or "crs", and a value has one of each"#);
        }
        for sequence in member["sequences"].as_array().map_or(std::slice::from_ref(member), Vec::as_slice) {
            let includes = |bound: &str| sequence[bound] != false;
            value.sequence(read_instants(sequence)?, includes("lower_inc"), includes("upper_inc"))?;
        }
    }
    value.finish(if is_collection || json["sequences"].is_array() { Subtype::SequenceSet } else { subtype })
}

/// The moving value that a feature holds, with the reference systems of what is around it.
fn out_of_feature(mut json: Value) -> Result<Value> {
    let mut inner = match json["type"].as_str() {
        Some("FeatureCollection") => match json["features"].take() {
            Value::Array(mut features) if features.len() == 1 => features.swap_remove(0),
            other => {
                let count = other.as_array().map_or(0, Vec::len);
                refuse!("the collection has {count} features, and a value is one. Give each feature by itself")
            }
        },
        Some("Feature") if json["temporalGeometry"].is_object() => json["temporalGeometry"].take(),
        Some("Feature") if json["geometry"]["type"] == "LineString" && json["properties"]["datetimes"].is_array() => {
            let (coordinates, times) = (json["geometry"]["coordinates"].take(), json["properties"]["datetimes"].take());
            json!({ "type": Point::MOVING, "coordinates": coordinates, "datetimes": times })
        }
        Some("Feature") => {
            refuse!(r#"a feature needs a "temporalGeometry", or a LineString and the property "datetimes""#)
        }
        _ => return Ok(json),
    };
    for name in ["crs", "trs"] {
        if inner.is_object() && inner[name].is_null() {
            inner[name] = json[name].take();
        }
    }
    out_of_feature(inner)
}

/// Drafts of the standard, which many files follow, have a list of `interpolations` and call a step `Stepwise`.
fn read_interpolation<B: Base>(json: &Value) -> Result<(Interp, Subtype)> {
    let given = if json["interpolation"].is_null() { &json["interpolations"] } else { &json["interpolation"] };
    let names = given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice);
    let interp = match names.first().filter(|first| names.iter().all(|name| name == *first)) {
        Some(Value::Null) if json["type"] == "Measure" || json["type"] == "Text" => Interp::Discrete,
        Some(Value::Null) => Interp::default_for::<B>(),
        Some(Value::String(name)) if name == "None" => return Ok((Interp::Discrete, Subtype::Instant)),
        Some(Value::String(name)) if name == "Stepwise" => Interp::Step,
        Some(Value::String(name)) => Interp::parse(name)?,
        _ => refuse!(r#"the "interpolation" must be "Discrete", "Step" or "Linear", but is {given}"#),
    };
    Ok((interp, Subtype::Sequence))
}

/// What a reference system is called, whether it is given by a name or by a link.
fn system_name(system: &Value) -> Option<&str> {
    [&system["properties"]["name"], &system["properties"]["href"], system].into_iter().find_map(Value::as_str)
}

fn read_srid(crs: &Value) -> Result<i32> {
    match system_name(crs) {
        None if crs.is_null() => Ok(0),
        Some(name) if name.ends_with("CRS84") => Ok(Frame::WGS84.srid),
        name => name
            .and_then(|name| name.trim_end_matches('/').rsplit([':', '/']).next()?.parse().ok())
            .ok_or_else(|| Error(format!(r#"the "crs" must have a name such as "EPSG:4326", but is {crs}"#))),
    }
}

fn check_time_system(trs: &Value) -> Result<()> {
    if !trs.is_null() && !system_name(trs).is_some_and(|name| name.contains("8601")) {
        refuse!(r#"the "trs" must be ISO 8601, but is {trs}"#);
    }
    Ok(())
}

/// A time is a count of milliseconds since 1970, or a date. A year or a month stands for its start.
fn read_time(at: &Value) -> Result<Time> {
    match (at.as_i64(), at.as_f64(), at.as_str()) {
        (Some(millis), ..) => time::check(millis.saturating_mul(1000)),
        (_, Some(millis), _) => time::check((millis * 1e3).round() as i64),
        (.., Some(text)) => time::parse(text).or_else(|error| {
            let start = match text.len() {
                4 => format!("{text}-01-01"),
                7 => format!("{text}-01"),
                _ => return Err(error),
            };
            time::parse(&start).map_err(|_| error)
        }),
        _ => time::parse(&at.to_string()),
    }
}

fn read_instants<B: JsonBase>(sequence: &Value) -> Result<Vec<(Time, B)>> {
    let (Some(values), Some(times)) = (sequence[B::VALUES].as_array(), sequence["datetimes"].as_array()) else {
        refuse!(r#"a sequence needs the arrays "{}" and "datetimes""#, B::VALUES);
    };
    if values.len() != times.len() {
        refuse!(r#"there are {} "{}" but {} "datetimes""#, values.len(), B::VALUES, times.len());
    }
    let instant = |(index, (json, at)): (usize, (&Value, &Value))| {
        let Some(value) = B::from_json(json) else {
            let has_z = json.as_array().is_some_and(|coordinates| coordinates.len() > 2);
            let why = if has_z { FLAT_ONLY.into() } else { format!("that is no value of a {}", B::MOVING) };
            refuse!(r#"item {} of "{}" is {json}: {why}"#, index + 1, B::VALUES);
        };
        Ok((read_time(at)?, value))
    };
    values.iter().zip(times).enumerate().map(instant).collect()
}
