//! Boxes.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Int32Array};
use geo::Rect;
use wakeline_kernels::Result;
use wakeline_kernels::temporal::{self as kernel, Frame};

use super::layout::nulls_of;
use super::spans::part;
use super::{Arg, Bool, Column, Float, FloatSpan, Int, Ret, SqlType, TstzSpan, sql_types};

sql_types! {
    /// `tbox`.
    TBox;
    /// `stbox`.
    StBox;
}

impl Arg for TBox {
    type Decoded = (Column<TstzSpan>, Column<FloatSpan>, Column<Bool>);
    type Item<'a> = kernel::TBox;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        let parts = array.as_struct().columns();
        Ok((Column::new(&parts[0])?, Column::new(&parts[1])?, Column::new(&parts[2])?))
    }

    fn item((period, values, integer): &Self::Decoded, row: usize) -> Result<kernel::TBox> {
        Ok(kernel::TBox {
            values: values.get(row)?,
            period: period.get(row)?,
            integer: integer.get(row)? == Some(true),
        })
    }
}

impl Ret for TBox {
    type Value = kernel::TBox;

    fn array(boxes: Vec<Option<kernel::TBox>>) -> ArrayRef {
        let parts = vec![
            part::<_, TstzSpan>(&boxes, |tbox| tbox.period),
            part::<_, FloatSpan>(&boxes, |tbox| tbox.values),
            part::<_, Bool>(&boxes, |tbox| Some(tbox.integer)),
        ];
        Self::TYPE.struct_array(parts, nulls_of(&boxes))
    }
}

impl Arg for StBox {
    type Decoded = (Column<TstzSpan>, [Column<Float>; 4], Column<Int>, Column<Bool>);
    type Item<'a> = kernel::StBox;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        let parts = array.as_struct().columns();
        let edge = |index: usize| Column::new(&parts[index]);
        let edges = [edge(1)?, edge(2)?, edge(3)?, edge(4)?];
        Ok((Column::new(&parts[0])?, edges, Column::new(&parts[5])?, Column::new(&parts[6])?))
    }

    fn item((period, [west, south, east, north], srid, geodetic): &Self::Decoded, row: usize) -> Result<kernel::StBox> {
        let corners = west.get(row)?.zip(south.get(row)?).zip(east.get(row)?.zip(north.get(row)?));
        let frame = Frame { srid: srid.get(row)?.unwrap_or(0) as i32, geodetic: geodetic.get(row)? == Some(true) };
        Ok(kernel::StBox { space: corners.map(|(min, max)| Rect::new(min, max)), period: period.get(row)?, frame })
    }
}

impl Ret for StBox {
    type Value = kernel::StBox;

    fn array(boxes: Vec<Option<kernel::StBox>>) -> ArrayRef {
        let edge = |edge: fn(Rect) -> f64| part::<_, Float>(&boxes, |stbox| stbox.space.map(edge));
        let parts = vec![
            part::<_, TstzSpan>(&boxes, |stbox| stbox.period),
            edge(|space| space.min().x),
            edge(|space| space.min().y),
            edge(|space| space.max().x),
            edge(|space| space.max().y),
            Arc::new(boxes.iter().map(|stbox| stbox.map(|stbox| stbox.frame.srid)).collect::<Int32Array>()),
            part::<_, Bool>(&boxes, |stbox| Some(stbox.frame.geodetic)),
        ];
        Self::TYPE.struct_array(parts, nulls_of(&boxes))
    }
}
