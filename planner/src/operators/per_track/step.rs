//! What the operator knows of a track function: its step, the columns that make tracks, and the columns that it gives.

use std::any::{Any, TypeId};
use std::fmt::Debug;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::common::Result;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Tracks;
use crate::codec::from_bytes;

/// A step's result for some tracks, built a batch at a time.
pub(crate) type Batches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + Send + 'a>;

/// What a track function does with whole tracks. Its fields are the function's options, which travel to a cluster.
pub(crate) trait TrackStep: Any + Debug + Send + Sync {
    /// An object may have several rows for one time. They are ordered by position and then by their other columns, and
    /// a step sees only the first of them, unless this is true.
    fn keeps_repeats(&self) -> bool {
        false
    }

    /// Ordering the rows of one time is slow, and needs more columns. A step that does not care can turn that off.
    fn needs_repeats_ordered(&self) -> bool {
        true
    }

    /// A step that resamples looks only at the first and last row between two grid times. If it gives the spacing of
    /// its grid here, the other rows are dropped before the shuffle.
    fn thinning_step(&self, _wanted: &Schema) -> Option<i64> {
        None
    }

    /// The input columns that it needs whatever is selected, besides the keys.
    fn reads(&self) -> Vec<&str> {
        vec![]
    }

    /// Every column that it can give. Once unused columns are pruned, `input` has only the keys, [`Self::reads`] and
    /// what the selected outputs read; an output that reads an absent column is ignored. The columns of a lookup
    /// table, if there is one, come last.
    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output>;

    /// The `wanted` outputs, which may be none at all. The rows of one track must come out together.
    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>>;
}

/// A type of step, as a function declares it. An executor finds it by its name, which `EXPLAIN` shows too.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StepType {
    pub(super) name: &'static str,
    pub(super) id: TypeId,
    pub(super) decode: fn(&[u8]) -> Result<Arc<dyn TrackStep>>,
}

/// Declares the step `S` under a name that no other step has.
pub(crate) const fn step<S: TrackStep + DeserializeOwned>(name: &'static str) -> StepType {
    StepType { name, id: TypeId::of::<S>(), decode: |options| Ok(Arc::new(from_bytes::<S>(options)?)) }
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
    pub(super) reads: Vec<String>,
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
