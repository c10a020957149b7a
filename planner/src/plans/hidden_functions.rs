//! Functions that only our own rewrites call. No session lists them, and a cluster finds them here by name.

use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, Float64Array};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::hash_utils::{QualityRandomState, create_hashes};
use datafusion::common::{Result, ScalarValue, exec_err};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, TypeSignature,
    Volatility, lit,
};

/// The hidden function of this name, if there is one.
pub fn hidden_function(name: &str) -> Option<Arc<ScalarUDF>> {
    let all = [Purpose::Opaque, Purpose::Unknown, Purpose::Checked, Purpose::RowFraction].map(Purpose::function);
    let own = all.into_iter().find(|function| function.name() == name).map(Arc::new);
    own.or_else(|| wakeline_udfs::everyday::scalar_function(name))
}

/// `value` itself, about which the optimizer can conclude nothing.
pub(crate) fn opaque(value: Expr) -> Expr {
    // DataFusion takes any function of constants for a constant, but not one without arguments.
    Purpose::Opaque.function().call(vec![value, Purpose::Unknown.function().call(vec![])])
}

/// `value` itself, unless `is_wrong` holds for a row. The query then fails with `message`.
pub fn checked(value: Expr, is_wrong: Expr, message: Expr) -> Expr {
    Purpose::Checked.function().call(vec![value, is_wrong, message])
}

/// A number from 0 up to 1 that looks random, yet is always the same for the same seed and values.
pub(crate) fn row_fraction(seed: &str, values: Vec<Expr>) -> Expr {
    Purpose::RowFraction.function().call([vec![lit(seed)], values].concat())
}

/// Whether an expression calls something like `random()`. The hidden functions do not count, since they are declared
/// volatile only to stop the optimizer from moving them.
pub(crate) fn differs_between_calls(expr: &Expr) -> bool {
    expr.is_volatile_node() && !matches!(expr, Expr::ScalarFunction(call) if call.func.inner().is::<Hidden>())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Purpose {
    Opaque,
    Unknown,
    Checked,
    RowFraction,
}

impl Purpose {
    fn function(self) -> ScalarUDF {
        let arguments = if self == Self::Unknown { TypeSignature::Nullary } else { TypeSignature::VariadicAny };
        ScalarUDF::new_from_impl(Hidden { purpose: self, signature: Signature::new(arguments, Volatility::Volatile) })
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Hidden {
    purpose: Purpose,
    signature: Signature,
}

impl ScalarUDFImpl for Hidden {
    wakeline_udfs::from_fields!(signature);

    fn name(&self) -> &str {
        match self.purpose {
            Purpose::Opaque => "__opaque",
            Purpose::Unknown => "__unknown",
            Purpose::Checked => "__checked",
            Purpose::RowFraction => "__row_fraction",
        }
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        Ok(arguments.first().filter(|_| self.purpose != Purpose::RowFraction).cloned().unwrap_or(DataType::Float64))
    }

    fn return_field_from_args(&self, arguments: ReturnFieldArgs) -> Result<FieldRef> {
        let first = arguments
            .arg_fields
            .first()
            .map_or_else(|| Field::new("", DataType::Float64, true), |first| Field::clone(first));
        let data_type = self.return_type(std::slice::from_ref(first.data_type()))?;
        Ok(Arc::new(first.with_name(self.name()).with_data_type(data_type).with_nullable(true)))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let array = |argument: &ColumnarValue| argument.to_array(call.number_rows);
        match self.purpose {
            Purpose::Opaque => {}
            Purpose::Unknown => return Ok(ColumnarValue::Scalar(ScalarValue::Float64(None))),
            Purpose::Checked => {
                let is_wrong = array(&call.args[1])?;
                if let Some(row) = is_wrong.as_boolean().iter().position(|is_wrong| is_wrong == Some(true)) {
                    let messages = array(&call.args[2])?;
                    let message = datafusion::arrow::util::display::array_value_to_string(&messages.slice(row, 1), 0)?;
                    return exec_err!("{message}");
                }
            }
            Purpose::RowFraction => {
                let columns = call.args.iter().map(array).collect::<Result<Vec<_>>>()?;
                let (state, mut hashes) = (QualityRandomState::default(), vec![0; call.number_rows]);
                create_hashes(&columns, &state, &mut hashes)?;
                // The hashes of a row's columns are joined weakly, so the result is hashed once more.
                let fraction =
                    |hash| (std::hash::BuildHasher::hash_one(&state, hash) >> 11) as f64 / (1u64 << 53) as f64;
                let fractions = Float64Array::from_iter_values(hashes.into_iter().map(fraction));
                return Ok(ColumnarValue::Array(Arc::new(fractions)));
            }
        }
        Ok(call.args[0].clone())
    }
}
