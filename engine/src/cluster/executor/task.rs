//! Runs a task as Ballista does, but stops when it is cancelled and keeps its error readable.

use std::fmt;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use ballista_core::JobId;
use ballista_core::serde::protobuf::{ShuffleWritePartition, TaskColumnStats};
use ballista_executor::execution_engine::{DefaultExecutionEngine, ExecutionEngine, QueryStageExecutor};
use datafusion::common::{Result, exec_err};
use datafusion::execution::TaskContext;
use datafusion::physical_plan::SendableRecordBatchStream;
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::metrics::{Metric, MetricsSet};
use datafusion::prelude::SessionConfig;
use futures::channel::oneshot;
use futures::future::Shared;
use futures::{FutureExt, StreamExt, stream};
use wakeline_kernels::stop::Stop;
use wakeline_planner::exec::{Exec, PhysicalOperator, Plan};

use super::workers::Workers;
use crate::cluster::failure;
use crate::session::cancel::StopOnDrop;

pub struct Engine {
    /// The executor's address, for errors.
    pub executor: Arc<str>,
    pub workers: Arc<Workers>,
}

impl ExecutionEngine for Engine {
    fn create_query_stage_exec(
        &self,
        job: JobId,
        stage: usize,
        task: usize,
        partitions: Vec<usize>,
        writer: Plan,
        work_dir: &str,
        config: &SessionConfig,
    ) -> Result<Arc<dyn QueryStageExecutor>> {
        let writer = super::large_rows::a_few_at_a_time(writer, work_dir)?;
        let (running, ended) = oneshot::channel();
        let input = wakeline_planner::with_stand_ins(Arc::clone(writer.children()[0]))?;
        let functions = StopOnDrop::default();
        let input = Stoppable { ended: ended.shared(), stop: functions.signal() }.over(&[input])?;
        let writer = replace_children_if_necessary(writer, vec![input])?;
        let ballista = DefaultExecutionEngine::new()
            .create_query_stage_exec(job, stage, task, partitions, writer, work_dir, config)?;
        Ok(Arc::new(Task {
            ballista,
            running: Mutex::new(Some((running, functions))),
            executor: Arc::clone(&self.executor),
            workers: Arc::clone(&self.workers),
        }))
    }
}

#[derive(Debug)]
struct Task {
    ballista: Arc<dyn QueryStageExecutor>,
    /// Dropping these stops the task's input, and the functions that are at work in it.
    running: Mutex<Option<(oneshot::Sender<()>, StopOnDrop)>>,
    executor: Arc<str>,
    workers: Arc<Workers>,
}

impl fmt::Display for Task {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.ballista, formatter)
    }
}

#[async_trait]
impl QueryStageExecutor for Task {
    /// Ballista cancels a task by dropping this future, while the work goes on in tasks that it has spawned.
    async fn execute_query_stage(&self, task: usize, context: Arc<TaskContext>) -> Result<Vec<ShuffleWritePartition>> {
        let _running = self.running.lock().ok().and_then(|mut running| running.take());
        let ballista = Arc::clone(&self.ballista);
        let work = async move { ballista.execute_query_stage(task, context).await };
        self.workers.run(work).await.map_err(|error| failure::pack(error, &self.executor))
    }

    /// The scheduler replaces a repeated task's metrics by partition, so one without a partition would count twice.
    fn collect_plan_metrics(&self) -> Vec<MetricsSet> {
        let with_partitions = |metrics: MetricsSet| {
            let mut placed = MetricsSet::new();
            for metric in metrics.iter() {
                placed.push(Arc::new(Metric::new(metric.value().clone(), metric.partition().or(Some(0)))));
            }
            placed
        };
        self.ballista.collect_plan_metrics().into_iter().map(with_partitions).collect()
    }

    fn collect_column_stats(&self) -> Vec<TaskColumnStats> {
        self.ballista.collect_column_stats()
    }
}

/// Passes its input on until the task has `ended`, and fails from then on.
#[derive(Debug, Clone)]
struct Stoppable {
    ended: Shared<oneshot::Receiver<()>>,
    stop: Stop,
}

impl PhysicalOperator for Stoppable {
    const NAME: &'static str = "StoppableExec";
    type Shared = ();

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (stop, mut ended) = (node.operator.stop.clone(), node.operator.ended.clone().fuse());
        let mut input = stop.enter(|| node.inputs[0].execute(partition, task))?;
        Ok(node.output(stream::poll_fn(move |waker| match ended.poll_unpin(waker) {
            std::task::Poll::Ready(_) => Some(exec_err!("the task was cancelled")).into(),
            std::task::Poll::Pending => stop.enter(|| input.poll_next_unpin(waker)),
        })))
    }

    /// The scheduler pairs a task's metrics with the nodes of its own plan, which lacks this one.
    fn metrics(_: &Exec<Self>) -> Option<MetricsSet> {
        None
    }
}
