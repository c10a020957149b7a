//! An aggregate that stands for another, which is chosen once the types of its arguments are known.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{DFSchema, Result, exec_err, plan_err};
use datafusion::functions_window::nth_value::{first_value_udwf, last_value_udwf};
use datafusion::logical_expr::expr::{AggregateFunction, WindowFunction};
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::type_coercion::functions::fields_with_udf;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, Expr, ExprSchemable, Signature, SortExpr, Volatility,
    WindowFunctionDefinition,
};

use super::signatures::{Signatures, stand_ins, types_of};
use crate::declare::Section;
use crate::types::Type;

/// A call that is being rewritten.
#[derive(Default)]
pub(super) struct Draft {
    pub arguments: Vec<Expr>,
    /// The types of the arguments as they were written.
    pub types: Vec<DataType>,
    pub order_by: Vec<SortExpr>,
    /// What a row must meet beside the call's own `FILTER`. Not for windows.
    pub condition: Option<Expr>,
    pub is_window: bool,
    pub is_distinct: bool,
}

/// Changes a call, and gives the function that it is then a call of.
type Rewrite = fn(&mut Draft) -> Result<Arc<AggregateUDF>>;

#[derive(Debug)]
pub(super) struct Aggregate {
    signatures: Signatures,
    rewrite: Rewrite,
    /// DataFusion's function of the same name, which serves the calls that fit none of the signatures.
    builtin: Option<Arc<AggregateUDF>>,
    takes_within_group: bool,
    aliases: Vec<String>,
    documentation: Option<Documentation>,
    signature: Signature,
}

impl Aggregate {
    pub fn new(signatures: &str, rewrite: Rewrite) -> Self {
        let (builtin, takes_within_group, aliases, documentation) = Default::default();
        let (signatures, signature) = (Signatures::new(signatures), Signature::user_defined(Volatility::Immutable));
        Self { signatures, rewrite, builtin, takes_within_group, aliases, documentation, signature }
    }

    /// Describes the function and adds its other names. Its example is a call with these `arguments`, over four reports.
    pub fn about(mut self, description: &str, arguments: &str, aliases: &[&str]) -> Self {
        let example = format!(
            "SELECT {}({arguments}) FROM (VALUES (1, 12.5), (2, 14.0), (3, 12.5), (4, 9.0)) AS reports(n, speed)",
            self.name()
        );
        let mut documentation = self.signatures.documentation(Section::Everyday, description, &example);
        self.aliases = aliases.iter().map(ToString::to_string).collect();
        documentation.alternative_syntax = Some(self.aliases.clone()).filter(|aliases| !aliases.is_empty());
        Self { documentation: Some(documentation), ..self }
    }

    /// Lets the first argument be given as `WITHIN GROUP (ORDER BY value)`.
    pub fn within_group(self) -> Self {
        Self { takes_within_group: true, ..self }
    }

    /// Adds the signatures to those of one of DataFusion's functions.
    pub fn beside(self, builtin: &Arc<AggregateUDF>) -> Self {
        Self { takes_within_group: builtin.supports_within_group_clause(), builtin: Some(Arc::clone(builtin)), ..self }
    }

    /// The function of DataFusion's that a call with these types is left to.
    fn builtin_for(&self, types: &[DataType]) -> Option<&Arc<AggregateUDF>> {
        // Text and NULL fit nearly any of our parameters, so they do not show that a call is meant for us.
        let is_vague = |found: &DataType| match found {
            DataType::Dictionary(..) | DataType::Null => true,
            _ => found.is_string(),
        };
        let is_ours = || {
            let fits = self.signatures.choose(types);
            fits.is_ok_and(|overload| overload.parameter(0).1 == "any" || !is_vague(&types[0]))
        };
        self.builtin.as_ref().filter(|_| !is_ours())
    }

