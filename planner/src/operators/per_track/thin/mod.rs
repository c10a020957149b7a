//! Drops, before the shuffle, rows that a resampling step would not look at.
//!
//! A sample depends only on the first and last report between one grid time and the next. So a row can go once its id
//! is known to have an earlier and a later one in the same interval, whatever other partitions hold.

mod exec;

use std::sync::Arc;

use datafusion::arrow::array::{BooleanArray, RecordBatch};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::compute::{concat_batches, filter_record_batch};
use datafusion::common::Result;
use datafusion::physical_plan::aggregates::group_values::new_group_values;
use datafusion::physical_plan::aggregates::order::GroupOrdering;

pub(super) use exec::Thin;

use super::Keys;
use super::order::{Coordinates, usable_rows};

/// What has been seen of one id in its current interval of the grid.
#[derive(Clone, Copy)]
struct Seen {
    first: i64,
    last: i64,
    /// The next grid time.
    end: i64,
    last_row: usize,
}

impl Seen {
    const NOTHING: Self = Self { first: i64::MAX, last: i64::MAX, end: i64::MIN, last_row: 0 };
}

/// The rows of one or more batches that may matter on a grid of this `step`, in their order.
fn thin(batches: &[RecordBatch], keys: &Keys, step: i64) -> Result<RecordBatch> {
    let schema = batches[0].schema_ref();
    let id_columns = keys.id_columns(schema)?;
    let mut distinct = new_group_values(Arc::new(schema.project(&id_columns)?), &GroupOrdering::None)?;
    let mut is_kept = vec![false; batches.iter().map(RecordBatch::num_rows).sum()];
    let (mut ids, mut seen, mut offset) = (Vec::new(), Vec::new(), 0);
    for batch in batches {
        let coordinates = Coordinates::of(batch, keys)?;
        ids.clear();
        distinct.intern(batch.project(&id_columns)?.columns(), &mut ids)?;
        seen.resize(distinct.len(), Seen::NOTHING);
        let times = &coordinates.t[..];
        for (start, end) in usable_rows(batch, keys, &coordinates).set_slices() {
            for ((&id, &t), row) in ids[start..end].iter().zip(&times[start..end]).zip(offset + start..) {
                let seen = &mut seen[id];
                if t > seen.last && t < seen.end {
                    is_kept[seen.last_row] = seen.last == seen.first;
                    (seen.last, seen.last_row) = (t, row);
                } else if t < seen.first || t >= seen.end {
                    *seen = Seen { first: t, last: t, end: t.saturating_add(step - t.rem_euclid(step)), last_row: row };
                }
                // Every repeat of a first or last time stays, since the least of them is chosen later.
                is_kept[row] = (t == seen.first) | (t == seen.last);
            }
        }
        offset += batch.num_rows();
    }
    let mut rest = &is_kept[..];
    let filtered = batches.iter().map(|batch| {
        let own;
        (own, rest) = rest.split_at(batch.num_rows());
        filter_record_batch(batch, &BooleanArray::from(BooleanBuffer::collect_bool(own.len(), |row| own[row])))
    });
    Ok(concat_batches(schema, &filtered.collect::<Result<Vec<_>, _>>()?)?)
}
