//! Plans as bytes: each of our nodes under its feature's tag, and Ballista's own under none.

use std::sync::Arc;

use ballista_core::serde::{BallistaCodec, BallistaLogicalExtensionCodec, BallistaPhysicalExtensionCodec};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Result, exec_datafusion_err, internal_datafusion_err, not_impl_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::ColumnarValue;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::lit;
use datafusion::physical_expr::scalar_subquery::ScalarSubqueryExpr;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion_proto::physical_plan::to_proto::serialize_physical_expr_with_converter;
use datafusion_proto::physical_plan::{
    AsExecutionPlan, DefaultPhysicalProtoConverter, PhysicalExtensionCodec, PhysicalPlanDecodeContext,
    PhysicalPlanNodeExt, PhysicalProtoConverterExtension,
};
use datafusion_proto::protobuf::physical_plan_node::PhysicalPlanType;
use datafusion_proto::protobuf::{PhysicalExprNode, PhysicalExtensionNode, PhysicalPlanNode};
use prost::Message;
use wakeline_planner::codec::PlanCodec;

use crate::files::Files;
use crate::session;

const BALLISTA: &str = "";
/// The tag of a part of a plan that was encoded on its own.
const SUBPLAN: &str = "subplan";
const STACK_BYTES: usize = 256 << 20;

#[derive(Message)]
struct Tagged {
    #[prost(string, tag = "1")]
    tag: String,
    #[prost(bytes, tag = "2")]
    bytes: Vec<u8>,
}

fn tagged(tag: &str, bytes: Vec<u8>) -> Vec<u8> {
    Tagged { tag: tag.to_string(), bytes }.encode_to_vec()
}

/// Encodes and decodes every node that a cluster can run.
#[derive(Debug)]
pub struct Codec {
    features: Vec<Arc<dyn PlanCodec>>,
    ballista: BallistaPhysicalExtensionCodec,
}

impl Codec {
    pub fn new() -> Arc<Self> {
        let features = session::parts(&Files::new(Arc::default())).codecs;
        Arc::new(Self { features, ballista: BallistaPhysicalExtensionCodec::default() })
    }

    pub fn for_ballista(self: Arc<Self>) -> BallistaCodec {
        BallistaCodec::new(Arc::new(BallistaLogicalExtensionCodec::default()), self)
    }

    pub fn encode(&self, plan: &Arc<dyn ExecutionPlan>) -> Result<Vec<u8>> {
        on_deep_stack(|| Ok(Submission.execution_plan_to_proto(plan, self)?.encode_to_vec())).map_err(|error| {
            // DataFusion appends a dump of the whole plan.
            let message = error.message();
            let reason = message.split(". Plan: ").next().unwrap_or_default();
            exec_datafusion_err!("this query cannot be sent to a cluster: {reason}. Run it without --cluster")
        })
    }

    pub fn decode(&self, bytes: &[u8], task: &TaskContext) -> Result<Arc<dyn ExecutionPlan>> {
        on_deep_stack(|| self.decode_here(bytes, task))
    }

    fn decode_here(&self, bytes: &[u8], task: &TaskContext) -> Result<Arc<dyn ExecutionPlan>> {
        PhysicalPlanNode::try_decode(bytes)?.try_into_physical_plan(task, self)
    }
}

/// DataFusion recurses through a plan with large frames, and a few joins overflow an ordinary thread's stack.
fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(
        &self,
        node: Arc<dyn ExecutionPlan>,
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
        buffer.extend(tagged(BALLISTA, bytes));
        Ok(())
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        task: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let Tagged { tag, bytes } = Tagged::decode(buffer).map_err(|error| internal_datafusion_err!("{error}"))?;
        match tag.as_str() {
            BALLISTA => self.ballista.try_decode(&bytes, inputs, task, converter),
            SUBPLAN => self.decode_here(&bytes, task),
            _ => {
                let feature = self.features.iter().find(|feature| feature.tag() == tag);
                feature.ok_or_else(|| internal_datafusion_err!("no codec for {tag}"))?.decode_exec(&bytes, inputs, task)
            }
        }
    }
}

/// How a client encodes a whole query.
struct Submission;

impl PhysicalProtoConverterExtension for Submission {
    /// Protobuf refuses messages nested 100 deep, which a dozen joins reach. So each shuffle starts a new message.
    fn execution_plan_to_proto(
        &self,
        plan: &Arc<dyn ExecutionPlan>,
        codec: &dyn PhysicalExtensionCodec,
    ) -> Result<PhysicalPlanNode> {
        let node = PhysicalPlanNode::try_from_physical_plan_with_converter(Arc::clone(plan), codec, self)?;
        if !plan.is::<RepartitionExec>() {
            return Ok(node);
        }
        let subplan = PhysicalExtensionNode { node: tagged(SUBPLAN, node.encode_to_vec()), inputs: Vec::new() };
        Ok(PhysicalPlanNode { physical_plan_type: Some(PhysicalPlanType::Extension(subplan)) })
    }

    /// A scalar subquery has run as a job of its own by now, so its value travels in its place.
    fn physical_expr_to_proto(
        &self,
        expr: &Arc<dyn PhysicalExpr>,
        codec: &dyn PhysicalExtensionCodec,
    ) -> Result<PhysicalExprNode> {
        if expr.is::<ScalarSubqueryExpr>()
            && let ColumnarValue::Scalar(value) = expr.evaluate(&RecordBatch::new_empty(Arc::new(Schema::empty())))?
        {
            return serialize_physical_expr_with_converter(&lit(value), codec, self);
        }
        serialize_physical_expr_with_converter(expr, codec, self)
    }

    fn proto_to_execution_plan(
        &self,
        node: &PhysicalPlanNode,
        context: &PhysicalPlanDecodeContext<'_>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        DefaultPhysicalProtoConverter {}.proto_to_execution_plan(node, context)
    }

    fn proto_to_physical_expr(
        &self,
        node: &PhysicalExprNode,
        schema: &Schema,
        context: &PhysicalPlanDecodeContext<'_>,
    ) -> Result<Arc<dyn PhysicalExpr>> {
        DefaultPhysicalProtoConverter {}.proto_to_physical_expr(node, schema, context)
    }
}
