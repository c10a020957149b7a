//! The indexed side of a join, or as much of it as fits in memory.

use std::ops::ControlFlow;

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::buffer::ScalarBuffer;
use datafusion::arrow::datatypes::UInt32Type;
use datafusion::common::Result;
use foldhash::{HashMap, HashSet};
use wakeline_kernels::proximity::{Bounds, BoxIndex, Buckets, Location, PointGrid, Tiling};

use super::plan::JoinPlan;
use super::reader::Shapes;
use super::tile::bucket_of;
use crate::operators::join::shapes::Boxes;

#[derive(Debug)]
pub(in crate::operators::join) struct Index {
    pub rows: RecordBatch,
    finder: Finder,
}

#[derive(Debug)]
enum Finder {
    Grid(PointGrid),
    Trees(Trees),
}

#[derive(Debug)]
struct Trees {
    by_key: HashMap<u64, BoxIndex>,
    boxes: Boxes,
    has_several: bool,
    /// Whether the indexed side's areas decide for points, and whether the searching side's do.
    encloses: [bool; 2],
    shuffle: Option<Shuffle>,
}

/// Two wide shapes can meet in several buckets, and their pair must come out once. This decides which bucket reports it.
#[derive(Debug)]
struct Shuffle {
    tiling: Tiling,
    buckets: Vec<Buckets>,
    labels: ScalarBuffer<u32>,
}

/// The labels that the shuffle gave the rows of a batch, if there was one.
pub(super) fn labels_of<'a>(plan: &JoinPlan, batch: &'a RecordBatch) -> Option<&'a ArrayRef> {
    plan.shuffle().and(batch.columns().last())
}

impl Index {
    pub(super) fn new(plan: &JoinPlan, rows: RecordBatch) -> Result<Self> {
        let (side, labels) = (plan.recipe.indexed, labels_of(plan, &rows));
        let finder = match plan.readers[side as usize].read(&rows, labels)? {
            Shapes::Places(places) => Finder::Grid(PointGrid::new(plan.near.unwrap_or_default(), &places)),
            Shapes::Boxes(boxes, keys) => {
                let mut by_key: HashMap<u64, Vec<(u32, Bounds)>> = HashMap::default();
                for (row, key) in keys.into_iter().enumerate() {
                    by_key.entry(key).or_default().extend(boxes.of(row).iter().map(|bounds| (row as u32, *bounds)));
                }
                let shuffle = plan.shuffle().zip(labels).map(|(tiling, labels)| Shuffle {
                    tiling,
                    buckets: (0..rows.num_rows()).map(|row| tiling.touching(boxes.of(row))).collect(),
                    labels: labels.as_primitive::<UInt32Type>().values().clone(),
                });
                Finder::Trees(Trees {
                    by_key: by_key.into_iter().map(|(key, boxes)| (key, BoxIndex::new(boxes))).collect(),
                    has_several: boxes.has_several(),
                    encloses: [side, side.other()].map(|side| plan.encloses[side as usize]),
                    boxes,
                    shuffle,
                })
            }
        };
        Ok(Self { rows, finder })
    }

    /// Visits once each indexed row that may be related to a row of `shapes`, always in the same order.
    /// The visitor is also told whether the index is sure of that, so that the condition need not be tested.
    #[inline]
    pub(super) fn search(
        &self,
        shapes: &Shapes,
        row: usize,
        visit: impl FnMut(u32, bool) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match (&self.finder, shapes) {
            (Finder::Grid(grid), Shapes::Places(places)) => {
                places[row].as_ref().map_or(ControlFlow::Continue(()), |place| grid.search(place, visit))
            }
            (Finder::Trees(trees), Shapes::Boxes(boxes, keys)) => trees.search(boxes, row, keys[row], visit),
            _ => unreachable!("both sides of a join are read in one form"),
        }
    }
}

impl Trees {
    #[inline]
    fn search(
        &self,
        boxes: &Boxes,
        row: usize,
        key: u64,
        mut visit: impl FnMut(u32, bool) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Some(tree) = self.by_key.get(&key) else { return ControlFlow::Continue(()) };
        let queries = boxes.of(row);
        let mut seen = Seen::default();
        let mut own_buckets = None;
        let may_repeat = self.has_several || queries.len() > 1;
        queries.iter().try_for_each(|query| {
            tree.search(query, |found| {
                if may_repeat && !seen.insert(found) {
                    return ControlFlow::Continue(());
                }
                let other = found as usize;
                if let Some(Shuffle { tiling, buckets, labels }) = &self.shuffle {
                    let own = *own_buckets.get_or_insert_with(|| tiling.touching(queries));
                    let spread = queries[0].min[0].to_bits() ^ queries[0].min[2].to_bits();
                    if own.owner(buckets[other], spread) != Some(bucket_of(labels[other])) {
                        return ControlFlow::Continue(());
                    }
                }
                let location = (self.encloses[0].then(|| boxes.locate(row, &self.boxes, other)).flatten())
                    .or_else(|| self.encloses[1].then(|| self.boxes.locate(other, boxes, row)).flatten());
                match location {
                    Some(Location::Outside) => ControlFlow::Continue(()),
                    _ => visit(found, location == Some(Location::Inside)),
                }
            })
        })
    }
}

/// The rows that one search has found. It allocates nothing for the first.
#[derive(Default)]
struct Seen {
    first: Option<u32>,
    others: Option<HashSet<u32>>,
}

impl Seen {
    #[inline]
    fn insert(&mut self, row: u32) -> bool {
        match self.first {
            None => self.first.replace(row).is_none(),
            Some(first) => first != row && self.others.get_or_insert_default().insert(row),
        }
    }
}
