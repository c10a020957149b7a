//! Aggregates whose partial result is itself one SQL value.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, LargeListArray, new_null_array};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::compute::concat;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, Signature, Volatility};

use super::resolve::{no_overload, resolve};
use super::scalar::unnamed;
use super::{Overload, Resources, Section};
use crate::types::failure;

/// The three steps of an aggregate of one argument, each given as overloads.
#[derive(Debug, Default)]
pub struct Fold {
    /// Turns a row into a partial result.
    pub start: Vec<Overload>,
    /// Turns a list of partial results into one.
    pub combine: Vec<Overload>,
    /// Turns a partial result into the answer: one for all of `start`, or one for each. Without any, it is the answer.
    pub finish: Vec<Overload>,
}

impl Fold {
    /// The aggregate function.
    pub fn declare(self, section: Section, name: &'static str, description: &str, example: &str) -> Arc<AggregateUDF> {
        let signatures = self.start.iter().map(|start| {
            let mut whole = start.clone();
            whole.returns = self.finish_of(start).unwrap_or(start).returns;
            whole.signature(name)
        });
        let documentation = section.documentation(description, &signatures.collect::<Vec<_>>().join("\n"), example);
        let signature = Signature::user_defined(Volatility::Immutable);
        Arc::new(Folding { name, sql_name: name.to_ascii_lowercase(), fold: self, signature, documentation }.into())
    }

    fn finish_of(&self, start: &Overload) -> Option<&Overload> {
        let paired = self.start.iter().zip(&self.finish).find(|(other, _)| std::ptr::eq(*other, start));
        paired.map(|(_, finish)| finish).or(self.finish.first())
    }
}

#[derive(Debug)]
struct Folding {
    name: &'static str,
    sql_name: String,
    fold: Fold,
    signature: Signature,
    documentation: Documentation,
}

impl Folding {
    fn accumulator_for(&self, arguments: &[FieldRef]) -> Result<Partials> {
        let types = || arguments.iter().map(|field| field.data_type());
        let mismatch = || no_overload(self.name, types(), &self.documentation.syntax_example);
        let start = resolve(self.fold.start.iter(), arguments, &|_| None).ok_or_else(mismatch)?;
        let partials = unnamed(&[DataType::new_large_list(start.returns.data_type(), true)]);
        let combine = resolve(self.fold.combine.iter(), &partials, &|_| None).ok_or_else(mismatch)?;
        let (combine, finish) = (combine.clone(), self.fold.finish_of(start).cloned());
        Ok(Partials { name: self.name, start: start.clone(), combine, finish, partials: Vec::new() })
    }
}

crate::known_by_name!(Folding.name);

impl AggregateUDFImpl for Folding {
    crate::from_fields!(name: sql_name, signature, documentation);

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let steps = self.accumulator_for(&unnamed(types))?;
        Ok(steps.finish.unwrap_or(steps.start).returns.data_type())
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let partial = self.accumulator_for(call.input_fields)?.start.returns.data_type();
        Ok(vec![Arc::new(Field::new(format!("{}[partial]", call.name), partial, true))])
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        if call.is_distinct {
            return plan_err!("{} cannot take DISTINCT here: use SELECT DISTINCT in a subquery", self.name);
        }
        Ok(Box::new(self.accumulator_for(call.expr_fields)?))
    }
}

#[derive(Debug)]
struct Partials {
    name: &'static str,
    start: Overload,
    combine: Overload,
    finish: Option<Overload>,
    /// Arrays of partial results, each less than half the size of the one before it.
    partials: Vec<ArrayRef>,
}

impl Partials {
    fn run(&self, step: &Overload, array: ArrayRef) -> Result<ArrayRef> {
        let (fields, rows) = (unnamed(std::slice::from_ref(array.data_type())), array.len());
        step.run(&fields, &[array], rows, &Resources::default()).map_err(|error| failure(self.name, error))
    }

    /// The one partial result that stands for all the rows of `arrays`.
    fn combined(&self, arrays: &[ArrayRef]) -> Result<ArrayRef> {
        if arrays.is_empty() {
            return Ok(new_null_array(&self.start.returns.data_type(), 1));
        }
        let rows = concat(&arrays.iter().map(AsRef::as_ref).collect::<Vec<_>>())?;
        let item = Arc::new(Field::new_list_field(rows.data_type().clone(), true));
        self.run(
            &self.combine,
            Arc::new(LargeListArray::try_new(item, OffsetBuffer::from_lengths([rows.len()]), rows, None)?),
        )
    }

    /// Combines only results of like size, so that a large one is not gone through again for each small batch.
    fn add(&mut self, rows: &ArrayRef) -> Result<()> {
        let mut newest = self.combined(std::slice::from_ref(rows))?;
        while let Some(older) =
            self.partials.pop_if(|older| older.get_buffer_memory_size() <= 2 * newest.get_buffer_memory_size())
        {
            newest = self.combined(&[older, newest])?;
        }
        self.partials.push(newest);
        Ok(())
    }
}

impl Accumulator for Partials {
    fn update_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        self.add(&self.run(&self.start, Arc::clone(&arguments[0]))?)
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.add(&states[0])
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![ScalarValue::try_from_array(&self.combined(&self.partials)?, 0)?])
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let mut answer = self.combined(&self.partials)?;
        if let Some(finish) = &self.finish {
            answer = self.run(finish, answer)?;
        }
        ScalarValue::try_from_array(&answer, 0)
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.partials.iter().map(Array::get_array_memory_size).sum::<usize>()
    }
}
