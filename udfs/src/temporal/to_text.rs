//! `toText`, the text that results and files show.

use std::sync::Arc;

use datafusion::arrow::array::new_empty_array;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{Result, internal_err};
use datafusion::logical_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDFImpl, Signature, Volatility,
};

use super::SPEED;
use crate::declare::Section;
use crate::types::to_text;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct ToText {
    signature: Signature,
    documentation: Documentation,
}

impl ToText {
    pub(super) fn new() -> Self {
        let description = "A value as results show it: at full precision, with its SRID, and a geometry as WKT. \
            Lists and structs keep their shape. A cast to text calls it.";
        let example = format!("SELECT toText({SPEED} / 3)");
        let documentation = Section::Formats.documentation(description, "toText(value any) → text", &example);
        Self { signature: Signature::any(1, Volatility::Immutable), documentation }
    }
}

impl ScalarUDFImpl for ToText {
    crate::from_fields!(signature, documentation);

    fn name(&self) -> &str {
        "totext"
    }

    fn return_type(&self, _types: &[DataType]) -> Result<DataType> {
        internal_err!("the type of toText comes from its argument's field")
    }

    fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef> {
        let field = &call.arg_fields[0];
        let text = to_text(field, &new_empty_array(field.data_type()))?;
        Ok(Arc::new(Field::new(self.name(), text.data_type().clone(), true)))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        to_text(&call.arg_fields[0], &call.args[0].to_array(call.number_rows)?).map(ColumnarValue::Array)
    }
}
