//! The scheduler's gRPC service: Ballista's, with our own greeting and submission.

use std::sync::Arc;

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
use futures::future::BoxFuture;
use futures::stream::{self, BoxStream};
use tokio::sync::mpsc;
use tonic::{Request, Response, Status};

use super::Ballista;
use super::cores::Cores;
use super::job::JobWatcher;
use crate::cluster::codec::Codec;
use crate::cluster::wire::{self, CORES_HEADER};

type Answer<T> = Result<Response<T>, Status>;
type Statuses = BoxStream<'static, Result<GetJobStatusResult, Status>>;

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

/// Writes the trait's methods as `async_trait` would, but with no `async` block inside them. Under its lifetime bounds
/// rustc proves afresh for each method that a plan is `Send`, which takes seconds every time.
macro_rules! calls {
    ($($name:ident($params:ty) -> $result:ty = $answer:expr;)+) => {$(
        fn $name<'own: 'call, 'call>(&'own self, request: Request<$params>) -> BoxFuture<'call, Answer<$result>>
        where
            Self: 'call,
        {
            let answer: for<'any> fn(&'any Self, Request<$params>) -> BoxFuture<'any, Answer<$result>> = $answer;
            answer(self, request)
        }
    )+};
}

impl SchedulerGrpc for Service {
    type ExecuteQueryPushStream = Statuses;

    calls! {
        create_update_session(CreateUpdateSessionParams) -> CreateUpdateSessionResult = Self::greet;
        execute_query_push(ExecuteQueryParams) -> Statuses = Self::submit;
        register_executor(RegisterExecutorParams) -> RegisterExecutorResult = Self::admit;
        heart_beat_from_executor(HeartBeatParams) -> HeartBeatResult = Self::hear;
        update_task_status(UpdateTaskStatusParams) -> UpdateTaskStatusResult =
            |own, request| SchedulerGrpc::update_task_status(own.ballista.as_ref(), request);
        executor_stopped(ExecutorStoppedParams) -> ExecutorStoppedResult =
            |own, request| own.ballista.executor_stopped(request);
        get_job_metrics(GetJobMetricsParams) -> GetJobMetricsResult =
            |own, request| own.ballista.get_job_metrics(request);
        poll_work(PollWorkParams) -> PollWorkResult = Self::refuse;
        remove_session(RemoveSessionParams) -> RemoveSessionResult = Self::refuse;
        execute_query(ExecuteQueryParams) -> ExecuteQueryResult = Self::refuse;
        get_job_status(GetJobStatusParams) -> GetJobStatusResult = Self::refuse;
        cancel_job(CancelJobParams) -> CancelJobResult = Self::refuse;
        clean_job_data(CleanJobDataParams) -> CleanJobDataResult = Self::refuse;
    }
}

impl Service {
    fn refuse<P, T: Send + 'static>(&self, _: Request<P>) -> BoxFuture<'_, Answer<T>> {
        Box::pin(std::future::ready(unused()))
    }

    /// The greeting. A client keeps its own session, and sends its settings with each query.
    fn greet(&self, _: Request<CreateUpdateSessionParams>) -> BoxFuture<'_, Answer<CreateUpdateSessionResult>> {
        Box::pin(async move {
            let mut answer = Response::new(CreateUpdateSessionResult::default());
            answer.metadata_mut().insert(CORES_HEADER, self.cores.total().await.into());
            Ok(answer)
        })
    }

    fn submit(&self, request: Request<ExecuteQueryParams>) -> BoxFuture<'_, Answer<Statuses>> {
        Box::pin(async move {
            let ExecuteQueryParams { query: Some(Query::PhysicalPlan(plan)), settings, .. } = request.into_inner()
            else {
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
            let (ballista, cores, finished) =
                (Arc::clone(&self.ballista), Arc::clone(&self.cores), Arc::clone(&self.jobs));
            tokio::spawn(JobWatcher { id, ballista, cores, finished, updates, client }.follow());
            Ok(Response::new(stream::poll_fn(move |context| outcome.poll_recv(context)).boxed()))
        })
    }

    fn admit(&self, mut request: Request<RegisterExecutorParams>) -> BoxFuture<'_, Answer<RegisterExecutorResult>> {
        Box::pin(async move {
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
        })
    }

    /// An executor that is not known must join afresh, which rids it of the tasks and files of jobs that are gone.
    fn hear(&self, request: Request<HeartBeatParams>) -> BoxFuture<'_, Answer<HeartBeatResult>> {
        Box::pin(async move {
            if self.cores.get_executor_metadata(&request.get_ref().executor_id).await.is_err() {
                return Err(Status::not_found("this executor has not joined"));
            }
            self.ballista.heart_beat_from_executor(request).await
        })
    }
}
