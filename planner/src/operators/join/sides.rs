//! The two inputs of a join, and what each kind of join keeps of them.

use datafusion::common::{DFSchema, JoinSide, JoinType};
use datafusion::logical_expr::Expr;
use datafusion::physical_plan::joins::utils::ColumnIndex;
use serde::{Deserialize, Serialize};

/// An input of a join. As a number, it indexes a pair of things that are given left first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn other(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Left { "left" } else { "right" }
    }

    /// The input from which alone an expression is computed. A constant or a volatile expression has none.
    pub fn of(expr: &Expr, schemas: [&DFSchema; 2]) -> Option<Self> {
        let columns = expr.column_refs();
        let holds_all = |side: &Self| columns.iter().all(|column| schemas[*side as usize].has_column(column));
        Self::BOTH.into_iter().find(holds_all).filter(|_| !columns.is_empty() && !expr.is_volatile())
    }

    /// The input that a column comes from, and its place there. The column that marks matched rows has none.
    pub fn and_place(column: &ColumnIndex) -> Option<(Self, usize)> {
        match column.side {
            JoinSide::Left => Some((Self::Left, column.index)),
            JoinSide::Right => Some((Self::Right, column.index)),
            JoinSide::None => None,
        }
    }

    /// Whether a row is among the [lone rows](Self::lone_rows) of an input that has such, given whether it had a match.
    pub fn gives_alone(self, join_type: JoinType, is_matched: bool) -> bool {
        self.lone_rows(join_type) != Some(if is_matched { LoneRows::Unmatched } else { LoneRows::Matched })
    }

    /// Which of this input's rows come out on their own, without a partner.
    pub fn lone_rows(self, join_type: JoinType) -> Option<LoneRows> {
        match if self == Self::Left { join_type } else { join_type.swap() } {
            JoinType::Left | JoinType::Full | JoinType::LeftAnti => Some(LoneRows::Unmatched),
            JoinType::LeftSemi => Some(LoneRows::Matched),
            JoinType::LeftMark => Some(LoneRows::Marked),
            _ => None,
        }
    }
}

/// The rows of one input that a join gives apart from its pairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LoneRows {
    Matched,
    Unmatched,
    /// Every row, with a column that says whether it matched.
    Marked,
}

/// Whether a join gives a row for each matching pair.
pub(super) fn gives_pairs(join_type: JoinType) -> bool {
    matches!(join_type, JoinType::Inner | JoinType::Left | JoinType::Right | JoinType::Full)
}