    fn rewritten(&self, draft: &mut Draft) -> Result<Arc<AggregateUDF>> {
        if let Some(builtin) = self.builtin_for(&draft.types) {
            return Ok(Arc::clone(builtin));
        }
        self.signatures.choose(&draft.types)?;
        (self.rewrite)(draft)
    }
}

pub(super) fn expand(call: &AggregateFunction, schema: &DFSchema) -> Result<Option<Expr>> {
    let Some(function) = call.func.inner().downcast_ref::<Aggregate>() else { return Ok(None) };
    let mut params = call.params.clone();
    let (types, is_distinct) = (types_of(&params.args, schema)?, params.distinct);
    let mut draft = Draft { arguments: params.args, types, order_by: params.order_by, is_distinct, ..Draft::default() };
    let func = function.rewritten(&mut draft)?;
    (params.args, params.order_by) = (draft.arguments, draft.order_by);
    params.filter =
        params.filter.map(|filter| *filter).into_iter().chain(draft.condition).reduce(Expr::and).map(Box::new);
    Ok(Some(Expr::AggregateFunction(AggregateFunction { func, params })))
}

pub(super) fn expand_window(call: &WindowFunction, schema: &DFSchema) -> Result<Option<Expr>> {
    let WindowFunctionDefinition::AggregateUDF(written) = &call.fun else { return Ok(None) };
    let Some(function) = written.inner().downcast_ref::<Aggregate>() else { return Ok(None) };
    let mut params = call.params.clone();
    let (types, is_distinct) = (types_of(&params.args, schema)?, params.distinct);
    let mut draft = Draft { arguments: params.args, types, is_window: true, is_distinct, ..Draft::default() };
    let rewritten = function.rewritten(&mut draft)?;
    params.args = draft.arguments;
    let fun = match rewritten.name() {
        "first_value" | "last_value" if params.filter.is_some() => {
            return plan_err!("{} takes no FILTER in a window. Use CASE and IGNORE NULLS", function.name());
        }
        "first_value" => WindowFunctionDefinition::WindowUDF(first_value_udwf()),
        "last_value" => WindowFunctionDefinition::WindowUDF(last_value_udwf()),
        _ => WindowFunctionDefinition::AggregateUDF(rewritten),
    };
    Ok(Some(WindowFunction { fun, params }.into()))
}

crate::known_by_name!(Aggregate.signatures.name);

impl AggregateUDFImpl for Aggregate {
    crate::from_fields!(name: signatures.name, aliases, signature, documentation);

    fn supports_within_group_clause(&self) -> bool {
        self.takes_within_group
    }

    fn supports_null_handling_clause(&self) -> bool {
        matches!(self.name(), "first" | "last" | "list")
    }

    /// DataFusion would replace an error from here with a vaguer one of its own, so every type is accepted.
    /// `return_field` refuses a wrong call.
    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let fields: Vec<_> = types.iter().map(|found| Arc::new(Field::new("", found.clone(), true))).collect();
        Ok(self.return_field(&fields)?.data_type().clone())
    }

    fn return_field(&self, fields: &[FieldRef]) -> Result<FieldRef> {
        let types: Vec<_> = fields.iter().map(|field| field.data_type().clone()).collect();
        if let Some(builtin) = self.builtin_for(&types) {
            let Ok(coerced) = fields_with_udf(fields, builtin.as_ref()) else {
                let names: Vec<_> = types.iter().map(Type::describe).collect();
                return plan_err!("{} does not take ({}). Cast the value to a number", self.name(), names.join(", "));
            };
            return builtin.return_field(&coerced);
        }
        let (arguments, schema) = stand_ins(&types)?;
        let mut draft = Draft { arguments, types, ..Draft::default() };
        let returns = self.rewritten(&mut draft)?.call(draft.arguments).get_type(&schema)?;
        Ok(Arc::new(Field::new(self.name(), returns, true)))
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        exec_err!("{} runs only in a plan that a session of Wakeline's has analysed", self.name())
    }
}
