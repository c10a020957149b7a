//! The columns that hold a stretch's geometry or its trip.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BinaryArray};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Result, exec_err};
use wakeline_kernels::temporal::{CLOSED, Form, Frame, Interp, Point, Subtype};
use wakeline_kernels::tracks::spread::Spread;
use wakeline_udfs::types::wkb;
use wakeline_udfs::types::{TGeogPoint, TemporalArrayBuilder};

use super::measures::Stretch;
use super::table::Table;

pub(super) const TRAIL: &str = "trail";
pub(super) const TRIP: &str = "trip";

/// How much the wanted columns grow with each position of a stretch.
pub(super) fn bytes_a_point(wanted: &Schema) -> usize {
    [(TRAIL, 16), (TRIP, 24)].iter().filter(|(name, _)| wanted.index_of(name).is_ok()).map(|(_, bytes)| bytes).sum()
}

/// A WKB line through each stretch's positions. It is written in place, since there may be one for every position.
pub(super) fn trails(table: &Table<'_>) -> Result<ArrayRef> {
    const LITTLE_ENDIAN_LINE: [u8; 5] = [1, 2, 0, 0, 0];
    let (track, mut bytes, mut offsets) = (table.track(), Vec::new(), vec![0]);
    for stretch in table.stretches {
        let parts = table.parts(stretch);
        bytes.extend(LITTLE_ENDIAN_LINE);
        bytes.extend(parts.iter().map(|part| part.len() as u32 + 1).sum::<u32>().to_le_bytes());
        for at in parts.iter().flat_map(|part| part.start..part.end + 1) {
            bytes.extend_from_slice([track.lon[at].to_le_bytes(), track.lat[at].to_le_bytes()].as_flattened());
        }
        let Ok(end) = i32::try_from(bytes.len()) else {
            return exec_err!(
                "a trail of {} positions is over the 2 GB that a geometry holds. Leave it out",
                stretch.len()
            );
        };
        offsets.push(end);
    }
    Ok(Arc::new(BinaryArray::new(OffsetBuffer::new(offsets.into()), bytes.into(), None)))
}

/// Every position of each stretch: one sequence, or one for each course of a mission.
pub(super) fn trips(table: &Table<'_>) -> Result<ArrayRef> {
    let (track, mut trips) = (table.track(), TemporalArrayBuilder::<Point>::default());
    for stretch in table.stretches {
        let (parts, first) = (table.parts(stretch), trips.times.len());
        for part in parts.iter().map(|part| track.slice(part.start..part.end + 1)) {
            trips.times.extend(part.t);
            trips.values.extend(part.lon);
            trips.ys.extend(part.lat);
            trips.ends.push((trips.times.len() - first) as i64);
            trips.bounds.push(CLOSED);
        }
        let subtype = if parts.len() == 1 { Subtype::Sequence } else { Subtype::SequenceSet };
        trips.forms.push(Some(Form { subtype, interp: Interp::Linear, frame: Frame::WGS84 }));
        trips.instant_counts.push(trips.times.len() - first);
        trips.sequence_counts.push(parts.len());
    }
    Ok(trips.finish::<TGeogPoint>())
}

pub(super) fn spread(table: &Table<'_>, stretch: &Stretch) -> Spread {
    Spread::around(
        &table.track().slice(stretch.start..stretch.end + 1),
        table.center_lon(stretch),
        table.center_lat(stretch),
    )
}

pub(super) fn ellipses(table: &Table<'_>) -> Result<ArrayRef> {
    let ellipses = table.stretches.iter().map(|stretch| wkb::write(&spread(table, stretch).ellipse(), 0));
    Ok(Arc::new(BinaryArray::from_iter_values(ellipses)))
}
