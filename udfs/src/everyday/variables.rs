//! `getvariable`, which holds the values that `SET VARIABLE` gave.
//!
//! Each `SET VARIABLE` registers the function anew. A call of it is a constant, so only its value reaches a cluster.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::logical_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use crate::declare::Section;

/// The variables of a session, as the function that reads them.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Variables {
    /// The names are in lower case.
    values: Vec<(String, ScalarValue)>,
    signature: Signature,
}

impl Default for Variables {
    fn default() -> Self {
        Self { values: Vec::new(), signature: Signature::any(1, Volatility::Immutable) }
    }
}

impl Variables {
    /// The name of the function.
    pub const FUNCTION: &str = "getvariable";

    /// The function that reads these variables, and `value` under `name`.
    pub fn with(mut self, name: &str, value: ScalarValue) -> ScalarUDF {
        let name = name.to_lowercase();
        self.values.retain(|(known, _)| *known != name);
        self.values.push((name, value));
        self.into()
    }

    fn value(&self, name: Option<&ScalarValue>) -> Result<ScalarValue> {
        let Some(name) = name.and_then(|name| name.try_as_str()?).map(str::to_lowercase) else {
            return plan_err!("getvariable takes a name in single quotes, as in getvariable('day')");
        };
        Ok(self.values.iter().find(|(known, _)| *known == name).map_or(ScalarValue::Null, |(_, value)| value.clone()))
    }
}

impl ScalarUDFImpl for Variables {
    crate::from_fields!(signature);

    fn name(&self) -> &str {
        Self::FUNCTION
    }

    fn documentation(&self) -> Option<&Documentation> {
        static ENTRY: LazyLock<Documentation> = LazyLock::new(|| {
            let description = "The value that `SET VARIABLE name = …` gave, or else NULL.";
            let example = "SELECT coalesce(getvariable('top_speed'), 30)";
            Section::Everyday.documentation(description, "getvariable(name text) → any", example)
        });
        Some(&ENTRY)
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Null)
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let value = self.value(call.scalar_arguments.first().copied().flatten())?;
        Ok(Arc::new(Field::new(Self::FUNCTION, value.data_type(), true)))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let name = if let [ColumnarValue::Scalar(name)] = &call.args[..] { Some(name) } else { None };
        self.value(name).map(ColumnarValue::Scalar)
    }
}
