//! The logical node.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::{Column, DFSchema, DFSchemaRef, Result};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, Projection, UserDefinedLogicalNodeCore, cast};

use super::Keys;
use super::job::Job;
use crate::codec::to_bytes;
use crate::functions::{Step, time_type};
use crate::operators::lookup::{LookupTable, side_by_side};

/// Runs `step` on each track of `input`, whose columns must have distinct names. The result's have no qualifier.
pub(crate) fn per_track(
    input: LogicalPlan,
    keys: Keys,
    step: Step,
    reference: Option<LookupTable>,
) -> Result<LogicalPlan> {
    let prepared = input.schema().iter().map(|(qualifier, field)| {
        let column = Expr::Column(Column::from((qualifier, field)));
        let needed = working_type(field, &keys);
        if needed == *field.data_type() { column } else { cast(column, needed) }.alias(field.name())
    });
    let input = LogicalPlan::Projection(Projection::try_new(prepared.collect(), Arc::new(input))?);
    let (role, reference) = reference.map(|reference| (reference.role, reference.plan)).unzip();
    let outputs = step.get().outputs(&keys, &all_columns(&input, reference.as_ref()));
    let selected = outputs.iter().map(|output| output.name().to_string()).collect();
    Ok(TrackNode::new(Arc::new(Job { keys, step, reference: role, selected }), input, reference)?.into())
}

fn all_columns(input: &LogicalPlan, reference: Option<&LogicalPlan>) -> Schema {
    side_by_side(input.schema().as_arrow(), reference.map(|plan| plan.schema().as_arrow()))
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
    pub(super) reference: Option<LogicalPlan>,
    schema: DFSchemaRef,
}

impl TrackNode {
    pub(super) fn new(job: Arc<Job>, input: LogicalPlan, reference: Option<LogicalPlan>) -> Result<Self> {
        let schema = Arc::new(DFSchema::try_from(job.schema(&all_columns(&input, reference.as_ref())))?);
        Ok(Self { job, input, reference, schema })
    }

    /// The node that `plan` is, if it is one.
    pub fn of(plan: &LogicalPlan) -> Option<&Self> {
        let LogicalPlan::Extension(extension) = plan else { return None };
        extension.node.as_any().downcast_ref()
    }

    /// The ids that come out unchanged. A filter on them keeps or drops whole tracks, and so may run first.
    pub(super) fn passed_columns(&self) -> Vec<String> {
        let outputs = self.job.outputs(self.input.schema().as_arrow());
        let is_passed =
            |id: &&String| outputs.iter().any(|output| output.name() == *id && output.source() == Some(*id));
        self.job.keys.id.iter().filter(is_passed).cloned().collect()
    }

    /// Options hold floats, so nodes are compared by their encoding.
    fn identity(&self) -> (Option<Vec<u8>>, &LogicalPlan, &Option<LogicalPlan>) {
        (to_bytes(&self.job).ok(), &self.input, &self.reference)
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
        [&self.input].into_iter().chain(&self.reference).collect()
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        vec![]
    }

    /// DataFusion would push a filter into a reference table too.
    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        let passed = if self.reference.is_some() { vec![] } else { self.passed_columns() };
        self.schema.fields().iter().map(|field| field.name().clone()).filter(|name| !passed.contains(name)).collect()
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Track: {}", self.job)
    }

    fn with_exprs_and_inputs(&self, _: Vec<Expr>, mut inputs: Vec<LogicalPlan>) -> Result<Self> {
        let input = inputs.remove(0);
        Self::new(self.job.clone(), input, inputs.pop())
    }

    fn necessary_children_exprs(&self, output_columns: &[usize]) -> Option<Vec<Vec<usize>>> {
        let width = self.input.schema().fields().len();
        let mut of_input =
            self.job.inputs_for(output_columns, &all_columns(&self.input, self.reference.as_ref()), width);
        let beyond = of_input.split_off(of_input.partition_point(|&place| place < width));
        let of_reference = self.reference.as_ref().map(|_| beyond.iter().map(|place| place - width).collect());
        Some([of_input].into_iter().chain(of_reference).collect())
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
