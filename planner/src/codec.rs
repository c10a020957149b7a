//! How our plan nodes travel between the processes of a cluster.

use std::fmt::Debug;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::{Result, internal_datafusion_err, internal_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{LogicalPlan, UserDefinedLogicalNode};
use datafusion::physical_plan::ExecutionPlan;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Encodes one feature's nodes. An `encode_…` method gives `None` for a node of another feature.
pub trait PlanCodec: Debug + Send + Sync {
    /// The name that marks this codec's bytes.
    fn tag(&self) -> &'static str;

    /// Encodes a logical node, without its inputs.
    fn encode_node(&self, _node: &dyn UserDefinedLogicalNode) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }

    /// Rebuilds a logical node over `inputs`.
    fn decode_node(&self, _bytes: &[u8], _inputs: &[LogicalPlan], _task: &TaskContext) -> Result<Arc<dyn UserDefinedLogicalNode>> {
        internal_err!("{} has no logical node", self.tag())
    }

    /// Encodes a table provider.
    fn encode_table(&self, _table: &dyn TableProvider) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }

    /// Rebuilds a table provider.
    fn decode_table(&self, _bytes: &[u8], _task: &TaskContext) -> Result<Arc<dyn TableProvider>> {
        internal_err!("{} has no table", self.tag())
    }

    /// Encodes an execution node, without its inputs.
    fn encode_exec(&self, _exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        Ok(None)
    }

    /// Rebuilds an execution node over `inputs`.
    fn decode_exec(&self, _bytes: &[u8], _inputs: &[Arc<dyn ExecutionPlan>], _task: &TaskContext) -> Result<Arc<dyn ExecutionPlan>> {
        internal_err!("{} has no execution node", self.tag())
    }
}

/// A node's options as bytes.
pub fn to_bytes(options: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(options).map_err(|error| internal_datafusion_err!("cannot encode a plan: {error}"))
}

/// The options that [`to_bytes`] wrote.
pub fn from_bytes<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|error| internal_datafusion_err!("cannot decode a plan: {error}"))
}
