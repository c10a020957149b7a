//! A declaration as a DataFusion function.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{DataFusionError, Result, ScalarValue};
use datafusion::logical_expr::type_coercion::functions::fields_with_udf;
use datafusion::logical_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use super::resolve::{cost, no_overload, resolve};
use super::{Function, Overload, Resources};
use crate::types::{Fit, Type, failure};

/// A declared scalar function. It converts its own arguments, so plans hold no casts for it.
#[derive(Debug)]
pub struct Declared {
    function: Function,
    /// The names in lower case, as SQL looks them up.
    name: String,
    aliases: Vec<String>,
    signature: Signature,
    documentation: Documentation,
    /// DataFusion's function of the same name, which serves the calls that have none of our types.
    builtin: Option<Arc<ScalarUDF>>,
    resources: Arc<Resources>,
}

impl Declared {
    pub(super) fn new(function: Function, builtins: &[Arc<ScalarUDF>], resources: Arc<Resources>) -> Self {
        let name = function.name.to_ascii_lowercase();
        let signatures: Vec<_> = function.overloads.iter().map(|overload| overload.signature(&function.name)).collect();
        let mut documentation =
            function.section.documentation(&function.description, &signatures.join("\n"), &function.example);
        let other_names = function.operator.iter().chain(&function.aliases).cloned();
        documentation.alternative_syntax = Some(other_names.collect::<Vec<_>>()).filter(|names| !names.is_empty());
        // Arguments may be given by name, at the places that they have in the longest overload.
        let mut signature = Signature::user_defined(Volatility::Immutable);
        let longest = function.overloads.iter().rev().max_by_key(|overload| overload.parameters.len());
        signature.parameter_names = longest.map(|longest| longest.parameters.iter().map(|p| p.name.into()).collect());
        Self {
            builtin: builtins.iter().find(|udf| udf.name() == name || udf.aliases().contains(&name)).cloned(),
            aliases: function.aliases.iter().map(|alias| alias.to_ascii_lowercase()).collect(),
            signature,
            function,
            name,
            documentation,
            resources,
        }
    }

    /// Some of our names, such as `length`, are aliases of DataFusion's functions, which would take them back whenever
    /// a session's functions are registered again. This gives such a function without the alias, to replace it.
    pub(super) fn displaced(&self) -> Option<Self> {
        let builtin = self.builtin.as_ref().filter(|builtin| builtin.name() != self.name)?;
        let mut function = Function::new(builtin.name());
        function.aliases = builtin.aliases().iter().filter(|alias| **alias != self.name).cloned().collect();
        let mut displaced = Self::new(function, std::slice::from_ref(builtin), Arc::clone(&self.resources));
        displaced.documentation = builtin.documentation()?.clone();
        Some(displaced)
    }

    /// The operator that calls the function, if one does.
    pub fn operator(&self) -> Option<&str> {
        self.function.operator.as_deref()
    }

    /// The overloads.
    pub fn overloads(&self) -> &[Overload] {
        &self.function.overloads
    }

    /// How much converting the best overload for these arguments needs, if any takes them.
    pub fn cost(&self, arguments: &[FieldRef]) -> Option<u32> {
        self.overloads().iter().filter_map(|overload| cost(overload, arguments)).min()
    }

    /// The overloads to choose from. A type's constructor reads text as that type alone: `tint('1.5@…')` is an error,
    /// although a tfloat could be read from it and converted.
    fn candidates(&self, arguments: &[FieldRef]) -> impl Iterator<Item = &Overload> {
        let read_as =
            Type::named(&self.name).filter(|own| matches!(arguments, [only] if own.fit(only) == Some(Fit::Parsed)));
        self.overloads().iter().filter(move |overload| read_as.is_none_or(|own| overload.parameters[0].kind == own))
    }

    fn builtin_for(&self, arguments: &[FieldRef]) -> Option<&ScalarUDF> {
        self.builtin.as_deref().filter(|_| !arguments.iter().any(|field| Type::occurs_in(field.data_type())))
    }

    fn mismatch(&self, arguments: &[FieldRef]) -> DataFusionError {
        let types = arguments.iter().map(|field| field.data_type());
        no_overload(&self.function.name, types, &self.documentation.syntax_example)
    }
}

pub(super) fn unnamed(types: &[DataType]) -> Vec<FieldRef> {
    types.iter().map(|data_type| Arc::new(Field::new("", data_type.clone(), true))).collect()
}

crate::known_by_name!(Declared.name);

impl ScalarUDFImpl for Declared {
    crate::from_fields!(name: name, aliases, signature, documentation);

    /// Never fails, because DataFusion would bury the message. The call is refused when its type is asked for.
    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        let fields = unnamed(types);
        let coerced = self.builtin_for(&fields).and_then(|builtin| fields_with_udf(&fields, builtin).ok());
        Ok(coerced.unwrap_or(fields).iter().map(|field| field.data_type().clone()).collect())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let arguments = ReturnFieldArgs { arg_fields: &unnamed(types), scalar_arguments: &vec![None; types.len()] };
        self.return_field_from_args(arguments).map(|field| field.data_type().clone())
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        if let Some(builtin) = self.builtin_for(call.arg_fields) {
            return match fields_with_udf(call.arg_fields, builtin) {
                Ok(_) => builtin.return_field_from_args(call),
                Err(_) => {
                    let usual = builtin.documentation().map_or("", |usual| &usual.syntax_example);
                    let types = call.arg_fields.iter().map(|field| field.data_type());
                    Err(no_overload(&self.name, types, &format!("{usual}\n{}", self.documentation.syntax_example)))
                }
            };
        }
        let literal = |index: usize| call.scalar_arguments.get(index).copied()??.to_array().ok();
        let overload = resolve(self.candidates(call.arg_fields), call.arg_fields, &literal);
        let returns = overload.ok_or_else(|| self.mismatch(call.arg_fields))?.returns;
        Ok(Arc::new(Field::new(&self.name, returns.data_type(), true)))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        if let Some(builtin) = self.builtin_for(&call.arg_fields) {
            return builtin.invoke_with_args(call);
        }
        let constant = call.args.iter().all(|argument| matches!(argument, ColumnarValue::Scalar(_)));
        let arrays = call.args.iter().map(|argument| argument.to_array(1)).collect::<Result<Vec<ArrayRef>>>()?;
        let fields = call.arg_fields.iter().zip(&arrays);
        let fields: Vec<_> = fields
            .map(|(field, array)| Arc::new(Field::clone(field).with_data_type(array.data_type().clone())))
            .collect();
        let first_value = |index: usize| {
            let array = &arrays[index];
            (0..array.len()).find(|&row| array.is_valid(row)).map(|row| array.slice(row, 1))
        };
        let planned = self.candidates(&fields).filter(|overload| overload.returns.data_type() == *call.return_type());
        let overload = resolve(planned, &fields, &first_value).ok_or_else(|| self.mismatch(&fields))?;
        let result = overload.run(&fields, &arrays, if constant { 1 } else { call.number_rows }, &self.resources);
        let result = result.map_err(|error| failure(&self.function.name, error))?;
        Ok(if constant { ScalarValue::try_from_array(&result, 0)?.into() } else { result.into() })
    }
}
