//! Plans as bytes: each of our nodes under its feature's tag, and Ballista's own under none.

mod omitted;
mod plan;

use std::sync::Arc;

use ballista_core::serde::{BallistaCodec, BallistaLogicalExtensionCodec, BallistaPhysicalExtensionCodec};
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{Result, exec_datafusion_err, internal_datafusion_err, not_impl_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF};
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use prost::Message;
use wakeline_planner::codec::PlanCodec;
use wakeline_planner::exec::Plan;

pub use omitted::{file_scan, has_window_filter, window_functions};

use crate::io::Files;
use crate::session;
use omitted::Omitted;

const BALLISTA: &str = "";

#[derive(Message)]
struct Tagged {
    #[prost(string, tag = "1")]
    tag: String,
    #[prost(bytes, tag = "2")]
    bytes: Vec<u8>,
    /// If given, these replace the inputs that DataFusion encodes beside the node.
    #[prost(bytes, repeated, tag = "3")]
    inputs: Vec<Vec<u8>>,
}

fn tagged(tag: &str, bytes: Vec<u8>) -> Vec<u8> {
    Tagged { tag: tag.to_string(), bytes, inputs: Vec::new() }.encode_to_vec()
}

/// Encodes and decodes every node that a cluster can run.
#[derive(Debug)]
pub struct Codec {
    features: Vec<Arc<dyn PlanCodec>>,
    ballista: BallistaPhysicalExtensionCodec,
}

impl Codec {
    pub fn new() -> Arc<Self> {
        let features = session::plugins(&Files::new(Arc::default())).codecs;
        Arc::new(Self { features, ballista: BallistaPhysicalExtensionCodec::default() })
    }

    pub fn for_ballista(self: Arc<Self>) -> BallistaCodec {
        BallistaCodec::new(Arc::new(BallistaLogicalExtensionCodec::default()), self)
    }

    pub fn encode(&self, plan: &Plan) -> Result<Vec<u8>> {
        plan::encode(plan, self).map_err(|error| {
            // DataFusion appends a dump of the whole plan.
            let message = error.message();
            let reason = message.split(". Plan: ").next().unwrap_or_default();
            exec_datafusion_err!("this query cannot be sent to a cluster: {reason}. Run it without --cluster")
        })
    }

    pub fn decode(&self, bytes: &[u8], task: &TaskContext) -> Result<Plan> {
        plan::decode(bytes, task, self)
    }
}

impl PhysicalExtensionCodec for Codec {
    fn try_decode_udf(&self, name: &str, _: &[u8]) -> Result<Arc<ScalarUDF>> {
        wakeline_planner::hidden_function(name)
            .ok_or_else(|| exec_datafusion_err!("the cluster has no function {name}. Run this query without --cluster"))
    }

    fn try_decode_udaf(&self, name: &str, _: &[u8]) -> Result<Arc<AggregateUDF>> {
        wakeline_udfs::everyday::hidden_aggregate(name)
            .or_else(|| wakeline_planner::workarounds::sliding_aggregate(name))
            .ok_or_else(|| exec_datafusion_err!("the cluster has no function {name}. Run this query without --cluster"))
    }

    fn try_encode(
        &self,
        node: Plan,
        buffer: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        for feature in &self.features {
            if let Some(bytes) = feature.encode_exec(node.as_ref())? {
                buffer.extend(tagged(feature.tag(), bytes));
                return Ok(());
            }
        }
        let mut bytes = Vec::new();
        if let Err(error) = self.ballista.try_encode(Arc::clone(&node), &mut bytes, converter) {
            return not_impl_err!("{} has no encoding ({})", node.name(), error.message());
        }
        // The scheduler sends a task in DataFusion's plain encoding, and asks us only about the writer at its root.
        let is_lossy = node.exists(|node| Ok(Omitted::of(node)?.is_some()))?;
        let inputs = node.children().into_iter().filter(|_| is_lossy).map(|input| plan::encode(input, self));
        let inputs = inputs.collect::<Result<_>>()?;
        buffer.extend(Tagged { tag: BALLISTA.to_string(), bytes, inputs }.encode_to_vec());
        Ok(())
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        inputs: &[Plan],
        task: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        let Tagged { tag, bytes, inputs: whole_inputs } =
            Tagged::decode(buffer).map_err(|error| internal_datafusion_err!("{error}"))?;
        let whole_inputs = whole_inputs.iter().map(|input| self.decode(input, task)).collect::<Result<Vec<_>>>()?;
        let inputs = if whole_inputs.is_empty() { inputs } else { whole_inputs.as_slice() };
        match tag.as_str() {
            BALLISTA => self.ballista.try_decode(&bytes, inputs, task, converter),
            plan::SUBPLAN => plan::decode_subplan(&bytes, task, self),
            _ => {
                let feature = self.features.iter().find(|feature| feature.tag() == tag);
                feature.ok_or_else(|| internal_datafusion_err!("no codec for {tag}"))?.decode_exec(&bytes, inputs, task)
            }
        }
    }
}
