//! A scalar function that is either a kernel, or a formula of other functions.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{DFSchema, Result, ScalarValue, exec_err};
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{
    ColumnarValue, Documentation, Expr, ExprSchemable, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDFImpl, Signature,
    Volatility, lit,
};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use super::call::{Call, cast};
use super::signatures::{Signatures, stand_ins, types_of};
use crate::declare::Section;
use crate::types::failure;

/// A call of a formula.
pub(super) struct Written<'a> {
    pub name: &'a str,
    pub arguments: &'a [Expr],
    pub types: &'a [DataType],
}

impl Written<'_> {
    pub fn argument(&self, index: usize) -> Expr {
        self.arguments[index].clone()
    }

    /// The text of an argument that is a literal.
    pub fn literal_text(&self, index: usize) -> Option<&str> {
        self.arguments[index].as_literal()?.try_as_str()?
    }
}

type Kernel = fn(&Call) -> wakeline_kernels::Result<ArrayRef>;

#[derive(Debug, Clone, Copy)]
enum Body {
    Kernel(Kernel),
    Formula(fn(&Written) -> Result<Expr>),
}

#[derive(Debug)]
pub(super) struct Scalar {
    signatures: Signatures,
    body: Body,
    aliases: Vec<String>,
    documentation: Option<Documentation>,
    signature: Signature,
}

/// A function that computes its own result. That is cast to the type in its signature.
pub(super) fn kernel(signatures: &str, kernel: Kernel) -> Scalar {
    Scalar::new(signatures, Body::Kernel(kernel))
}

/// A function that stands for an expression, and has its type.
pub(super) fn formula(signatures: &str, formula: fn(&Written) -> Result<Expr>) -> Scalar {
    Scalar::new(signatures, Body::Formula(formula))
}

impl Scalar {
    fn new(signatures: &str, body: Body) -> Self {
        let signature = Signature::user_defined(Volatility::Immutable);
        Self { signatures: Signatures::new(signatures), body, aliases: Vec::new(), documentation: None, signature }
    }

    /// Describes the function. Its example is a call with these `arguments`.
    pub fn about(mut self, section: Section, description: &str, arguments: &str) -> Self {
        let example = format!("SELECT {}({arguments})", self.name());
        self.documentation = Some(self.signatures.documentation(section, description, &example));
        self
    }

    /// Adds other names, after [`about`](Self::about).
    pub fn also(mut self, aliases: &[&str]) -> Self {
        self.aliases = aliases.iter().map(ToString::to_string).collect();
        if let Some(documentation) = self.documentation.as_mut().filter(|_| !aliases.is_empty()) {
            documentation.alternative_syntax = Some(self.aliases.clone());
        }
        self
    }

    /// The expression that a call stands for, if the function is a formula.
    pub fn expand(&self, arguments: &[Expr], schema: &DFSchema) -> Result<Option<Expr>> {
        let Body::Formula(formula) = self.body else { return Ok(None) };
        let types = types_of(arguments, schema)?;
        self.signatures.choose(&types)?;
        formula(&Written { name: self.name(), arguments, types: &types }).map(Some)
    }

    /// The value of a formula that was not expanded, as in the arguments of a table function.
    fn evaluate_constant(&self, call: &ScalarFunctionArgs) -> Result<ColumnarValue> {
        let literal = |argument: &ColumnarValue| match argument {
            ColumnarValue::Scalar(value) => Some(lit(value.clone())),
            ColumnarValue::Array(_) => None,
        };
        let context = SimplifyContext::builder().with_config_options(Arc::clone(&call.config_options));
        let (simplifier, no_columns) = (ExprSimplifier::new(context.build()), DFSchema::empty());
        if let Some(literals) = call.args.iter().map(literal).collect::<Option<Vec<_>>>()
            && let Some(expanded) = self.expand(&literals, &no_columns)?
            && let Expr::Literal(value, _) = simplifier.simplify(simplifier.coerce(expanded, &no_columns)?)?
        {
            return value.cast_to(call.return_type()).map(ColumnarValue::Scalar);
        }
        exec_err!("{} cannot be computed here. Compute it in a SELECT first", self.name())
    }
}

crate::known_by_name!(Scalar.signatures.name);

fn data_types(fields: &[FieldRef]) -> Vec<DataType> {
    fields.iter().map(|field| field.data_type().clone()).collect()
}

impl ScalarUDFImpl for Scalar {
    crate::from_fields!(name: signatures.name, aliases, signature, documentation);

    /// The name of the result's column. A function that stands for an operator is named as that was written, and
    /// `AT TIME ZONE` is named after its operand, as a cast is.
    fn schema_name(&self, arguments: &[Expr]) -> Result<String> {
        let names: Vec<_> = arguments.iter().map(|argument| argument.schema_name().to_string()).collect();
        Ok(match (self.name(), &names[..]) {
            ("timezone", [_, time]) => time.clone(),
            ("__multiply", _) => names.join(" * "),
            ("__divide", _) => names.join(" / "),
            (name, _) => format!("{name}({})", names.join(",")),
        })
    }

    /// DataFusion would replace an error from here with a vaguer one of its own, so every type is accepted.
    /// `return_field_from_args` refuses a wrong call.
    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let fields: Vec<_> = types.iter().map(|found| Arc::new(Field::new("", found.clone(), true))).collect();
        let call = ReturnFieldArgs { arg_fields: &fields, scalar_arguments: &vec![None; types.len()] };
        Ok(self.return_field_from_args(call)?.data_type().clone())
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let types = data_types(call.arg_fields);
        let overload = self.signatures.choose(&types)?;
        let Body::Formula(_) = self.body else {
            // A hidden function replaces a cast or a call after the plan's schemas are fixed, so it must not make a
            // column nullable that was not.
            let mut values = call.arg_fields.iter().enumerate().filter(|(at, _)| overload.parameter(*at).0 != "like");
            let adds_nulls = !self.name().starts_with("__") || self.name().starts_with("__try");
            let is_nullable = adds_nulls || values.any(|(_, field)| field.is_nullable());
            return Ok(Arc::new(Field::new(self.name(), overload.returns(&types), is_nullable)));
        };
        let (mut arguments, schema) = stand_ins(&types)?;
        for (argument, value) in arguments.iter_mut().zip(call.scalar_arguments) {
            if let Some(value) = value {
                *argument = lit((*value).clone());
            }
        }
        let expanded = self.expand(&arguments, &schema)?.unwrap_or_default();
        Ok(Arc::new(Field::new(self.name(), expanded.get_type(&schema)?, true)))
    }

    fn invoke_with_args(&self, given: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let Body::Kernel(kernel) = self.body else { return self.evaluate_constant(&given) };
        let types: Vec<_> = given.args.iter().map(ColumnarValue::data_type).collect();
        let overload = self.signatures.choose(&types)?;
        let result =
            Call::new(self.name(), overload, &given).and_then(|call| cast(&kernel(&call)?, given.return_type()));
        let result = result.map_err(|error| failure(self.name().trim_start_matches('_'), error))?;
        let is_constant = given.args.iter().all(|argument| matches!(argument, ColumnarValue::Scalar(_)));
        Ok(if is_constant { ScalarValue::try_from_array(&result, 0)?.into() } else { result.into() })
    }
}
