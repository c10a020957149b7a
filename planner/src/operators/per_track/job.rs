//! What one per-track operator is asked to do.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};

use super::Tracks;
use crate::functions::Step;
use crate::operators::lookup::{LookupIndex, Role};

/// A step's result for some tracks, built a batch at a time.
pub(crate) type Batches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + Send + 'a>;

/// What a per-track function does with whole tracks.
pub(crate) trait TrackStep: Sync {
    /// The name shown in plans.
    fn name(&self) -> &'static str;

    /// Whether it sees every row of a repeated time, least first, instead of the least alone.
    fn keeps_repeats(&self) -> bool {
        false
    }

    /// Whether it needs the repeats that it keeps in order. Without that they come in no fixed order, and sooner.
    fn needs_repeats_ordered(&self) -> bool {
        true
    }

    /// A length of time, if these outputs depend only on the first and last time from each multiple of it to the next.
    fn thinning_step(&self, _wanted: &Schema) -> Option<i64> {
        None
    }

    /// The input columns that it needs whatever is selected, besides the keys.
    fn reads(&self) -> Vec<&str> {
        vec![]
    }

    /// Every column that it can give. Once unused columns are pruned, `input` has only the keys, [`Self::reads`] and
    /// what the selected outputs read; an output that reads an absent column is ignored. The columns of a reference
    /// table, if there is one, come last.
    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output>;

    /// The `wanted` outputs, which may be none at all. The rows of one track must come out together.
    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>>;
}

/// The input columns that make rows into tracks.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Keys {
    /// One or more columns of any type. A row with a NULL in one is skipped.
    pub id: Vec<String>,
    /// A timestamp column. A row without a time is skipped.
    pub t: String,
    /// The longitude and latitude, if the step needs them. A row without a position is then skipped.
    pub position: Option<[String; 2]>,
}

impl Keys {
    /// The names of all key columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.id.iter().chain([&self.t]).chain(self.position.iter().flatten()).map(String::as_str)
    }

    /// The places of the id columns in `input`.
    pub(super) fn id_columns(&self, input: &Schema) -> Result<Vec<usize>> {
        self.id.iter().map(|name| Ok(input.index_of(name)?)).collect()
    }
}

/// A column that a step can give.
#[derive(Debug, Clone)]
pub(crate) struct Output {
    pub field: Field,
    reads: Vec<String>,
    is_copy: bool,
}

impl Output {
    /// A column computed from the keys and [`TrackStep::reads`].
    pub fn computed(name: &str, data_type: DataType) -> Self {
        Self { field: Field::new(name, data_type, true), reads: vec![], is_copy: false }
    }

    /// A column of values taken from an input column. A copy of an id lets filters pass and saves the next shuffle.
    pub fn copy(input: &Field) -> Self {
        Self { field: input.clone().with_nullable(true), reads: vec![input.name().clone()], is_copy: true }
    }

    /// A copy of every input column, then some `added` ones, which replace any of the same name.
    pub fn copies_and(input: &Schema, added: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let added: Vec<Self> = added.into_iter().collect();
        let mut outputs: Vec<Self> = input.fields().iter().map(|field| Self::copy(field)).collect();
        outputs.retain(|copy| added.iter().all(|output| output.name() != copy.name()));
        outputs.extend(added);
        outputs
    }

    /// The same under another name.
    pub fn named(self, name: &str) -> Self {
        Self { field: self.field.with_name(name), ..self }
    }

    /// The same, needing one more input column when it is selected.
    pub fn reading(mut self, column: &str) -> Self {
        self.reads.push(column.to_string());
        self
    }

    /// The column's name.
    pub fn name(&self) -> &str {
        self.field.name()
    }

    /// The input column that this copies.
    pub(super) fn source(&self) -> Option<&str> {
        self.is_copy.then(|| self.reads[0].as_str())
    }
}

/// A step, its keys, and which of its outputs the query uses. This is all that travels to an executor.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Job {
    pub keys: Keys,
    pub step: Step,
    /// What the second input holds, if there is one.
    pub(super) reference: Option<Role>,
    pub(super) selected: Vec<String>,
}

impl Job {
    /// The selected outputs that `input` has the columns for.
    pub(super) fn outputs(&self, input: &Schema) -> Vec<Output> {
        let mut outputs = self.step.get().outputs(&self.keys, input);
        outputs.retain(|output| {
            self.selected.contains(output.field.name()) && output.reads.iter().all(|name| input.index_of(name).is_ok())
        });
        outputs
    }

    pub(super) fn schema(&self, input: &Schema) -> Schema {
        Schema::new(self.outputs(input).into_iter().map(|output| output.field).collect::<Vec<_>>())
    }

    /// The input columns that the outputs at these places need. Those past `own_width` are the reference table's.
    pub(super) fn inputs_for(&self, places: &[usize], input: &Schema, own_width: usize) -> Vec<usize> {
        let outputs = self.outputs(input);
        let read_by_outputs = places.iter().flat_map(|&place| &outputs[place].reads).map(String::as_str);
        let mut needed: Vec<&str> = self.step.get().reads().into_iter().chain(read_by_outputs).collect();
        needed.retain(|name| self.keys.names().all(|key| key != *name));
        let name = |column: usize| input.field(column).name().as_str();
        // Rows of one time and place are ordered by their other columns from left to right. So the value that a column
        // keeps depends on every column before it, whether the query selects those or not.
        let last_needed = (0..own_width).rfind(|&column| needed.contains(&name(column)));
        let deciding = last_needed.filter(|_| self.step.get().needs_repeats_ordered()).unwrap_or(0);
        needed.extend(self.keys.names().chain(self.reference.iter().flat_map(|role| role.keys().iter().copied())));
        (0..input.fields().len()).filter(|&column| column < deciding || needed.contains(&name(column))).collect()
    }
}

/// What is the same for all the tracks of a running job.
pub(super) struct Context {
    pub outputs: Vec<Output>,
    pub reference: Option<Arc<LookupIndex>>,
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, id=[{}], t={}", self.step.get().name(), self.keys.id.join(", "), self.keys.t)
    }
}
