//! The scheduler's gRPC service: Ballista's, with our own greeting and submission.

use std::sync::Arc;

use async_trait::async_trait;
use ballista_core::extension::SessionConfigHelperExt;
use ballista_core::serde::protobuf::execute_query_params::Query;
use ballista_core::serde::protobuf::scheduler_grpc_server::SchedulerGrpc;
use ballista_core::serde::protobuf::{
    CancelJobParams, CancelJobResult, CleanJobDataParams, CleanJobDataResult, CreateUpdateSessionParams,
    CreateUpdateSessionResult, ExecuteQueryParams, ExecuteQueryResult, ExecutorStoppedParams, ExecutorStoppedResult,
    GetJobMetricsParams, GetJobMetricsResult, GetJobStatusParams, GetJobStatusResult, HeartBeatParams, HeartBeatResult,
    PollWorkParams, PollWorkResult, RegisterExecutorParams, RegisterExecutorResult, RemoveSessionParams,
    RemoveSessionResult, UpdateTaskStatusParams, UpdateTaskStatusResult,
};
use ballista_scheduler::cluster::ClusterState;
use ballista_scheduler::cluster::memory::InMemoryJobState;
use datafusion::execution::SessionState;
use datafusion::prelude::SessionContext;
use futures::StreamExt;
use futures::stream::{self, BoxStream};
use tokio::sync::mpsc;
use tonic::{Request, Response, Status};

use super::Ballista;
use super::cores::Cores;
use super::job::Job;
use crate::cluster::codec::Codec;
use crate::cluster::wire::{self, CORES_HEADER};

type Answer<T> = Result<Response<T>, Status>;

pub struct Service {
    pub ballista: Arc<Ballista>,
    pub cores: Arc<Cores>,
    pub jobs: Arc<InMemoryJobState>,
    pub session: SessionState,
    pub codec: Arc<Codec>,
}

fn unused<T>() -> Answer<T> {
    Err(Status::unimplemented("Wakeline does not use this call"))
}

#[async_trait]
impl SchedulerGrpc for Service {
    type ExecuteQueryPushStream = BoxStream<'static, Result<GetJobStatusResult, Status>>;

    /// The greeting. A client keeps its own session, and sends its settings with each query.
    async fn create_update_session(&self, _: Request<CreateUpdateSessionParams>) -> Answer<CreateUpdateSessionResult> {
        let mut answer = Response::new(CreateUpdateSessionResult::default());
        answer.metadata_mut().insert(CORES_HEADER, self.cores.total().await.into());
        Ok(answer)
    }

    async fn execute_query_push(&self, request: Request<ExecuteQueryParams>) -> Answer<Self::ExecuteQueryPushStream> {
        let ExecuteQueryParams { query: Some(Query::PhysicalPlan(plan)), settings, .. } = request.into_inner() else {
            return unused();
        };
        let mut session = self.session.clone();
        session.config_mut().update_from_key_value_pair_mut(&settings);
        let plan = self.codec.decode(&plan, &session.task_ctx()).map_err(|error| {
            Status::aborted(format!(
                "the cluster cannot run this query: {}. Executors have Wakeline's functions and no others",
                error.message()
            ))
        })?;

        let (subscriber, updates) = mpsc::channel(64);
        let ctx = Arc::new(SessionContext::new_with_state(session));
        let submitted = self.ballista.submit_physical_plan("", ctx, plan, Some(subscriber)).await;
        let id = submitted.map_err(|error| Status::aborted(error.to_string()))?;
        let (client, mut outcome) = mpsc::channel(1);
        let (ballista, cores, finished) = (Arc::clone(&self.ballista), Arc::clone(&self.cores), Arc::clone(&self.jobs));
        tokio::spawn(Job { id, ballista, cores, finished, updates, client }.follow());
        Ok(Response::new(stream::poll_fn(move |context| outcome.poll_recv(context)).boxed()))
    }

    async fn register_executor(&self, mut request: Request<RegisterExecutorParams>) -> Answer<RegisterExecutorResult> {
        let caller = request.remote_addr().map(|address| wire::host(address.ip().to_canonical()));
        let Some(executor) = &mut request.get_mut().metadata else { return unused() };
        let Some(host) = executor.host.take().or(caller) else { return unused() };
        let address = format!("{host}:{}", executor.grpc_port);
        executor.host = Some(host);
        self.ballista.register_executor(request).await.map_err(|_| {
            Status::failed_precondition(format!(
                "it cannot reach this executor at {address}. Give the executor a --bind address and an --advertise \
                 host that the scheduler can reach"
            ))
        })
    }

    /// An executor that is not known must join afresh, which rids it of the tasks and files of jobs that are gone.
    async fn heart_beat_from_executor(&self, request: Request<HeartBeatParams>) -> Answer<HeartBeatResult> {
        if self.cores.get_executor_metadata(&request.get_ref().executor_id).await.is_err() {
            return Err(Status::not_found("this executor has not joined"));
        }
        self.ballista.heart_beat_from_executor(request).await
    }

    async fn update_task_status(&self, request: Request<UpdateTaskStatusParams>) -> Answer<UpdateTaskStatusResult> {
        SchedulerGrpc::update_task_status(self.ballista.as_ref(), request).await
    }

    async fn executor_stopped(&self, request: Request<ExecutorStoppedParams>) -> Answer<ExecutorStoppedResult> {
        self.ballista.executor_stopped(request).await
    }

    async fn get_job_metrics(&self, request: Request<GetJobMetricsParams>) -> Answer<GetJobMetricsResult> {
        self.ballista.get_job_metrics(request).await
    }

    async fn poll_work(&self, _: Request<PollWorkParams>) -> Answer<PollWorkResult> {
        unused()
    }

    async fn remove_session(&self, _: Request<RemoveSessionParams>) -> Answer<RemoveSessionResult> {
        unused()
    }

    async fn execute_query(&self, _: Request<ExecuteQueryParams>) -> Answer<ExecuteQueryResult> {
        unused()
    }

    async fn get_job_status(&self, _: Request<GetJobStatusParams>) -> Answer<GetJobStatusResult> {
        unused()
    }

    async fn cancel_job(&self, _: Request<CancelJobParams>) -> Answer<CancelJobResult> {
        unused()
    }

    async fn clean_job_data(&self, _: Request<CleanJobDataParams>) -> Answer<CleanJobDataResult> {
        unused()
    }
}
