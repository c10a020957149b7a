//! The text of boxes.

use std::fmt::Write;

use geo::Rect;

use super::{Literal, Parse, Scanner, Style};
use crate::temporal::wkb::FLAT_ONLY;
use crate::temporal::{FloatSpan, Frame, Period, Point, StBox, TBox};
use crate::{Result, refuse};

/// Reads `X`, `T` or `XT`, and tells which of the two dimensions there are.
fn read_dimensions(scanner: &mut Scanner) -> Result<(bool, bool)> {
    if scanner.rest().starts_with(['Z', 'z']) {
        return Err(scanner.refuse(FLAT_ONLY));
    }
    match (scanner.eat("X"), scanner.eat("T")) {
        (false, false) => Err(scanner.expected("X, T or XT")),
        dimensions => Ok(dimensions),
    }
}

fn write_dimensions(out: &mut String, x: bool, t: bool) {
    out.extend([" ", if x { "X" } else { "" }, if t { "T" } else { "" }, "("]);
}

fn read_period_and_close(scanner: &mut Scanner, x: bool, t: bool) -> Result<Option<Period>> {
    if x && t {
        scanner.expect(",")?;
    }
    let period = t.then(|| Period::read(scanner)).transpose()?;
    scanner.expect(")")?;
    Ok(period)
}

fn write_period_and_close(out: &mut String, x: bool, period: Option<Period>) {
    if let Some(period) = period {
        out.push_str(if x { "," } else { "" });
        period.write(out, Style::EXACT);
    }
    out.push(')');
}

impl Literal for TBox {
    fn write(&self, out: &mut String, style: Style) {
        out.push_str(match self.values {
            None => "TBOX",
            Some(_) if self.integer => "TBOXINT",
            Some(_) => "TBOXFLOAT",
        });
        write_dimensions(out, self.values.is_some(), self.period.is_some());
        if let Some(values) = self.values {
            values.write(out, style);
        }
        write_period_and_close(out, self.values.is_some(), self.period);
    }
}

impl Parse for TBox {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.expect("TBOX")?;
        let integer = !scanner.eat("FLOAT") && scanner.eat("INT");
        let (x, t) = read_dimensions(scanner)?;
        scanner.expect("(")?;
        let values = x.then(|| FloatSpan::read(scanner)).transpose()?;
        let period = read_period_and_close(scanner, x, t)?;
        let Some(span) = values.filter(|_| integer) else { return Ok(Self { values, period, integer: false }) };
        let (least, greatest) = (span.lower + f64::from(!span.lower_inc), span.upper - f64::from(!span.upper_inc));
        if least.fract() != 0.0 || greatest.fract() != 0.0 || least > greatest {
            refuse!("the span of a TBOXINT must have integer bounds and hold at least one integer");
        }
        Ok(Self::of_integers(least, greatest, period))
    }
}

impl Literal for StBox {
    fn write(&self, out: &mut String, style: Style) {
        if self.space.is_some() && self.frame.srid != 0 {
            let _ = write!(out, "SRID={};", self.frame.srid);
        }
        out.push_str(if self.frame.geodetic { "GEODSTBOX" } else { "STBOX" });
        write_dimensions(out, self.space.is_some(), self.period.is_some());
        if let Some(space) = self.space {
            let [west, south, east, north] =
                [space.min().x, space.min().y, space.max().x, space.max().y].map(|edge| edge.to_text(style));
            let (open, close) = if self.period.is_some() { ("(", ")") } else { ("", "") };
            let _ = write!(out, "{open}({west},{south}),({east},{north}){close}");
        }
        write_period_and_close(out, self.space.is_some(), self.period);
    }
}

fn read_corner(scanner: &mut Scanner) -> Result<Point> {
    scanner.expect("(")?;
    let x = f64::read(scanner)?;
    scanner.expect(",")?;
    let y = f64::read(scanner)?;
    if scanner.eat(",") {
        return Err(scanner.refuse(FLAT_ONLY));
    }
    scanner.expect(")")?;
    Ok(Point { x, y })
}

impl Parse for StBox {
    fn read(scanner: &mut Scanner) -> Result<Self> {
        scanner.srid_prefix()?;
        let geodetic = !scanner.either("STBOX", "GEODSTBOX")?;
        let (x, t) = read_dimensions(scanner)?;
        scanner.expect("(")?;
        let (mut space, mut frame) = (None, Frame { srid: 0, geodetic });
        if x {
            if t {
                scanner.expect("(")?;
            }
            let corner = read_corner(scanner)?;
            scanner.expect(",")?;
            (space, frame) = (Some(Rect::new(corner, read_corner(scanner)?)), Frame::new(scanner.frame.srid, geodetic));
            if t {
                scanner.expect(")")?;
            }
        }
        Ok(Self { space, period: read_period_and_close(scanner, x, t)?, frame })
    }
}
