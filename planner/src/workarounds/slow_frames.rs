//! Lets a cancelled query stop within a window aggregate.
//!
//! DataFusion 55 computes a whole batch or partition in one step. Where each row's value takes time in proportion to its
//! frame, that step can last for hours:
//!
//! ```sql
//! SELECT median(value) OVER (ORDER BY value ROWS BETWEEN 100000 PRECEDING AND CURRENT ROW) FROM range(1000000)
//! ```
//!
//! So we give the aggregate an accumulator that looks at the query's stop signal for each row.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, FieldRef, SchemaRef};
use datafusion::common::{Result, ScalarValue, exec_datafusion_err};
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, Signature, Volatility};
use datafusion::physical_expr::aggregate::{AggregateExprBuilder, AggregateFunctionExpr};
use datafusion::physical_expr::window::{PlainAggregateWindowExpr, SlidingAggregateWindowExpr, WindowExpr};
use datafusion::physical_plan::windows::BoundedWindowAggExec;
use wakeline_kernels::stop::interruptible;

use super::late_cancelling::AsItIs;
use crate::operators::runner::{Plan, Runner};

/// These take the same short time for each row.
const QUICK: [&str; 5] = ["count", "sum", "avg", "min", "max"];

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    let Some(window) = node.downcast_ref::<BoundedWindowAggExec>() else { return Ok(None) };
    let functions = stoppable(window.window_expr(), &window.input().schema())?;
    if functions.iter().zip(window.window_expr()).all(|(new, old)| Arc::ptr_eq(new, old)) {
        return Ok(None);
    }
    let (input, mode) = (Arc::clone(window.input()), window.input_order_mode.clone());
    let window = BoundedWindowAggExec::try_new(functions, input, mode, !window.partition_keys().is_empty())?;
    Ok(Some(Box::new(AsItIs(Arc::new(window)))))
}

/// The same functions of an `input`, of which the slow aggregates fail once their query is cancelled.
pub(super) fn stoppable(functions: &[Arc<dyn WindowExpr>], input: &SchemaRef) -> Result<Vec<Arc<dyn WindowExpr>>> {
    let replace = |function: &Arc<dyn WindowExpr>| -> Result<Arc<dyn WindowExpr>> {
        let sliding = function.as_any().downcast_ref().map(SlidingAggregateWindowExpr::get_aggregate_expr);
        let growing = function.as_any().downcast_ref().map(PlainAggregateWindowExpr::get_aggregate_expr);
        let slow = sliding.or(growing).filter(|call| !QUICK.contains(&call.fun().name()));
        // A FILTER is private and shows only in the debug text, so a function that has one cannot be made again.
        let Some(call) = slow.filter(|_| format!("{function:?}").ends_with("filter: None }")) else {
            return Ok(Arc::clone(function));
        };
        let signature = Signature::variadic_any(Volatility::Immutable);
        let udf = Arc::new(AggregateUDF::new_from_impl(StoppableCall { call: call.clone(), signature }));
        let builder = AggregateExprBuilder::new(udf, call.expressions()).schema(Arc::clone(input)).alias(call.name());
        let (call, keys, order) = (Arc::new(builder.build()?), function.partition_by(), function.order_by());
        let frame = Arc::clone(function.get_window_frame());
        Ok(match sliding {
            Some(_) => Arc::new(SlidingAggregateWindowExpr::new(call, keys, order, frame, None)),
            None => Arc::new(PlainAggregateWindowExpr::new(call, keys, order, frame, None)),
        })
    };
    functions.iter().map(replace).collect()
}

/// One call of an aggregate, with all its options, as a function.
#[derive(Debug, PartialEq)]
struct StoppableCall {
    call: AggregateFunctionExpr,
    signature: Signature,
}

impl Eq for StoppableCall {}

impl Hash for StoppableCall {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.call.name().hash(state);
    }
}

impl AggregateUDFImpl for StoppableCall {
    wakeline_udfs::from_fields!(signature);

    fn name(&self) -> &str {
        self.call.fun().name()
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.call.field().data_type().clone())
    }

    fn return_field(&self, _: &[FieldRef]) -> Result<FieldRef> {
        Ok(self.call.field())
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(Stoppable(self.call.create_accumulator()?)))
    }

    fn create_sliding_accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(Stoppable(self.call.create_sliding_accumulator()?)))
    }

    wakeline_udfs::forward! {
        to self.call;
        fn is_nullable(&self) -> bool;
        fn default_value(&self, kind: &DataType) -> Result<ScalarValue>;
    }
}

#[derive(Debug)]
struct Stoppable(Box<dyn Accumulator>);

impl Accumulator for Stoppable {
    fn evaluate(&mut self) -> Result<ScalarValue> {
        interruptible(|| self.0.evaluate()).map_err(|cancelled| exec_datafusion_err!("{cancelled}"))?
    }

    wakeline_udfs::forward! {
        to self.0;
        fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()>;
        fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()>;
        fn supports_retract_batch(&self) -> bool;
        fn size(&self) -> usize;
        fn state(&mut self) -> Result<Vec<ScalarValue>>;
        fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()>;
    }
}
