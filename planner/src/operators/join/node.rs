//! The logical node: a join whose condition an index can answer.

use std::hash::Hash;
use std::sync::Arc;

use datafusion::common::{DFSchemaRef, JoinType, Result};
use datafusion::logical_expr::{Expr, LogicalPlan, build_join_schema};

use super::sides::{Side, gives_pairs};
use crate::plans::node::{LogicalOperator, Node};

/// Joins two plans by tiles or an index.
#[derive(Debug, Clone)]
pub(super) struct SpatiotemporalJoin {
    pub join_type: JoinType,
    pub condition: Expr,
}

wakeline_udfs::shown_as!(Display, SpatiotemporalJoin, |join| "type={}, on={}", join.join_type, join.condition);

impl LogicalOperator for SpatiotemporalJoin {
    const NAME: &'static str = "SpatiotemporalJoin";

    fn identity(&self) -> impl Eq + Hash {
        (self.join_type, &self.condition)
    }

    fn schema(&self, inputs: &[LogicalPlan]) -> Result<DFSchemaRef> {
        build_join_schema(inputs[0].schema(), inputs[1].schema(), &self.join_type).map(Arc::new)
    }

    fn expression(&self) -> Option<&Expr> {
        Some(&self.condition)
    }

    /// Other rules alias an expression that they rewrite, to keep its name. A condition needs none.
    fn set_expression(&mut self, rewritten: Expr) {
        self.condition = rewritten.unalias_nested().data;
    }

    fn columns_needed(node: &Node<Self>, outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        let (join_type, mut first) = (node.operator.join_type, 0);
        let needed = Side::BOTH.map(|side| {
            let is_output = gives_pairs(join_type) || side.lone_rows(join_type).is_some();
            let count = if is_output { node.inputs[side as usize].schema().fields().len() } else { 0 };
            let own = first..first + count;
            first = own.end;
            outputs.iter().filter(|column| own.contains(column)).map(|column| column - own.start).collect()
        });
        Some(needed.into())
    }
}
