//! Carries the nodes of stored tables to the executors.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;
use serde::{Deserialize, Serialize};
use wakeline_planner::codec::{PlanCodec, from_bytes, to_bytes};

use super::Plan;
use super::numbered::NumberRowsExec;
use super::write::{PrepareRowsExec, WriteFilesExec};

#[derive(Serialize, Deserialize)]
enum Node<P, T> {
    Prepare(P),
    Write(T),
    NumberRows,
}

#[derive(Debug)]
pub(super) struct TableCodec;

impl PlanCodec for TableCodec {
    fn tag(&self) -> &'static str {
        "table_write"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        let prepare = exec.downcast_ref::<PrepareRowsExec>().map(|exec| Node::Prepare(&exec.preparation));
        let write = exec.downcast_ref::<WriteFilesExec>().map(|exec| Node::Write(&exec.target));
        let number = exec.downcast_ref::<NumberRowsExec>().map(|_| Node::NumberRows);
        prepare.or(write).or(number).map(|node| to_bytes(&node)).transpose()
    }

    fn decode_exec(&self, bytes: &[u8], inputs: &[Plan], _: &TaskContext) -> Result<Plan> {
        let input = Arc::clone(&inputs[0]);
        Ok(match from_bytes(bytes)? {
            Node::Prepare(preparation) => Arc::new(PrepareRowsExec::new(input, preparation)),
            Node::Write(target) => Arc::new(WriteFilesExec::new(input, target)?),
            Node::NumberRows => Arc::new(NumberRowsExec::new(input)?),
        })
    }
}
