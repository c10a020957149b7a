//! `to_timestamp` and its kin keep the session's time zone inside the function, and only its name reaches an executor.
//!
//! ```sql
//! SET datafusion.execution.time_zone = 'America/New_York';
//! SELECT min(to_timestamp(local)) FROM 'a.csv'  -- read as UTC on a cluster
//! ```
//!
//! The settings do travel, so we make the function anew from them where it runs.

use std::sync::Arc;

use datafusion::arrow::array::make_array;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::logical_expr::{ColumnarValue, Documentation, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature};

/// What to register in place of a built-in function, if it is one of these.
pub fn in_session_time_zone(function: &Arc<ScalarUDF>) -> Option<Arc<ScalarUDF>> {
    let holds_zone = function.name().starts_with("to_timestamp") && !function.inner().is::<InSessionZone>();
    holds_zone.then(|| Arc::new(ScalarUDF::new_from_impl(InSessionZone(function.as_ref().clone()))))
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct InSessionZone(ScalarUDF);

impl ScalarUDFImpl for InSessionZone {
    fn with_updated_config(&self, settings: &ConfigOptions) -> Option<ScalarUDF> {
        self.0.inner().with_updated_config(settings).map(|updated| ScalarUDF::new_from_impl(Self(updated)))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let updated = self.0.inner().with_updated_config(&call.config_options);
        let promised = call.return_type().clone();
        // From a column of text, DataFusion gives the right instants but leaves the zone out of their type.
        match updated.as_ref().unwrap_or(&self.0).inner().invoke_with_args(call)? {
            ColumnarValue::Array(times) if *times.data_type() != promised => {
                Ok(ColumnarValue::Array(make_array(times.to_data().into_builder().data_type(promised).build()?)))
            }
            times => Ok(times),
        }
    }

    wakeline_udfs::forward! {
        to self.0;
        fn name(&self) -> &str;
        fn signature(&self) -> &Signature;
        fn documentation(&self) -> Option<&Documentation>;
        fn return_type(&self, arguments: &[DataType]) -> Result<DataType>;
    }
}
