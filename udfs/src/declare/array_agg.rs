//! DataFusion's `array_agg`, but with ordered rows kept in arrays. `list` is planned as this function too.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::Result;
use datafusion::functions_aggregate::array_agg::ArrayAgg;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, Signature,
};

use super::OrderedLists;

/// The function to register in place of DataFusion's `array_agg`.
pub fn array_agg() -> Arc<AggregateUDF> {
    Arc::new(OrderedArrayAgg::default().into())
}

#[derive(Debug, Default, PartialEq, Eq, Hash)]
struct OrderedArrayAgg(ArrayAgg);

impl AggregateUDFImpl for OrderedArrayAgg {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.0.documentation()
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.0.return_type(types)
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        self.0.state_fields(call)
    }

    fn supports_null_handling_clause(&self) -> bool {
        true
    }

    /// Each group is sorted by itself, so the whole input need not be.
    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Beneficial
    }

    fn with_beneficial_ordering(self: Arc<Self>, _is_ordered: bool) -> Result<Option<Arc<dyn AggregateUDFImpl>>> {
        Ok(Some(self))
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        if OrderedLists::suits(&call) { Ok(Box::new(OrderedLists::new(&call)?)) } else { self.0.accumulator(call) }
    }

    fn groups_accumulator_supported(&self, call: AccumulatorArgs) -> bool {
        OrderedLists::suits(&call) || self.0.groups_accumulator_supported(call)
    }

    fn create_groups_accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        if OrderedLists::suits(&call) {
            return Ok(Box::new(OrderedLists::new(&call)?));
        }
        self.0.create_groups_accumulator(call)
    }
}
