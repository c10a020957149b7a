//! The accumulators, for many groups and for one.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BinaryViewArray, BinaryViewBuilder, BooleanArray};
use datafusion::common::{Result, ScalarValue, exec_err};
use datafusion::logical_expr::{Accumulator, EmitTo, GroupsAccumulator};

use super::assemble::assemble;
use super::log::Log;
use super::run::Run;
use super::runs::Runs;
use super::{Target, input};
use crate::types::failure;

/// Gathers rows of `WORDS` words for many groups.
pub(super) struct Groups<const WORDS: usize> {
    target: Target,
    group_count: u32,
    log: Log<WORDS>,
    runs: Runs,
}

impl<const WORDS: usize> Groups<WORDS> {
    pub fn new(target: Target) -> Self {
        Self { target, group_count: 0, log: Log::default(), runs: Runs::default() }
    }

    fn grow(&mut self, group_count: usize) -> Result<()> {
        let Ok(group_count) = u32::try_from(group_count) else {
            return exec_err!("{}: {group_count} groups are too many for one partition", self.target.name);
        };
        self.group_count = group_count;
        Ok(())
    }

    /// Moves out the groups to emit.
    fn take(&mut self, emit_to: EmitTo) -> Result<Self> {
        let EmitTo::First(count) = emit_to else { return Ok(std::mem::replace(self, Self::new(self.target))) };
        let group_count = count as u32;
        self.group_count -= group_count;
        let (log, runs) = (self.log.split_off_groups(group_count), self.runs.split_off_groups(group_count)?);
        Ok(Self { target: self.target, group_count, log, runs })
    }

    fn into_runs(mut self) -> Result<(Runs, usize)> {
        if !self.log.is_empty() {
            self.runs.push(&self.log.scatter(self.group_count as usize)?, (0..self.group_count).collect());
        }
        Ok((self.runs, self.group_count as usize))
    }

    /// One run for each group.
    fn into_state(self) -> Result<BinaryViewArray> {
        if self.runs.is_empty() {
            return self.log.scatter(self.group_count as usize);
        }
        let (runs, group_count) = self.into_runs()?;
        let (mut state, mut joined) = (BinaryViewBuilder::with_capacity(group_count), Vec::new());
        runs.grouped(group_count).try_for_each(|runs| {
            joined.clear();
            let rows = runs.iter().flat_map(|run| Run::<WORDS>::of(run).rows());
            rows.for_each(|row| joined.extend_from_slice(row.map(u64::to_le_bytes).as_flattened()));
            Ok(state.try_append_value(&joined)?)
        })?;
        Ok(state.finish())
    }
}

impl<const WORDS: usize> GroupsAccumulator for Groups<WORDS> {
    fn update_batch(
        &mut self,
        arguments: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        group_count: usize,
    ) -> Result<()> {
        self.grow(group_count)?;
        let chunk = input::read(self.target.returns, arguments, groups, filter);
        self.log.push(chunk.map_err(|error| failure(self.target.name, error))?);
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], group_count: usize) -> Result<()> {
        self.grow(group_count)?;
        self.runs.push(states[0].as_binary_view(), groups.iter().map(|&group| group as u32).collect());
        Ok(())
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        Ok(vec![Arc::new(self.take(emit_to)?.into_state()?)])
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        let (runs, group_count) = self.take(emit_to)?.into_runs()?;
        assemble(self.target, runs.grouped(group_count))
    }

    fn convert_to_state(&self, arguments: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        let (mut each_alone, rows) = (Self::new(self.target), arguments[0].len());
        each_alone.update_batch(arguments, &Vec::from_iter(0..rows), filter, rows)?;
        each_alone.state(EmitTo::All)
    }

    fn size(&self) -> usize {
        self.log.bytes() + self.runs.bytes()
    }
}

/// The accumulator for a query without GROUP BY, and for windows.
pub(super) struct Single(pub Box<dyn GroupsAccumulator + Sync>);

crate::shown_as!(Debug, Single, |single| "Single({} bytes)", single.0.size());

impl Single {
    fn take_state(&mut self) -> Result<Vec<ArrayRef>> {
        // The one group exists even if no row came.
        self.merge_batch(&[Arc::new(BinaryViewArray::new_null(0))])?;
        self.0.state(EmitTo::All)
    }
}

impl Accumulator for Single {
    fn update_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        self.0.update_batch(arguments, &vec![0; arguments[0].len()], None, 1)
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.0.merge_batch(states, &vec![0; states[0].len()], 1)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.take_state()?.iter().map(|state| ScalarValue::try_from_array(state, 0)).collect()
    }

    /// A window goes on adding rows afterwards, so the state is put back.
    fn evaluate(&mut self) -> Result<ScalarValue> {
        let state = self.take_state()?;
        self.merge_batch(&state)?;
        let value = self.0.evaluate(EmitTo::All)?;
        self.merge_batch(&state)?;
        ScalarValue::try_from_array(&value, 0)
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.0.size()
    }
}
