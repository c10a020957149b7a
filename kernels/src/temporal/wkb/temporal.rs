//! The WKB of temporal values.

use super::{Decode, Encode, FLAT_ONLY, GEODETIC, HAS_SRID, HAS_Z, Reader, Writer};
use crate::Result;
use crate::temporal::{
    Base, Checked, Form, Frame, Point, Subtype, Temporal, TemporalBuf, Time, pack_bounds, unpack_bounds,
};

/// The EWKB type of a point, and the flag that says that its SRID follows.
const POINT: u32 = 1;
const POINT_HAS_SRID: u32 = 0x2000_0000;

/// A base type's part in MEOS-WKB.
pub trait WkbBase: Base {
    /// MEOS's number for the temporal type. That of `tgeogpoint` is one more than that of `tgeompoint`.
    const TYPE_CODE: u16;

    /// Writes one value. An `srid` of 0 is left out.
    fn put(&self, writer: &mut Writer, srid: i32) -> Result<()>;

    /// Reads one value of a temporal value in `frame`.
    fn take(reader: &mut Reader, frame: Frame) -> Result<Self>;
}

impl WkbBase for bool {
    const TYPE_CODE: u16 = 26;

    fn put(&self, writer: &mut Writer, _srid: i32) -> Result<()> {
        writer.byte(u8::from(*self));
        Ok(())
    }

    fn take(reader: &mut Reader, _frame: Frame) -> Result<Self> {
        Ok(reader.byte()? != 0)
    }
}

impl WkbBase for i64 {
    const TYPE_CODE: u16 = 35;

    fn put(&self, writer: &mut Writer, _srid: i32) -> Result<()> {
        writer.integer(*self)
    }

    fn take(reader: &mut Reader, _frame: Frame) -> Result<Self> {
        reader.integer().map(Self::from)
    }
}

impl WkbBase for f64 {
    const TYPE_CODE: u16 = 33;

    fn put(&self, writer: &mut Writer, _srid: i32) -> Result<()> {
        writer.number(self.to_le_bytes());
        Ok(())
    }

    fn take(reader: &mut Reader, _frame: Frame) -> Result<Self> {
        reader.float()
    }
}

impl WkbBase for String {
    const TYPE_CODE: u16 = 41;

    fn put(&self, writer: &mut Writer, _srid: i32) -> Result<()> {
        writer.number((self.len() as u64).to_le_bytes());
        writer.raw(self.as_bytes());
        Ok(())
    }

    fn take(reader: &mut Reader, _frame: Frame) -> Result<Self> {
        let length = usize::try_from(u64::from_le_bytes(reader.number()?)).unwrap_or(usize::MAX);
        str::from_utf8(reader.raw(length)?).map(Self::from).map_err(|_| reader.refuse("a text is not UTF-8"))
    }
}

impl WkbBase for Point {
    const TYPE_CODE: u16 = 46;

    fn put(&self, writer: &mut Writer, srid: i32) -> Result<()> {
        writer.byte_order();
        if srid == 0 {
            writer.number(POINT.to_le_bytes());
        } else {
            writer.number((POINT | POINT_HAS_SRID).to_le_bytes());
            writer.number(srid.to_le_bytes());
        }
        writer.number(self.x.to_le_bytes());
        writer.number(self.y.to_le_bytes());
        Ok(())
    }

    fn take(reader: &mut Reader, frame: Frame) -> Result<Self> {
        let (point, srid) = read_geometry(reader)?;
        frame.require_srid(srid).map(|()| point)
    }
}

/// Reads a geometry that must be a point, and its SRID.
pub(super) fn read_geometry(reader: &mut Reader) -> Result<(Point, i32)> {
    reader.nested(|reader| {
        let kind = u32::from_le_bytes(reader.number()?);
        if (kind & 0xFFFF) % 1000 != POINT {
            return Err(reader.refuse("the geometry is not a point"));
        }
        if kind & !POINT_HAS_SRID != POINT {
            return Err(reader.refuse(FLAT_ONLY));
        }
        let srid = if kind & POINT_HAS_SRID != 0 { reader.integer()? } else { 0 };
        Ok((Point { x: reader.float()?, y: reader.float()? }, srid))
    })
}

impl<B: WkbBase> Encode for Temporal<'_, B> {
    fn encode(&self, writer: &mut Writer) -> Result<()> {
        let Form { subtype, frame, .. } = self.form;
        let srid = frame.srid;
        writer.number((B::TYPE_CODE + u16::from(frame.geodetic)).to_le_bytes());
        writer
            .byte(self.form.code() | if frame.geodetic { GEODETIC } else { 0 } | if srid != 0 { HAS_SRID } else { 0 });
        if srid != 0 {
            writer.number(srid.to_le_bytes());
        }
        if subtype == Subtype::SequenceSet {
            writer.count(self.ends.len())?;
        }
        for sequence in self.sequences() {
            if subtype != Subtype::Instant {
                writer.count(sequence.times.len())?;
                writer.byte(pack_bounds(sequence.lower_inc, sequence.upper_inc));
            }
            for (time, value) in sequence.instants() {
                value.put(writer, srid)?;
                writer.time(time);
            }
        }
        Ok(())
    }
}

impl<B: WkbBase> Decode for TemporalBuf<B> {
    /// Keeps every instant, so that a trajectory comes back from its WKB as it was.
    fn decode(reader: &mut Reader) -> Result<Self> {
        reader.type_code(B::TYPE_CODE + u16::from(reader.geodetic))?;
        let flags = reader.byte()?;
        if flags & HAS_Z != 0 {
            return Err(reader.refuse(FLAT_ONLY));
        }
        let Some(Form { subtype, interp, .. }) = Form::from_code(flags & 0x0F, Frame::PLANE) else {
            return Err(reader.refuse(&format!("{flags:#04x} names no subtype and interpolation")));
        };
        let has_srid = flags & HAS_SRID != 0 && B::TYPE_CODE == Point::TYPE_CODE;
        let frame = Frame::new(if has_srid { reader.integer()? } else { 0 }, reader.geodetic);
        let mut value = Checked::new(interp, frame, false)?;
        for _ in 0..if subtype == Subtype::SequenceSet { reader.count()? } else { 1 } {
            let (count, (lower_inc, upper_inc)) = match subtype {
                Subtype::Instant => (1, (true, true)),
                _ => (reader.count()?, unpack_bounds(reader.byte()?)),
            };
            let instants = (0..count).map(|_| read_instant(reader, frame)).collect::<Result<Vec<_>>>()?;
            value.sequence(instants, lower_inc, upper_inc)?;
        }
        value.finish(subtype)
    }
}

fn read_instant<B: WkbBase>(reader: &mut Reader, frame: Frame) -> Result<(Time, B)> {
    let value = B::take(reader, frame)?;
    Ok((reader.time()?, value))
}
