//! What DataFusion's three kinds of join ask for, in one form.

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::common::{JoinType, NullEquality, Result};
use datafusion::physical_expr::PhysicalExprRef;
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::joins::{CrossJoinExec, HashJoinExec, NestedLoopJoinExec, PartitionMode};

use crate::operators::grouping::{known_rows, varying_bytes};
use crate::operators::join::condition::Condition;
use crate::operators::join::gather::OutputColumns;
use crate::operators::join::sides::{Side, gives_pairs};
use crate::operators::runner::Plan;

pub(super) struct Recipe {
    pub join_type: JoinType,
    /// The expressions of each side that must be equal. There are none in a nested-loop or cross join.
    keys: [Vec<PhysicalExprRef>; 2],
    pub null_equality: NullEquality,
    /// Whether this is the anti join of `NOT IN`, in which a NULL key may or may not match.
    pub is_not_in: bool,
    /// What else must be true of a pair.
    pub condition: Option<Condition>,
    /// Whether every partition of the right side meets the whole left side.
    pub shares_left: bool,
    pub inputs: [SchemaRef; 2],
    pub columns: OutputColumns,
}

/// The keys of some rows.
pub(super) struct Keys {
    pub columns: Vec<ArrayRef>,
    pub hashes: Vec<u64>,
    /// The rows that can match. In most joins, a row with a NULL key cannot.
    pub usable: BooleanBuffer,
}

impl Recipe {
    /// `None` if the node is no such join.
    pub fn of(node: &Plan) -> Option<Self> {
        if let Some(join) = node.downcast_ref::<HashJoinExec>().filter(|join| join.mode != PartitionMode::Auto) {
            let (left_keys, right_keys) = join.on.iter().cloned().unzip();
            return Some(Self {
                keys: [left_keys, right_keys],
                null_equality: join.null_equality,
                is_not_in: join.null_aware,
                shares_left: join.mode == PartitionMode::CollectLeft,
                ..Self::without_keys(node, join.join_type, join.filter(), join.projection.as_deref())
            });
        }
        if let Some(join) = node.downcast_ref::<NestedLoopJoinExec>() {
            return Some(Self::without_keys(node, *join.join_type(), join.filter(), join.projection().as_deref()));
        }
        node.is::<CrossJoinExec>().then(|| Self::without_keys(node, JoinType::Inner, None, None))
    }

    fn without_keys(node: &Plan, join_type: JoinType, filter: Option<&JoinFilter>, wanted: Option<&[usize]>) -> Self {
        let inputs = Side::BOTH.map(|side| node.children()[side as usize].schema());
        Self {
            join_type,
            keys: Default::default(),
            null_equality: NullEquality::NullEqualsNothing,
            is_not_in: false,
            condition: filter.map(Condition::of),
            shares_left: true,
            columns: OutputColumns::new(&inputs, join_type, wanted, node.schema()),
            inputs,
        }
    }

    pub fn has_keys(&self) -> bool {
        !self.keys[0].is_empty()
    }

    pub fn gives_pairs(&self) -> bool {
        gives_pairs(self.join_type)
    }

    /// The keys of a batch of one side. Each use of hashes has its own `seed`, so that none sees the pattern of another.
    pub fn keys(&self, side: Side, batch: &RecordBatch, seed: u64) -> Result<Keys> {
        let rows = batch.num_rows();
        let columns = self.keys[side as usize].iter().map(|key| key.evaluate(batch)?.into_array(rows));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let mut hashes = vec![0; rows];
        create_hashes(&columns, &RandomState::with_seed(seed), &mut hashes)?;
        let usable = match self.null_equality {
            NullEquality::NullEqualsNothing => known_rows(&columns, rows),
            NullEquality::NullEqualsNull => BooleanBuffer::new_set(rows),
        };
        Ok(Keys { columns, hashes, usable })
    }

    /// The columns of one side that are copied, for the condition or the output.
    pub fn copied_columns(&self, side: Side) -> impl Iterator<Item = usize> {
        let tested = self.condition.iter().flat_map(|condition| &condition.columns);
        let copied = self.columns.sources.iter().flatten().chain(tested);
        (0..self.inputs[side as usize].fields().len())
            .filter(move |place| copied.clone().any(|column| *column == (side, *place)))
    }

    /// The bytes that are copied with each row of one side.
    pub fn weigh(&self, side: Side, batch: &RecordBatch) -> Vec<usize> {
        varying_bytes(self.copied_columns(side).map(|place| batch.column(place)))
    }
}

/// Maps a hash evenly to one of so many `slots`.
pub(super) fn slot_of(hash: u64, slots: usize) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    ((u128::from(hash.wrapping_mul(GOLDEN_RATIO)) * slots as u128) >> u64::BITS) as usize
}
