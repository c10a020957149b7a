//! The logical node: a join whose condition an index can answer.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use datafusion::common::{DFSchemaRef, JoinType, Result, internal_err};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, UserDefinedLogicalNodeCore, build_join_schema};

use super::sides::{Side, gives_pairs};

/// Joins two plans by tiles or an index.
pub(super) fn spatiotemporal_join(
    left: LogicalPlan,
    right: LogicalPlan,
    join_type: JoinType,
    condition: Expr,
) -> Result<LogicalPlan> {
    let node = JoinNode::new([left, right], join_type, condition)?;
    Ok(LogicalPlan::Extension(Extension { node: Arc::new(node) }))
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct JoinNode {
    pub inputs: [LogicalPlan; 2],
    pub join_type: JoinType,
    pub condition: Expr,
    schema: DFSchemaRef,
}

impl JoinNode {
    fn new(inputs: [LogicalPlan; 2], join_type: JoinType, condition: Expr) -> Result<Self> {
        let schema = Arc::new(build_join_schema(inputs[0].schema(), inputs[1].schema(), &join_type)?);
        // Other rules alias an expression that they rewrite, to keep its name. A condition needs none.
        Ok(Self { inputs, join_type, condition: condition.unalias_nested().data, schema })
    }
}

impl PartialOrd for JoinNode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (&self.inputs, self.join_type, &self.condition).partial_cmp(&(&other.inputs, other.join_type, &other.condition))
    }
}

impl UserDefinedLogicalNodeCore for JoinNode {
    fn name(&self) -> &str {
        "SpatiotemporalJoin"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        self.inputs.iter().collect()
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        vec![self.condition.clone()]
    }

    fn fmt_for_explain(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "SpatiotemporalJoin: type={}, on={}", self.join_type, self.condition)
    }

    fn with_exprs_and_inputs(&self, exprs: Vec<Expr>, inputs: Vec<LogicalPlan>) -> Result<Self> {
        let (Ok([condition]), Ok(inputs)) = (<[Expr; 1]>::try_from(exprs), inputs.try_into()) else {
            return internal_err!("a join has one condition and two inputs");
        };
        Self::new(inputs, self.join_type, condition)
    }

    fn necessary_children_exprs(&self, output_columns: &[usize]) -> Option<Vec<Vec<usize>>> {
        let mut first = 0;
        let needed = Side::BOTH.map(|side| {
            let is_output = gives_pairs(self.join_type) || side.lone_rows(self.join_type).is_some();
            let count = if is_output { self.inputs[side as usize].schema().fields().len() } else { 0 };
            let own = first..first + count;
            first = own.end;
            output_columns.iter().filter(|column| own.contains(column)).map(|column| column - own.start).collect()
        });
        Some(needed.into())
    }
}
