//! `tgeogpoint_agg`, `tgeompoint_agg` and `tfloat_agg`, which gather rows in any order into temporal values.
//!
//! A partial aggregate keeps the batches that it is given, and scatters their rows by group once. Its state is one
//! binary view for each group, called a run, so repartitioning moves views and not rows. The final aggregate lays the
//! runs end to end, and sorts a group only if that leaves it out of order.

mod accumulator;
mod assemble;
mod input;
mod log;
mod run;
mod runs;

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::{AggregateOrderSensitivity, format_state_name};
use datafusion::logical_expr::{
    Accumulator, AggregateUDFImpl, Documentation, GroupsAccumulator, Signature, Volatility,
};
use datafusion::physical_expr::expressions::Literal;
use wakeline_kernels::temporal::Time;

use self::accumulator::{Groups, Single};
use crate::declare::{Catalog, Section, no_overload};
use crate::types::{Column, Interval, Type, failure};

pub(crate) fn declare(catalog: &mut Catalog) {
    let mut declare = |name, returns, values: &[&str], what: &str| {
        let description = format!(
            "Gathers rows, in any order, into {what}. Rows with a NULL are skipped, a repeated time keeps its least \
             value, and a gap over `max_gap` starts a new sequence. Every other row is kept."
        );
        let parameters: String = values.iter().map(|value| format!("{value} double, ")).collect();
        let syntax = format!("{name}({parameters}t timestamptz [, max_gap interval]) → {returns}");
        let (columns, row) = (values.join(", "), |value: &str| vec![value; values.len()].join(", "));
        let example = format!(
            "SELECT {name}({columns}, t) FROM (VALUES ({}, TIMESTAMP '2024-05-04 10:05:00'), \
             ({}, TIMESTAMP '2024-05-04 10:00:00')) AS reports({columns}, t)",
            row("12.5"),
            row("12.4")
        );
        let documentation = Section::Constructors.documentation(&description, &syntax, &example);
        let signature = Signature::user_defined(Volatility::Immutable);
        catalog.aggregates.push(Arc::new(TripAggregate { name, returns, signature, documentation }.into()));
    };
    let on_globe = "a trip on the globe, leaving out AIS's \"not available\" longitude 181 and latitude 91";
    declare("tgeogpoint_agg", Type::TGeogPoint, &["lon", "lat"], on_globe);
    declare("tgeompoint_agg", Type::TGeomPoint, &["x", "y"], "a trip in the plane");
    declare("tfloat_agg", Type::TFloat, &["value"], "a number that changes");
}

/// What one call of an aggregate builds.
#[derive(Debug, Clone, Copy)]
struct Target {
    name: &'static str,
    returns: Type,
    max_gap: Option<Time>,
}

#[derive(Debug)]
struct TripAggregate {
    name: &'static str,
    returns: Type,
    signature: Signature,
    documentation: Documentation,
}

impl TripAggregate {
    fn value_count(&self) -> usize {
        if self.returns == Type::TFloat { 1 } else { 2 }
    }

    fn groups(&self, call: &AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator + Sync>> {
        let mut target = Target { name: self.name, returns: self.returns, max_gap: None };
        if let Some(max_gap) = call.exprs.get(self.value_count() + 1) {
            let Some(constant) = max_gap.downcast_ref::<Literal>() else {
                return plan_err!("{}: max_gap must be a constant, such as INTERVAL '30 minutes'", self.name);
            };
            let max_gap = Column::<Interval>::new(&constant.value().to_array()?).and_then(|column| column.get(0));
            target.max_gap = max_gap.map_err(|error| failure(self.name, error))?;
            if target.max_gap.is_some_and(|max_gap| max_gap < 0) {
                return plan_err!("{}: max_gap must not be negative", self.name);
            }
        }
        Ok(if self.value_count() == 1 {
            Box::new(Groups::<2>::new(target))
        } else {
            Box::new(Groups::<3>::new(target))
        })
    }
}

crate::known_by_name!(TripAggregate.name);

impl AggregateUDFImpl for TripAggregate {
    crate::from_fields!(name: name, signature, documentation);

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let wanted = &[Type::Float, Type::Float, Type::Timestamp, Type::Interval][2 - self.value_count()..];
        let fits = |(wanted, given): (&Type, &DataType)| wanted.fit(&Field::new("", given.clone(), true)).is_some();
        if !(wanted.len() - 1..=wanted.len()).contains(&types.len()) || !wanted.iter().zip(types).all(fits) {
            return Err(no_overload(self.name, types.iter(), &self.documentation.syntax_example));
        }
        Ok(self.returns.data_type())
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        Ok(vec![Arc::new(Field::new(format_state_name(call.name, "rows"), DataType::BinaryView, true))])
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(Single(self.groups(&call)?)))
    }

    fn groups_accumulator_supported(&self, _call: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(self.groups(&call)?)
    }
}
