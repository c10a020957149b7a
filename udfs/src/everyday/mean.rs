//! The mean of times or durations, exactly. Their sum soon outgrows 64 bits.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Decimal128Type, Field, FieldRef, Int64Type};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, Signature, Volatility};

pub(super) const NAME: &str = "__mean";

pub(super) fn function() -> Arc<AggregateUDF> {
    Arc::new(Mean(Signature::any(1, Volatility::Immutable)).into())
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Mean(Signature);

impl AggregateUDFImpl for Mean {
    fn name(&self) -> &str {
        NAME
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[0].clone())
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let field = |part| Arc::new(Field::new(format!("{}[{part}]", call.name), DataType::Decimal128(38, 0), true));
        Ok(vec![field("sum"), field("count")])
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(Total { sum: 0, count: 0, data_type: call.return_field.data_type().clone() }))
    }
}

#[derive(Debug)]
struct Total {
    sum: i128,
    count: i128,
    data_type: DataType,
}

impl Total {
    fn add(&mut self, values: &ArrayRef, sign: i128) -> Result<()> {
        let counts = cast(values, &DataType::Int64)?;
        self.sum += sign * counts.as_primitive::<Int64Type>().iter().flatten().map(i128::from).sum::<i128>();
        self.count += sign * (counts.len() - counts.null_count()) as i128;
        Ok(())
    }
}

impl Accumulator for Total {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.add(&values[0], 1)
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.add(&values[0], -1)
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok([self.sum, self.count].map(|total| ScalarValue::Decimal128(Some(total), 38, 0)).into())
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        let total = |index: usize| states[index].as_primitive::<Decimal128Type>().iter().flatten().sum::<i128>();
        (self.sum, self.count) = (self.sum + total(0), self.count + total(1));
        Ok(())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let mean = (self.sum + self.sum.signum() * self.count / 2).checked_div(self.count);
        ScalarValue::Int64(mean.map(|mean| mean as i64)).cast_to(&self.data_type)
    }

    fn size(&self) -> usize {
        size_of_val(self)
    }
}
