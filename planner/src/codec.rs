//! How our plan nodes travel between the processes of a cluster.

use std::fmt::Debug;
use std::sync::Arc;

use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Encodes one feature's execution nodes. The client plans a query fully, so logical nodes never travel.
pub trait PlanCodec: Debug + Send + Sync {
    /// The name that marks this codec's bytes.
    fn tag(&self) -> &'static str;

    /// Encodes an execution node, without its inputs. It gives `None` for a node of another feature.
    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>>;

    /// Rebuilds an execution node over `inputs`.
    fn decode_exec(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        task: &TaskContext,
    ) -> Result<Arc<dyn ExecutionPlan>>;
}

/// A node's options as bytes.
pub fn to_bytes(options: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(options).map_err(|error| internal_datafusion_err!("cannot encode a plan: {error}"))
}

/// The options that [`to_bytes`] wrote.
pub fn from_bytes<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|error| internal_datafusion_err!("cannot decode a plan: {error}"))
}
