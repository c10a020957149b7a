//! Carries the join's execution nodes to a cluster. Each travels as the [`Recipe`] from which it is built again.

use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::{Result, internal_err};
use datafusion::execution::TaskContext;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::execution_props::ExecutionProps;
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::bytes::Serializeable;
use serde::{Deserialize, Serialize};

use super::exec::{JoinExec, JoinPlan, Recipe, Strategy, TileExec};
use super::sides::Side;
use crate::codec::{PlanCodec, from_bytes, to_bytes};

#[derive(Debug)]
pub(super) struct JoinCodec;

#[derive(Serialize, Deserialize)]
struct Encoded {
    node: Node,
    condition: Vec<u8>,
    description: String,
    schemas: [Vec<u8>; 2],
    join_type: String,
    indexed: Side,
    strategy: Strategy,
}

#[derive(Serialize, Deserialize)]
enum Node {
    Tile(Side),
    Join { projection: Option<Vec<usize>> },
}

impl PlanCodec for JoinCodec {
    fn tag(&self) -> &'static str {
        "join"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        let (node, recipe) = match (exec.downcast_ref::<TileExec>(), exec.downcast_ref::<JoinExec>()) {
            (Some(tile), _) => (Node::Tile(tile.side), &tile.plan.recipe),
            (_, Some(join)) => (Node::Join { projection: join.projection.clone() }, &join.plan.recipe),
            _ => return Ok(None),
        };
        let encoded = Encoded {
            node,
            condition: recipe.condition.to_bytes()?.into(),
            description: recipe.description.clone(),
            schemas: [encode_schema(&recipe.schemas[0])?, encode_schema(&recipe.schemas[1])?],
            join_type: recipe.join_type.to_string(),
            indexed: recipe.indexed,
            strategy: recipe.strategy,
        };
        to_bytes(&encoded).map(Some)
    }

    fn decode_exec(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        task: &TaskContext,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let Encoded { node, condition, description, schemas, join_type, indexed, strategy } = from_bytes(bytes)?;
        let recipe = Recipe {
            condition: Expr::from_bytes_with_ctx(&condition, task)?,
            description,
            schemas: [decode_schema(&schemas[0])?, decode_schema(&schemas[1])?],
            join_type: join_type.parse()?,
            indexed,
            strategy,
        };
        let mut properties = ExecutionProps::new();
        properties.mark_start_execution(Arc::clone(task.session_config().options()));
        let plan = Arc::new(JoinPlan::new(recipe, &properties)?);
        match (node, inputs) {
            (Node::Tile(side), [input]) => Ok(Arc::new(TileExec::new(Arc::clone(input), plan, side))),
            (Node::Join { projection }, [left, right]) => {
                Ok(Arc::new(JoinExec::new([Arc::clone(left), Arc::clone(right)], plan, projection)?))
            }
            _ => internal_err!("a node of a spatiotemporal join came with {} inputs", inputs.len()),
        }
    }
}

fn encode_schema(schema: &SchemaRef) -> Result<Vec<u8>> {
    Ok(StreamWriter::try_new(Vec::new(), schema)?.into_inner()?)
}

fn decode_schema(bytes: &[u8]) -> Result<SchemaRef> {
    Ok(StreamReader::try_new(bytes, None)?.schema())
}
