//! DataFusion subtracts the rows that leave a window, and the rounding errors of all earlier rows stay in its sum.
//!
//! ```sql
//! SELECT avg(x) OVER (ORDER BY i ROWS 1 PRECEDING) FROM (VALUES (1, 0.1), (2, 0.2), (3, 0.0), (4, 0.0)) t(i, x)
//! ```
//!
//! The last mean is 1.4e-17, so a ship that has stopped seems to move. Our sum only ever adds the rows that are in the window.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::tree_node::Transformed;
use datafusion::common::{Result, ScalarValue, not_impl_err};
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, ExprSchemable, LogicalPlan, Signature, Volatility,
};

use crate::plans::replace_window_functions;

/// The function that stands in for `sum`, `avg` or a variance, by the name under which it reaches a cluster.
pub fn sliding_aggregate(name: &str) -> Option<Arc<AggregateUDF>> {
    let all = ["sum", "avg", "var", "var_pop", "stddev", "stddev_pop"];
    let signature = Signature::exact(vec![DataType::Float64], Volatility::Immutable);
    all.contains(&name.strip_prefix("__sliding_")?).then(|| Arc::new(Sliding { name: name.into(), signature }.into()))
}

pub(super) fn without_subtracting(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    replace_window_functions(node, |call, input| {
        let is_of_doubles = matches!(&call.params.args[..], [value] if value.get_type(input)? == DataType::Float64);
        let slides = !call.params.window_frame.start_bound.is_unbounded() && !call.params.distinct;
        Ok(sliding_aggregate(&format!("__sliding_{}", call.fun.name())).filter(|_| is_of_doubles && slides))
    })
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Sliding {
    name: String,
    signature: Signature,
}

impl AggregateUDFImpl for Sliding {
    wakeline_udfs::from_fields!(name: name, signature);

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Float64)
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(match self.name() {
            "__sliding_sum" => Box::new(Queue::default()),
            "__sliding_avg" => Box::new(Queue { is_mean: true, ..Queue::default() }),
            variance => super::sliding_variances::accumulator(variance),
        })
    }
}

/// A queue made of two stacks, so that each value is added twice at most.
#[derive(Debug, Default)]
struct Queue {
    is_mean: bool,
    /// For each of the older values, from the newest to the oldest, its sum with the newer ones among them.
    older_sums: Vec<f64>,
    newer: Vec<f64>,
    newer_sum: f64,
}

impl Accumulator for Queue {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for value in values[0].as_primitive::<Float64Type>().iter().flatten() {
            self.newer.push(value);
            self.newer_sum += value;
        }
        Ok(())
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for _ in 0..values[0].len() - values[0].null_count() {
            if self.older_sums.is_empty() {
                let mut sum = 0.0;
                for value in self.newer.drain(..).rev() {
                    sum += value;
                    self.older_sums.push(sum);
                }
                self.newer_sum = 0.0;
            }
            self.older_sums.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let (count, sum) =
            (self.older_sums.len() + self.newer.len(), self.older_sums.last().unwrap_or(&0.0) + self.newer_sum);
        Ok(ScalarValue::Float64((count > 0).then(|| if self.is_mean { sum / count as f64 } else { sum })))
    }

    fn size(&self) -> usize {
        size_of_val(self) + (self.older_sums.capacity() + self.newer.capacity()) * size_of::<f64>()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        not_impl_err!("a sliding sum is for windows only")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        not_impl_err!("a sliding sum is for windows only")
    }
}
