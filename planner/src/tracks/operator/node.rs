//! The logical node.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::{Column, DFSchema, DFSchemaRef, Result};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, Projection, UserDefinedLogicalNodeCore, cast};

use super::Keys;
use super::job::Job;
use crate::codec::to_bytes;
use crate::tracks::{Step, time_type};

/// Runs `step` on each track of `input`, whose columns must have distinct names. The result's have no qualifier.
pub(crate) fn per_track(input: LogicalPlan, keys: Keys, step: Step) -> Result<LogicalPlan> {
    let prepared = input.schema().iter().map(|(qualifier, field)| {
        let column = Expr::Column(Column::from((qualifier, field)));
        let needed = working_type(field, &keys);
        if needed == *field.data_type() { column } else { cast(column, needed) }.alias(field.name())
    });
    let input = LogicalPlan::Projection(Projection::try_new(prepared.collect(), Arc::new(input))?);
    let outputs = step.get().outputs(&keys, input.schema().as_arrow());
    let selected = outputs.iter().map(|output| output.name().to_string()).collect();
    Ok(TrackNode::new(Arc::new(Job { keys, step, selected }), input)?.into())
}

/// The type in which the operator holds a column.
fn working_type(field: &Field, keys: &Keys) -> DataType {
    match field.data_type() {
        DataType::Timestamp(..) => field.data_type().clone(),
        _ if *field.name() == keys.t => time_type(),
        _ if keys.position.iter().flatten().any(|name| name == field.name()) => DataType::Float64,
        // Every piece of a bucket would hold the whole dictionary, in memory and on disk.
        DataType::Dictionary(_, values) => values.as_ref().clone(),
        other => other.clone(),
    }
}

/// One per-track function over its input.
#[derive(Debug)]
pub(crate) struct TrackNode {
    pub job: Arc<Job>,
    pub input: LogicalPlan,
    schema: DFSchemaRef,
}

impl TrackNode {
    pub(super) fn new(job: Arc<Job>, input: LogicalPlan) -> Result<Self> {
        let schema = Arc::new(DFSchema::try_from(job.schema(input.schema().as_arrow()))?);
        Ok(Self { job, input, schema })
    }

    /// The node that `plan` is, if it is one.
    pub fn of(plan: &LogicalPlan) -> Option<&Self> {
        let LogicalPlan::Extension(extension) = plan else { return None };
        extension.node.as_any().downcast_ref()
    }

    /// Options hold floats, so nodes are compared by their encoding.
    fn identity(&self) -> (Option<Vec<u8>>, &LogicalPlan) {
        (to_bytes(&self.job).ok(), &self.input)
    }
}

impl From<TrackNode> for LogicalPlan {
    fn from(node: TrackNode) -> Self {
        Self::Extension(Extension { node: Arc::new(node) })
    }
}

impl UserDefinedLogicalNodeCore for TrackNode {
    fn name(&self) -> &str {
        "Track"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        vec![&self.input]
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        vec![]
    }

    /// Only a filter on the id, which keeps or drops whole tracks, may run first.
    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        let mut outputs = self.job.outputs(self.input.schema().as_arrow());
        outputs
            .retain(|output| output.source() != Some(output.name()) || !self.job.keys.id.contains(output.field.name()));
        outputs.iter().map(|output| output.name().to_string()).collect()
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Track: {}", self.job)
    }

    fn with_exprs_and_inputs(&self, _: Vec<Expr>, mut inputs: Vec<LogicalPlan>) -> Result<Self> {
        Self::new(self.job.clone(), inputs.swap_remove(0))
    }

    fn necessary_children_exprs(&self, output_columns: &[usize]) -> Option<Vec<Vec<usize>>> {
        Some(vec![self.job.inputs_for(output_columns, self.input.schema().as_arrow())])
    }
}

impl PartialEq for TrackNode {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for TrackNode {}

impl PartialOrd for TrackNode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.identity().partial_cmp(&other.identity())
    }
}

impl Hash for TrackNode {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
