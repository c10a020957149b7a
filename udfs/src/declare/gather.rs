//! Aggregates that gather their values in a list, as `array_agg` does, and so honour `ORDER BY` and `DISTINCT`.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{Result, ScalarValue};
use datafusion::functions_aggregate::array_agg::ArrayAgg;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, GroupsAccumulator, Signature,
};

use super::ordered_lists::OrderedLists;
use super::resolve::{cost, no_overload};
use super::scalar::unnamed;
use super::{Overload, Resources};
use crate::types::failure;

/// The aggregate that gathers the values that are not NULL, and gives that list or what `finish` makes of it.
pub fn gather(name: &'static str, finish: Option<Overload>, documentation: Documentation) -> Arc<AggregateUDF> {
    let sql_name = name.to_ascii_lowercase();
    Arc::new(Gather { name, sql_name, array_agg: ArrayAgg::default(), finish, documentation, skips_nulls: true }.into())
}

/// The function to register in place of DataFusion's `array_agg`, and as `list`. It keeps ordered rows in arrays.
pub fn array_agg() -> Arc<AggregateUDF> {
    let (name, array_agg) = ("array_agg", ArrayAgg::default());
    let documentation = array_agg.documentation().expect("DataFusion documents its functions").clone();
    Arc::new(Gather { name, sql_name: name.into(), array_agg, finish: None, documentation, skips_nulls: false }.into())
}

#[derive(Debug)]
struct Gather {
    name: &'static str,
    sql_name: String,
    array_agg: ArrayAgg,
    finish: Option<Overload>,
    documentation: Documentation,
    /// If not, the call decides, with `IGNORE NULLS`.
    skips_nulls: bool,
}

crate::known_by_name!(Gather.name);

impl AggregateUDFImpl for Gather {
    crate::from_fields!(name: sql_name, documentation);

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let list = self.array_agg.return_type(types)?;
        let Some(finish) = &self.finish else { return Ok(list) };
        let mismatch = || no_overload(self.name, types.iter(), &self.documentation.syntax_example);
        cost(finish, &unnamed(&[list])).map(|_| finish.returns.data_type()).ok_or_else(mismatch)
    }

    fn supports_null_handling_clause(&self) -> bool {
        !self.skips_nulls
    }

    /// Without a `finish`, each group is sorted by itself, so the whole input need not be.
    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        match self.finish {
            Some(_) => AggregateOrderSensitivity::HardRequirement,
            None => AggregateOrderSensitivity::Beneficial,
        }
    }

    fn with_beneficial_ordering(self: Arc<Self>, _is_ordered: bool) -> Result<Option<Arc<dyn AggregateUDFImpl>>> {
        Ok(Some(self))
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let call = AccumulatorArgs { ignore_nulls: self.skips_nulls || call.ignore_nulls, ..call };
        if self.finish.is_none() && OrderedLists::suits(&call) {
            return Ok(Box::new(OrderedLists::new(&call)?));
        }
        let list = self.array_agg.accumulator(call)?;
        Ok(match self.finish.clone() {
            Some(finish) => Box::new(Finished { name: self.name, list, finish }),
            None => list,
        })
    }

    fn groups_accumulator_supported(&self, call: AccumulatorArgs) -> bool {
        self.finish.is_none() && (OrderedLists::suits(&call) || self.array_agg.groups_accumulator_supported(call))
    }

    fn create_groups_accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        let call = AccumulatorArgs { ignore_nulls: self.skips_nulls || call.ignore_nulls, ..call };
        if OrderedLists::suits(&call) {
            return Ok(Box::new(OrderedLists::new(&call)?));
        }
        self.array_agg.create_groups_accumulator(call)
    }

    crate::forward! {
        to self.array_agg;
        fn signature(&self) -> &Signature;
        fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>>;
    }
}

#[derive(Debug)]
struct Finished {
    name: &'static str,
    list: Box<dyn Accumulator>,
    finish: Overload,
}

impl Accumulator for Finished {
    fn evaluate(&mut self) -> Result<ScalarValue> {
        let list = self.list.evaluate()?;
        let answer = self.finish.run(&unnamed(&[list.data_type()]), &[list.to_array()?], 1, &Resources::default());
        ScalarValue::try_from_array(&answer.map_err(|error| failure(self.name, error))?, 0)
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.list.size()
    }

    crate::forward! {
        to self.list;
        fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()>;
        fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()>;
        fn state(&mut self) -> Result<Vec<ScalarValue>>;
    }
}
