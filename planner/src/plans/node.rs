//! What all our logical nodes have in common, so that each states only what is its own.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt::{self, Debug, Display};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::common::{DFSchemaRef, Result};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, UserDefinedLogicalNodeCore};

/// What a logical node does, and all that defines it apart from its inputs. `EXPLAIN` displays it after the name.
pub(crate) trait LogicalOperator: Clone + Debug + Display + Send + Sync + 'static {
    /// The node's name in plans.
    const NAME: &'static str;

    /// What nodes are compared by. Floats have no `Eq`, so an operator that holds some gives its encoding.
    fn identity(&self) -> impl Eq + Hash;

    /// The columns of the output.
    fn schema(&self, inputs: &[LogicalPlan]) -> Result<DFSchemaRef>;

    /// The places of the columns of each input that the outputs at these places need. `None` stands for all.
    fn columns_needed(_node: &Node<Self>, _outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        None
    }

    /// The columns on which a filter may as well run below the node, on its first input.
    fn filterable_columns(_node: &Node<Self>) -> Vec<String> {
        vec![]
    }

    /// The one expression that the optimizer may rewrite, if there is one.
    fn expression(&self) -> Option<&Expr> {
        None
    }

    /// Takes the rewritten [`Self::expression`].
    fn set_expression(&mut self, _rewritten: Expr) {}

    /// The node that applies this to `inputs`.
    fn over(self, inputs: Vec<LogicalPlan>) -> Result<LogicalPlan> {
        let node = Node { schema: self.schema(&inputs)?, operator: self, inputs };
        Ok(LogicalPlan::Extension(Extension { node: Arc::new(node) }))
    }
}

/// The logical node of an operator.
#[derive(Debug)]
pub(crate) struct Node<O> {
    pub operator: O,
    pub inputs: Vec<LogicalPlan>,
    pub schema: DFSchemaRef,
}

impl<O: LogicalOperator> Node<O> {
    /// The node that `plan` is, if it is one of this operator.
    pub fn of(plan: &LogicalPlan) -> Option<&Self> {
        let LogicalPlan::Extension(extension) = plan else { return None };
        extension.node.as_any().downcast_ref()
    }
}

impl<O: LogicalOperator> UserDefinedLogicalNodeCore for Node<O> {
    fn name(&self) -> &str {
        O::NAME
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        self.inputs.iter().collect()
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        self.operator.expression().into_iter().cloned().collect()
    }

    /// DataFusion pushes a filter into every input, so it may push none through a node that has several.
    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        let passed = if self.inputs.len() == 1 { O::filterable_columns(self) } else { vec![] };
        self.schema.fields().iter().map(|field| field.name().clone()).filter(|name| !passed.contains(name)).collect()
    }

    fn fmt_for_explain(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}: {}", O::NAME, self.operator)
    }

    fn with_exprs_and_inputs(&self, exprs: Vec<Expr>, inputs: Vec<LogicalPlan>) -> Result<Self> {
        let mut operator = self.operator.clone();
        exprs.into_iter().for_each(|rewritten| operator.set_expression(rewritten));
        Ok(Self { schema: operator.schema(&inputs)?, operator, inputs })
    }

    fn necessary_children_exprs(&self, outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        O::columns_needed(self, outputs)
    }
}

impl<O: LogicalOperator> PartialEq for Node<O> {
    fn eq(&self, other: &Self) -> bool {
        self.inputs == other.inputs && self.operator.identity() == other.operator.identity()
    }
}

impl<O: LogicalOperator> Eq for Node<O> {}

impl<O: LogicalOperator> PartialOrd for Node<O> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.inputs.partial_cmp(&other.inputs).filter(|order| order.is_ne() || self == other)
    }
}

impl<O: LogicalOperator> Hash for Node<O> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.operator.identity(), &self.inputs).hash(state);
    }
}
