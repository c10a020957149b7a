//! A whole plan as DataFusion's message, with what that omits.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::ColumnarValue;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::lit;
use datafusion::physical_expr::scalar_subquery::ScalarSubqueryExpr;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion_proto::physical_plan::to_proto::serialize_physical_expr_with_converter;
use datafusion_proto::physical_plan::{
    AsExecutionPlan, DefaultPhysicalProtoConverter, PhysicalExtensionCodec, PhysicalPlanDecodeContext,
    PhysicalPlanNodeExt, PhysicalProtoConverterExtension,
};
use datafusion_proto::protobuf::physical_plan_node::PhysicalPlanType;
use datafusion_proto::protobuf::{PhysicalExprNode, PhysicalExtensionNode, PhysicalPlanNode};
use prost::Message;
use wakeline_planner::codec::{from_bytes, to_bytes};
use wakeline_planner::exec::Plan;

use super::omitted::Omitted;
use super::tagged;

/// The tag of a [`Subplan`].
pub const SUBPLAN: &str = "subplan";
const STACK_BYTES: usize = 256 << 20;

pub fn encode(plan: &Plan, codec: &dyn PhysicalExtensionCodec) -> Result<Vec<u8>> {
    on_deep_stack(|| Ok(Encoder.execution_plan_to_proto(plan, codec)?.encode_to_vec()))
}

pub fn decode(bytes: &[u8], task: &TaskContext, codec: &dyn PhysicalExtensionCodec) -> Result<Plan> {
    on_deep_stack(|| PhysicalPlanNode::try_decode(bytes)?.try_into_physical_plan(task, codec))
}

/// DataFusion recurses through a plan with large frames, and a few joins overflow an ordinary thread's stack.
fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// A part of a plan that was encoded on its own.
#[derive(Message)]
struct Subplan {
    #[prost(bytes, tag = "1")]
    node: Vec<u8>,
    #[prost(bytes, optional, tag = "2")]
    omitted: Option<Vec<u8>>,
}

pub fn decode_subplan(bytes: &[u8], task: &TaskContext, codec: &dyn PhysicalExtensionCodec) -> Result<Plan> {
    let Subplan { node, omitted } = Subplan::decode(bytes).map_err(|error| internal_datafusion_err!("{error}"))?;
    let plan = PhysicalPlanNode::try_decode(&node)?.try_into_physical_plan(task, codec)?;
    match omitted {
        Some(omitted) => from_bytes::<Omitted>(&omitted)?.restore(plan),
        None => Ok(plan),
    }
}

/// Adds what `node` omits of `plan`. Protobuf refuses messages nested 100 deep, so each shuffle also starts a new one.
fn complete(plan: &Plan, mut node: PhysicalPlanNode) -> Result<PhysicalPlanNode> {
    // DataFusion encodes the inputs of an extension without asking the encoder.
    if let Some(PhysicalPlanType::Extension(extension)) = &mut node.physical_plan_type {
        let inputs = plan.children().into_iter().zip(std::mem::take(&mut extension.inputs));
        extension.inputs = inputs.map(|(plan, node)| complete(plan, node)).collect::<Result<_>>()?;
    }
    let omitted = Omitted::of(plan)?.map(|omitted| to_bytes(&omitted)).transpose()?;
    if omitted.is_none() && !plan.is::<RepartitionExec>() {
        return Ok(node);
    }
    let subplan = Subplan { node: node.encode_to_vec(), omitted };
    let extension = PhysicalExtensionNode { node: tagged(SUBPLAN, subplan.encode_to_vec()), inputs: Vec::new() };
    Ok(PhysicalPlanNode { physical_plan_type: Some(PhysicalPlanType::Extension(extension)) })
}

struct Encoder;

impl PhysicalProtoConverterExtension for Encoder {
    fn execution_plan_to_proto(&self, plan: &Plan, codec: &dyn PhysicalExtensionCodec) -> Result<PhysicalPlanNode> {
        complete(plan, PhysicalPlanNode::try_from_physical_plan_with_converter(Arc::clone(plan), codec, self)?)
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
    ) -> Result<Plan> {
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
