//! The operator's definition, and its logical node.

use std::any::TypeId;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::{Column, DFSchemaRef, Result, ToDFSchema, exec_err, internal_err};
use datafusion::logical_expr::{Expr, LogicalPlan, cast};
use serde::Serialize;

use super::{Keys, Output, StepType, TrackStep, time_type};
use crate::codec::{from_bytes, to_bytes};
use crate::operators::lookup::{LookupTable, Role, side_by_side};
use crate::plans::node::{LogicalOperator, Node};
use crate::plans::project;

/// Runs `step`, which must be of a `declared` type, on each track of `input`, whose columns must have distinct names.
/// The columns of the result have no qualifier.
pub(crate) fn per_track<S: TrackStep + Serialize>(
    input: LogicalPlan,
    keys: Keys,
    step: S,
    declared: &[StepType],
    table: Option<LookupTable>,
) -> Result<LogicalPlan> {
    let Some(&StepType { name, .. }) = declared.iter().find(|known| known.id == TypeId::of::<S>()) else {
        return internal_err!("{step:?} is missing from the steps of its function");
    };
    let prepared = input.schema().iter().map(|(qualifier, field)| {
        let column = Expr::Column(Column::from((qualifier, field)));
        let needed = working_type(field, &keys);
        if needed == *field.data_type() { column } else { cast(column, needed) }.alias(field.name())
    });
    let prepared = prepared.collect();
    let (table, table_plan) = table.map(|table| (table.role, table.plan)).unzip();
    let inputs: Vec<_> = [project(input, prepared)?].into_iter().chain(table_plan).collect();
    let selected = step.outputs(&keys, &all_columns(&inputs)).iter().map(|output| output.name().to_string()).collect();
    PerTrack { name, options: to_bytes(&step)?.into(), step: Arc::new(step), keys, table, selected }.over(inputs)
}

fn all_columns(inputs: &[LogicalPlan]) -> Schema {
    side_by_side(inputs[0].schema().as_arrow(), inputs.get(1).map(|table| table.schema().as_arrow()))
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

/// A step, its keys, and which of its outputs the query uses.
#[derive(Debug, Clone)]
pub(crate) struct PerTrack {
    pub(super) name: &'static str,
    pub step: Arc<dyn TrackStep>,
    /// The step as bytes, made while its type was still known.
    options: Arc<[u8]>,
    pub keys: Keys,
    /// What the second input holds, if there is one.
    pub(super) table: Option<Role>,
    pub(super) selected: Vec<String>,
}

impl PerTrack {
    pub(super) fn encode(&self) -> Result<Vec<u8>> {
        to_bytes(&(self.name, &self.options, &self.keys, &self.table, &self.selected))
    }

    /// Reverses [`Self::encode`], finding the step by its name among the `known` ones.
    pub(super) fn decode(bytes: &[u8], known: &[StepType]) -> Result<Self> {
        let (name, options, keys, table, selected): (String, Arc<[u8]>, _, _, _) = from_bytes(bytes)?;
        let Some(&StepType { name, decode, .. }) = known.iter().find(|step| step.name == name) else {
            return exec_err!("the cluster has no function {name}. Run this query without --cluster");
        };
        Ok(Self { name, step: decode(&options)?, options, keys, table, selected })
    }

    /// The selected outputs that `input` has the columns for.
    pub(super) fn outputs(&self, input: &Schema) -> Vec<Output> {
        let mut outputs = self.step.outputs(&self.keys, input);
        outputs.retain(|output| {
            self.selected.contains(output.field.name()) && output.reads.iter().all(|name| input.index_of(name).is_ok())
        });
        outputs
    }

    pub(super) fn output_schema(&self, input: &Schema) -> Schema {
        Schema::new(self.outputs(input).into_iter().map(|output| output.field).collect::<Vec<_>>())
    }

    /// The input columns that the outputs at these places need. Those past `own_width` are the lookup table's.
    fn inputs_for(&self, places: &[usize], input: &Schema, own_width: usize) -> Vec<usize> {
        let outputs = self.outputs(input);
        let read_by_outputs = places.iter().flat_map(|&place| &outputs[place].reads).map(String::as_str);
        let mut needed: Vec<&str> = self.step.reads().into_iter().chain(read_by_outputs).collect();
        needed.retain(|name| self.keys.names().all(|key| key != *name));
        let name = |column: usize| input.field(column).name().as_str();
        // Rows of one time and place are ordered by their other columns from left to right. So the value that a column
        // keeps depends on every column before it, whether the query selects those or not.
        let last_needed = (0..own_width).rfind(|&column| needed.contains(&name(column)));
        let deciding = last_needed.filter(|_| self.step.needs_repeats_ordered()).unwrap_or(0);
        needed.extend(self.keys.names().chain(self.table.iter().flat_map(|role| role.keys().iter().copied())));
        (0..input.fields().len()).filter(|&column| column < deciding || needed.contains(&name(column))).collect()
    }
}

impl fmt::Display for PerTrack {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, id=[{}], t={}", self.name, self.keys.id.join(", "), self.keys.t)
    }
}

impl LogicalOperator for PerTrack {
    const NAME: &'static str = "Track";

    fn identity(&self) -> impl Eq + Hash {
        self.encode().ok()
    }

    fn schema(&self, inputs: &[LogicalPlan]) -> Result<DFSchemaRef> {
        self.output_schema(&all_columns(inputs)).to_dfschema_ref()
    }

    /// These are the ids that come out unchanged, since a filter on them keeps or drops whole tracks.
    fn filterable_columns(node: &Node<Self>) -> Vec<String> {
        let outputs = node.operator.outputs(node.inputs[0].schema().as_arrow());
        let is_passed =
            |id: &&String| outputs.iter().any(|output| output.name() == *id && output.source() == Some(*id));
        node.operator.keys.id.iter().filter(is_passed).cloned().collect()
    }

    fn columns_needed(node: &Node<Self>, outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        let width = node.inputs[0].schema().fields().len();
        let mut of_input = node.operator.inputs_for(outputs, &all_columns(&node.inputs), width);
        let beyond = of_input.split_off(of_input.partition_point(|&place| place < width));
        let of_table = node.inputs.get(1).map(|_| beyond.iter().map(|place| place - width).collect());
        Some([of_input].into_iter().chain(of_table).collect())
    }
}
