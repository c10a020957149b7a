//! Carries the operator to a cluster.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_plan::ExecutionPlan;

use super::exec::TrackExec;
use crate::codec::{PlanCodec, from_bytes, to_bytes};

#[derive(Debug)]
pub(super) struct TrackCodec;

impl PlanCodec for TrackCodec {
    fn tag(&self) -> &'static str {
        "track"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        exec.downcast_ref::<TrackExec>().map(|exec| to_bytes(&exec.job)).transpose()
    }

    fn decode_exec(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        _: &TaskContext,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(TrackExec::new(from_bytes(bytes)?, inputs)?))
    }
}
