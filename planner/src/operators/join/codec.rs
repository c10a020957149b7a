//! Carries the join's execution nodes to a cluster. Each travels as the [`Recipe`] from which it is built again.

use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::Result;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::execution_props::ExecutionProps;
use datafusion_proto::bytes::Serializeable;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::exec::{IndexJoin, JoinPlan, LabelTiles, Recipe};
use crate::codec::{OperatorCodec, PlanCodec, from_bytes, to_bytes};

pub(super) fn codecs() -> [Arc<dyn PlanCodec>; 2] {
    let tiles = OperatorCodec::<LabelTiles> {
        encode: |tiles| encode(&tiles.plan, tiles.side),
        decode: Box::new(|bytes, task| decode(bytes, task).map(|(plan, side)| LabelTiles { plan, side })),
    };
    let join = OperatorCodec::<IndexJoin> {
        encode: |join| encode(&join.plan, &join.projection),
        decode: Box::new(|bytes, task| decode(bytes, task).map(|(plan, projection)| IndexJoin { plan, projection })),
    };
    [Arc::new(tiles), Arc::new(join)]
}

/// The recipe of `plan`, and what else the node has of its `own`.
fn encode(plan: &JoinPlan, own: impl Serialize) -> Result<Vec<u8>> {
    let Recipe { condition, description, schemas: [left, right], join_type, indexed, strategy } = &plan.recipe;
    let encoded = |schema: &SchemaRef| StreamWriter::try_new(Vec::new(), schema)?.into_inner();
    let bytes = [condition.to_bytes()?.into(), encoded(left)?, encoded(right)?];
    to_bytes(&(bytes, [description, &join_type.to_string()], indexed, strategy, own))
}

fn decode<T: DeserializeOwned>(bytes: &[u8], task: &TaskContext) -> Result<(Arc<JoinPlan>, T)> {
    let (bytes, [description, join_type], indexed, strategy, own): ([Vec<u8>; 3], [String; 2], _, _, T) =
        from_bytes(bytes)?;
    let schema = |bytes: &[u8]| StreamReader::try_new(bytes, None).map(|reader| reader.schema());
    let [condition, left, right] = &bytes;
    let (condition, schemas) = (Expr::from_bytes_with_ctx(condition, task)?, [schema(left)?, schema(right)?]);
    let recipe = Recipe { condition, description, schemas, join_type: join_type.parse()?, indexed, strategy };
    let mut properties = ExecutionProps::new();
    properties.mark_start_execution(Arc::clone(task.session_config().options()));
    Ok((Arc::new(JoinPlan::new(recipe, &properties)?), own))
}
