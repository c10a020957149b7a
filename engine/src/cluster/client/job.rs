//! Submits a plan, waits for it, and fetches its result.
//!
//! The call that submits a job stays open for as long as its result is wanted. When it closes, because the query was
//! dropped or the client died, the scheduler cancels the job and deletes its files.

use ballista_core::serde::protobuf::execute_query_params::Query;
use ballista_core::serde::protobuf::job_status::Status as JobState;
use ballista_core::serde::protobuf::{
    ExecuteQueryParams, GetJobMetricsParams, JobStageMetrics, KeyValuePair, PartitionLocation,
};
use datafusion::arrow::array::RecordBatch;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, internal_err};
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use tonic::{Code, Status};
use wakeline_planner::report::warn;

use crate::cluster::failure;
use crate::cluster::wire::{self, Address};

const ATTEMPTS: usize = 4;
/// This much of a result is fetched before any is passed on. Until then, the job can still run again.
const HELD_BYTES: usize = 64 << 20;

type Batches = BoxStream<'static, Result<RecordBatch>>;

pub struct Outcome {
    pub stages: Vec<JobStageMetrics>,
    pub batches: Batches,
}

enum Failure {
    /// The cluster lost something that a new attempt makes again.
    Passing(DataFusionError),
    Lasting(DataFusionError),
}

/// Runs an encoded plan. The scheduler repeats the scans of a lost executor; when more was lost, this repeats the job.
pub async fn run(scheduler: &Address, plan: Vec<u8>, settings: Vec<KeyValuePair>) -> Result<Outcome> {
    let query = ExecuteQueryParams { query: Some(Query::PhysicalPlan(plan)), settings, ..Default::default() };
    let mut attempts = 1;
    loop {
        match attempt(scheduler, query.clone()).await {
            Ok(outcome) => return Ok(outcome),
            Err(Failure::Passing(error)) if attempts < ATTEMPTS => log::debug!("running the query again: {error}"),
            Err(Failure::Passing(error) | Failure::Lasting(error)) => return Err(error),
        }
        attempts += 1;
    }
}

async fn attempt(scheduler: &Address, query: ExecuteQueryParams) -> Result<Outcome, Failure> {
    let failed = |status: Status, unreachable: DataFusionError| {
        Failure::Lasting(match status.code() {
            Code::Aborted => exec_datafusion_err!("{}", status.message()),
            _ => unreachable,
        })
    };
    let lost = |status: Status| {
        let cause = wire::cause(&status);
        failed(status, exec_datafusion_err!("lost the scheduler at {scheduler} during the query: {cause}"))
    };

    let mut client = scheduler.client();
    let submitted = client.execute_query_push(query).await;
    let mut call = submitted.map_err(|status| failed(status.clone(), scheduler.unreachable(&status)))?.into_inner();
    let status = call.message().await.map_err(lost)?.and_then(|answer| answer.status);
    let status = status.ok_or_else(|| lost(Status::unavailable("it stopped")))?;
    let mut locations = match status.status {
        Some(JobState::Successful(job)) => job.partition_location,
        Some(JobState::Failed(job)) => {
            return Err(match failure::unpack(&job.error) {
                Some(error) => Failure::Lasting(error),
                None => Failure::Passing(exec_datafusion_err!("the cluster could not run the query: {}", job.error)),
            });
        }
        _ => return Err(lost(Status::internal("it gave no outcome"))),
    };

    let stages = match client.get_job_metrics(GetJobMetricsParams { job_id: status.job_id }).await {
        Ok(metrics) => metrics.into_inner().stages,
        Err(status) => {
            warn(format!("the cluster gave no count of skipped rows for this query: {}", wire::cause(&status)));
            Vec::new()
        }
    };

    locations.retain(|location| location.partition_stats.as_ref().is_none_or(|stats| stats.num_rows != 0));
    locations.sort_by_key(|location| location.partition_id.as_ref().map(|id| id.partition_id));
    let mut rest = stream::iter(locations).then(fetch).try_flatten().fuse().boxed();
    let (mut held, mut bytes) = (Vec::new(), 0);
    while bytes < HELD_BYTES
        && let Some(batch) = rest.try_next().await.map_err(Failure::Passing)?
    {
        bytes += batch.get_array_memory_size();
        held.push(Ok(batch));
    }
    let close_call = stream::once(async move { drop(call) }).filter_map(|()| async { None });
    Ok(Outcome { stages, batches: stream::iter(held).chain(rest).chain(close_call).boxed() })
}

/// Streams one partition of a result from the executor that holds it.
async fn fetch(location: PartitionLocation) -> Result<Batches> {
    let layout = location.layout();
    let (Some(executor), Some(partition)) = (location.executor_meta, location.partition_id) else {
        return internal_err!("the scheduler did not say where a result is");
    };
    let address = format!("{}:{}", executor.host, executor.port);
    let incomplete = move |cause: &dyn std::fmt::Display| {
        log::debug!("fetching from {address}: {cause}");
        exec_datafusion_err!(
            "the result is incomplete: cannot fetch it from the executor at {address}. If that executor is running, \
             give it an --advertise host that this machine can reach; otherwise run the query again"
        )
    };
    let (holder, partition) = ((executor.host.as_str(), executor.port as u16), partition.into());
    let open = wire::fetch_block(holder, &executor.id, &partition, location.file_id, layout);
    let batches = open.await.map_err(|error| incomplete(&error))?;
    Ok(batches.map_err(move |error| incomplete(&error)).boxed())
}
