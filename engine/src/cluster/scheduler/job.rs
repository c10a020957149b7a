//! Follows one job, from its submission until its client has gone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ballista_core::JobId;
use ballista_core::serde::protobuf::job_status::Status as JobState;
use ballista_core::serde::protobuf::scheduler_grpc_server::SchedulerGrpc;
use ballista_core::serde::protobuf::{FailedJob, GetJobStatusResult, JobStatus, UpdateTaskStatusParams};
use ballista_scheduler::cluster::memory::InMemoryJobState;
use ballista_scheduler::cluster::{ClusterState, JobState as _};
use tokio::sync::mpsc::{Receiver, Sender};
use tonic::{Request, Status};

use super::cores::{self, Cores};
use super::{Ballista, recovery};

/// Long enough for executors to start, or to rejoin a scheduler that restarted.
const WAIT_FOR_EXECUTORS: Duration = Duration::from_secs(10);
/// A job that waits this long while every executor is idle will not go on.
const WAIT_FOR_TASKS: Duration = Duration::from_secs(20);
const LOST_WORK: &str = "executors keep being lost, or cannot reach each other. Check their logs and --advertise hosts";
const CHECK_INTERVAL: Duration = Duration::from_millis(250);

pub struct JobWatcher {
    pub id: JobId,
    pub ballista: Arc<Ballista>,
    pub cores: Arc<Cores>,
    pub finished: Arc<InMemoryJobState>,
    pub updates: Receiver<JobStatus>,
    /// Takes one message: the outcome.
    pub client: Sender<Result<GetJobStatusResult, Status>>,
}

impl JobWatcher {
    pub async fn follow(mut self) {
        let started = Instant::now();
        log::info!("job {} started", self.id);
        let client = self.client.clone();
        let outcome = tokio::select! {
            outcome = self.outcome() => Some(outcome),
            () = client.closed() => None,
        };
        let ending = match &outcome {
            Some(Ok(JobStatus { status: Some(JobState::Successful(_)), .. })) => "finished",
            Some(_) => "failed",
            None => "was cancelled",
        };
        if let Some(outcome) = outcome {
            // Sending fails only when the client has gone, which is what comes next anyway.
            let _ = client
                .send(outcome.map(|status| GetJobStatusResult { status: Some(status), flight_proxy: None }))
                .await;
        }
        self.cancel().await;
        self.offer_free_cores().await;
        log::info!("job {} {ending} after {:.2?}", self.id, started.elapsed());
        client.closed().await;
        self.ballista.state.executor_manager.clean_up_job_data(self.id);
    }

    async fn outcome(&mut self) -> Result<JobStatus, Status> {
        let (mut had_executors, mut had_tasks) = (Instant::now(), Instant::now());
        loop {
            let update = match tokio::time::timeout(CHECK_INTERVAL, self.updates.recv()).await {
                Ok(update) => Some(update.ok_or_else(|| Status::aborted("the scheduler lost the query"))?),
                // Ballista drops an update that finds the channel full.
                Err(_) => self.status().await,
            };
            match update.filter(has_ended) {
                Some(status @ JobStatus { status: Some(JobState::Failed(_)), .. }) => return Ok(status),
                Some(status) if self.is_result_sound().await => return Ok(status),
                Some(_) => return Ok(to_run_again(LOST_WORK)),
                None => {}
            }
            let running = self.ballista.state.task_manager.get_running_job_cache();
            if let Some(job) = running.get(&self.id)
                && recovery::has_repeated_a_stage(&*job.execution_graph.read().await)
            {
                return Ok(to_run_again(LOST_WORK));
            }
            if self.cores.total().await > 0 {
                had_executors = Instant::now();
            } else if had_executors.elapsed() > WAIT_FOR_EXECUTORS {
                return Err(Status::aborted(
                    "the cluster has no executors. Start one with `wakeline executor --scheduler HOST:PORT`",
                ));
            }
            if !cores::busy(&running).await.is_empty() {
                had_tasks = Instant::now();
            } else if had_tasks.elapsed() > WAIT_FOR_TASKS {
                return Ok(to_run_again("it stalled. WAKELINE_LOG=warn makes the scheduler log why"));
            }
        }
    }

    /// Whether a job that Ballista calls finished has each of its rows once.
    async fn is_result_sound(&self) -> bool {
        // Ballista announces the end just before it files the job.
        for _ in 0..1000 {
            if let Ok(Some(graph)) = self.finished.get_execution_graph(&self.id).await {
                return recovery::has_each_row_once(&graph);
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        false
    }

    async fn status(&self) -> Option<JobStatus> {
        self.ballista.state.task_manager.get_job_status(&self.id).await.ok().flatten()
    }

    /// Stops the job unless it has ended. Ballista ignores this while it is still cutting the job into stages.
    async fn cancel(&self) {
        while self.status().await.is_some_and(|status| !has_ended(&status)) {
            if self.ballista.cancel_job(self.id.clone()).await.is_err() {
                return;
            }
            tokio::time::sleep(CHECK_INTERVAL).await;
        }
    }

    /// Ballista hands out tasks when an executor reports, and a job that was cut short may leave none to report.
    async fn offer_free_cores(&self) {
        if let Some(executor) = self.cores.registered_executor_metadata().await.pop() {
            let nothing_new = UpdateTaskStatusParams { executor_id: executor.id, task_status: Vec::new() };
            let _ = SchedulerGrpc::update_task_status(self.ballista.as_ref(), Request::new(nothing_new)).await;
        }
    }
}

/// A failure that no executor reported, after which a client submits its job again.
fn to_run_again(reason: &str) -> JobStatus {
    let failure = FailedJob { error: reason.to_string(), ..FailedJob::default() };
    JobStatus { status: Some(JobState::Failed(failure)), ..JobStatus::default() }
}

fn has_ended(status: &JobStatus) -> bool {
    matches!(status.status, Some(JobState::Successful(_) | JobState::Failed(_)))
}
