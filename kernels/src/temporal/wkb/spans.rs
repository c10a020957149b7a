//! The WKB of spans, sets and boxes.

use geo::Rect;

use super::{Decode, Encode, FLAT_ONLY, GEODETIC, HAS_SRID, HAS_Z, Reader, Writer};
use crate::Result;
use crate::temporal::text::Instants;
use crate::temporal::{FloatSpan, Frame, Period, Span, StBox, TBox, Time, pack_bounds, span, unpack_bounds};

const FLOAT_SPAN: u16 = 13;
const INT_SPAN: u16 = 19;
const TIME_SET: u16 = 38;
const PERIOD: u16 = 39;
const PERIOD_SET: u16 = 40;

const HAS_X: u8 = 1;
const HAS_T: u8 = 2;
/// The flag of a set whose members are in order.
const ORDERED: u8 = 1;

fn flag(flag: u8, set: bool) -> u8 {
    if set { flag } else { 0 }
}

fn write_period(writer: &mut Writer, period: &Period) {
    writer.byte(pack_bounds(period.lower_inc, period.upper_inc));
    writer.time(period.lower);
    writer.time(period.upper);
}

fn read_period(reader: &mut Reader) -> Result<Period> {
    let (lower_inc, upper_inc) = unpack_bounds(reader.byte()?);
    Period::new(reader.time()?, reader.time()?, lower_inc, upper_inc)
}

impl Encode for Period {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        writer.number(PERIOD.to_le_bytes());
        write_period(writer, self);
        Ok(())
    }
}

impl Decode for Period {
    fn decode(reader: &mut Reader) -> Result<Self> {
        reader.type_code(PERIOD)?;
        read_period(reader)
    }
}

impl Encode for FloatSpan {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        writer.number(FLOAT_SPAN.to_le_bytes());
        writer.byte(pack_bounds(self.lower_inc, self.upper_inc));
        writer.number(self.lower.to_le_bytes());
        writer.number(self.upper.to_le_bytes());
        Ok(())
    }
}

/// Reads the bounds of a span of floats or integers.
fn read_numbers(reader: &mut Reader, integer: bool) -> Result<FloatSpan> {
    let (lower_inc, upper_inc) = unpack_bounds(reader.byte()?);
    let mut bound = || if integer { reader.integer().map(f64::from) } else { reader.float() };
    Span::new(bound()?, bound()?, lower_inc, upper_inc)
}

impl Decode for FloatSpan {
    fn decode(reader: &mut Reader) -> Result<Self> {
        reader.type_code(FLOAT_SPAN)?;
        read_numbers(reader, false)
    }
}

impl Encode for [Period] {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        writer.number(PERIOD_SET.to_le_bytes());
        writer.count(self.len())?;
        self.iter().for_each(|period| write_period(writer, period));
        Ok(())
    }
}

impl Decode for Vec<Period> {
    fn decode(reader: &mut Reader) -> Result<Self> {
        reader.type_code(PERIOD_SET)?;
        span::ordered_set((0..reader.count()?).map(|_| read_period(reader)).collect::<Result<_>>()?)
    }
}

impl Encode for [Time] {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        writer.number(TIME_SET.to_le_bytes());
        writer.byte(ORDERED);
        writer.count(self.len())?;
        self.iter().for_each(|&time| writer.time(time));
        Ok(())
    }
}

impl Decode for Instants {
    fn decode(reader: &mut Reader) -> Result<Self> {
        reader.type_code(TIME_SET)?;
        reader.byte()?;
        Ok(Self::new((0..reader.count()?).map(|_| reader.time()).collect::<Result<_>>()?))
    }
}

/// Reads the flags of a box, of which only `allowed` ones and those of its dimensions may be set.
fn read_box_flags(reader: &mut Reader, allowed: u8) -> Result<u8> {
    match reader.byte()? {
        flags if flags & HAS_Z != 0 => Err(reader.refuse(FLAT_ONLY)),
        flags if flags & (HAS_X | HAS_T) != 0 && flags & !(HAS_X | HAS_T | allowed) == 0 => Ok(flags),
        flags => Err(reader.refuse(&format!("{flags:#04x} is not the flags of this kind of box"))),
    }
}

impl Encode for TBox {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        writer.byte(flag(HAS_X, self.values.is_some()) | flag(HAS_T, self.period.is_some()));
        self.period.map_or(Ok(()), |period| period.encode(writer))?;
        match self.values {
            Some(values) if self.integer => {
                writer.number(INT_SPAN.to_le_bytes());
                writer.byte(pack_bounds(values.lower_inc, values.upper_inc));
                writer.integer(values.lower as i64)?;
                writer.integer(values.upper as i64)
            }
            values => values.map_or(Ok(()), |values| values.encode(writer)),
        }
    }
}

impl Decode for TBox {
    fn decode(reader: &mut Reader) -> Result<Self> {
        let flags = read_box_flags(reader, 0)?;
        let period = (flags & HAS_T != 0).then(|| Period::decode(reader)).transpose()?;
        if flags & HAS_X == 0 {
            return Ok(Self { values: None, period, integer: false });
        }
        let integer = match u16::from_le_bytes(reader.number()?) {
            INT_SPAN => true,
            FLOAT_SPAN => false,
            code => return Err(reader.refuse(&format!("{code} is not the type code of a span of numbers"))),
        };
        Ok(Self { values: Some(read_numbers(reader, integer)?), period, integer })
    }
}

impl Encode for StBox {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        let has_srid = self.frame.srid != 0;
        let dimensions = flag(HAS_X, self.space.is_some()) | flag(HAS_T, self.period.is_some());
        writer.byte(dimensions | flag(GEODETIC, self.frame.geodetic) | flag(HAS_SRID, has_srid));
        if has_srid {
            writer.number(self.frame.srid.to_le_bytes());
        }
        self.period.map_or(Ok(()), |period| period.encode(writer))?;
        for edge in self.space.iter().flat_map(|space| [space.min().x, space.max().x, space.min().y, space.max().y]) {
            writer.number(edge.to_le_bytes());
        }
        Ok(())
    }
}

impl Decode for StBox {
    fn decode(reader: &mut Reader) -> Result<Self> {
        let flags = read_box_flags(reader, GEODETIC | HAS_SRID)?;
        let geodetic = flags & GEODETIC != 0;
        let srid = if flags & HAS_SRID != 0 { reader.integer()? } else { 0 };
        let period = (flags & HAS_T != 0).then(|| Period::decode(reader)).transpose()?;
        if flags & HAS_X == 0 {
            return Ok(Self { space: None, period, frame: Frame { srid: 0, geodetic } });
        }
        let (west, east, south, north) = (reader.float()?, reader.float()?, reader.float()?, reader.float()?);
        Ok(Self { space: Some(Rect::new((west, south), (east, north))), period, frame: Frame::new(srid, geodetic) })
    }
}
