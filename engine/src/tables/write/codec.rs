//! Carries the nodes of a write to the executors.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;
use serde::{Deserialize, Serialize};
use wakeline_planner::codec::{PlanCodec, from_bytes, to_bytes};

use super::Plan;
use super::exec::{PrepareRowsExec, WriteFilesExec};

#[derive(Serialize, Deserialize)]
enum Node<P, T> {
    Prepare(P),
    Write(T),
}

#[derive(Debug)]
pub(in crate::tables) struct WriteCodec;

impl PlanCodec for WriteCodec {
    fn tag(&self) -> &'static str {
        "table_write"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        let prepare = exec.downcast_ref::<PrepareRowsExec>().map(|exec| Node::Prepare(&exec.preparation));
        let write = exec.downcast_ref::<WriteFilesExec>().map(|exec| Node::Write(&exec.target));
        prepare.or(write).map(|node| to_bytes(&node)).transpose()
    }

    fn decode_exec(&self, bytes: &[u8], inputs: &[Plan], _: &TaskContext) -> Result<Plan> {
        let input = Arc::clone(&inputs[0]);
        Ok(match from_bytes(bytes)? {
            Node::Prepare(preparation) => Arc::new(PrepareRowsExec::new(input, preparation)),
            Node::Write(target) => Arc::new(WriteFilesExec::new(input, target)?),
        })
    }
}
