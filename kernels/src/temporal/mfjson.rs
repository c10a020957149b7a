//! OGC Moving Features JSON, as MEOS writes it.

use std::fmt::Write;

use serde_json::Value;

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
pub fn read<B: JsonBase>(text: &str, geodetic: bool) -> Result<TemporalBuf<B>> {
    let json: Value = serde_json::from_str(text).map_err(|error| Error(format!("the text is not JSON: {error}")))?;
    if json["type"] != B::MOVING {
        refuse!(r#"the "type" must be "{}", but is {}"#, B::MOVING, json["type"]);
    }
    let (interp, subtype) = match json["interpolation"].as_str() {
        Some("None") => (Interp::Discrete, Subtype::Instant),
        Some(name) => (Interp::parse(name)?, Subtype::Sequence),
        None => (Interp::default_for::<B>(), Subtype::Sequence),
    };
    let srid = if B::MOVING == Point::MOVING { read_srid(&json["crs"])? } else { 0 };
    let mut value = Checked::new(interp, Frame::new(srid, geodetic), true)?;
    let set = json["sequences"].as_array();
    for sequence in set.map_or(std::slice::from_ref(&json), Vec::as_slice) {
        let includes = |bound: &str| sequence[bound] != false;
        value.sequence(read_instants(sequence)?, includes("lower_inc"), includes("upper_inc"))?;
    }
    value.finish(if set.is_some() { Subtype::SequenceSet } else { subtype })
}

fn read_srid(crs: &Value) -> Result<i32> {
    match crs["properties"]["name"].as_str() {
        None if crs.is_null() => Ok(0),
        Some(name) if name.ends_with("CRS84") => Ok(Frame::WGS84.srid),
        name => name
            .and_then(|name| name.rsplit(':').next()?.parse().ok())
            .ok_or_else(|| Error(format!(r#"the "crs" must have a name such as "EPSG:4326", but is {crs}"#))),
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
        Ok((at.as_str().map_or_else(|| time::parse(&at.to_string()), time::parse)?, value))
    };
    values.iter().zip(times).enumerate().map(instant).collect()
}
