//! How our plan nodes travel between the processes of a cluster.

use std::fmt::{self, Debug};
use std::sync::Arc;

use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::plans::exec::{Exec, PhysicalOperator, Plan};

/// Encodes one feature's execution nodes. The client plans a query fully, so logical nodes never travel.
pub trait PlanCodec: Debug + Send + Sync {
    /// The name that marks this codec's bytes.
    fn tag(&self) -> &'static str;

    /// Encodes an execution node, without its inputs. It gives `None` for a node of another feature.
    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>>;

    /// Rebuilds an execution node over `inputs`.
    fn decode_exec(&self, bytes: &[u8], inputs: &[Plan], task: &TaskContext) -> Result<Plan>;
}

/// The codec of the nodes of one operator.
pub(crate) struct OperatorCodec<O> {
    pub encode: fn(&O) -> Result<Vec<u8>>,
    pub decode: Box<Decode<O>>,
}

type Decode<O> = dyn Fn(&[u8], &TaskContext) -> Result<O> + Send + Sync;

/// The codec of an operator that is plain data.
pub fn codec_of<O: PhysicalOperator + Serialize + DeserializeOwned>() -> Arc<dyn PlanCodec> {
    Arc::new(OperatorCodec::<O> { encode: to_bytes, decode: Box::new(|bytes, _| from_bytes(bytes)) })
}

impl<O: PhysicalOperator> Debug for OperatorCodec<O> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(O::NAME)
    }
}

impl<O: PhysicalOperator> PlanCodec for OperatorCodec<O> {
    fn tag(&self) -> &'static str {
        O::NAME
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        exec.downcast_ref::<Exec<O>>().map(|exec| (self.encode)(&exec.operator)).transpose()
    }

    fn decode_exec(&self, bytes: &[u8], inputs: &[Plan], task: &TaskContext) -> Result<Plan> {
        (self.decode)(bytes, task)?.over(inputs)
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
