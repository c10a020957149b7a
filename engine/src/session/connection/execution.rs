//! One run of a statement.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::DataFrame;
use futures::future::BoxFuture;
use futures::{FutureExt, Stream, TryStreamExt};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{Receiver, channel};
use wakeline_planner::report::Report;

use super::workers::off_the_workers;
use super::{Connection, Error};
use crate::io::report::warn_of_counts;
use crate::session::cancel::reporting_to;

enum Message {
    Planned(SchemaRef, Box<LogicalPlan>),
    Rows(RecordBatch),
}

/// A running statement, and the stream of its rows. It waits while they are not read, and dropping it cancels it.
///
/// A statement that gives no rows has taken effect once the stream has ended.
pub struct Execution {
    messages: Receiver<Message>,
    /// The work, until its outcome is known.
    task: Option<BoxFuture<'static, Result<(), Error>>>,
    planned: Option<(SchemaRef, Box<LogicalPlan>)>,
    report: Arc<Report>,
    workers: Handle,
}

impl Execution {
    pub(super) fn start(
        connection: &Connection,
        planning: impl Future<Output = Result<DataFrame>> + Send + 'static,
        sql: Arc<str>,
    ) -> Self {
        let ((sender, messages), report) = (channel(1), Arc::new(Report::default()));
        let counted = Arc::clone(&report);
        let work = async move {
            let (plan, mut batches) = off_the_workers(async {
                let frame = planning.await?;
                Ok((Box::new(frame.logical_plan().clone()), frame.execute_stream().await?))
            })
            .await?;
            // Sending fails only once the execution is dropped, which ends this task too.
            let _ = sender.send(Message::Planned(batches.schema(), plan)).await;
            while let Some(batch) = batches.try_next().await? {
                let _ = sender.send(Message::Rows(batch)).await;
            }
            warn_of_counts(&counted);
            Ok(())
        };
        let task = connection.workers.run(reporting_to(Arc::clone(&report), work));
        let task = task.map(move |outcome| outcome.map_err(|error| error.pointing_into(&sql))).boxed();
        Self { messages, task: Some(task), planned: None, report, workers: connection.workers.handle.clone() }
    }

    /// The columns of the result, once the statement is planned.
    pub async fn schema(&mut self) -> Result<SchemaRef, Error> {
        loop {
            if let Some((schema, _)) = &self.planned {
                return Ok(Arc::clone(schema));
            }
            // The plan is the first message, so no rows are lost here.
            if let Message::Planned(schema, plan) =
                poll_fn(|context| self.poll_message(context)).await.ok_or(Error::CANCELLED)??
            {
                self.planned = Some((schema, plan));
            }
        }
    }

    /// The share of the input that has been read, from 0 to 1, once any has.
    pub fn progress(&self) -> Option<f64> {
        self.report.progress()
    }

    /// What the user should hear, since the last call. Counts of skipped or repaired rows come when the stream has ended.
    pub fn take_warnings(&self) -> Vec<String> {
        self.report.take_warnings()
    }

    /// Stops the work, inside slow functions and on a cluster too. The stream then ends with an error.
    pub fn cancel(&mut self) {
        if let Some(task) = &mut self.task {
            *task = std::future::ready(Err(Error::CANCELLED)).boxed();
            self.messages = channel(1).1;
        }
    }

    fn poll_message(&mut self, context: &mut Context) -> Poll<Option<Result<Message, Error>>> {
        if let Some(message) = ready!(self.messages.poll_recv(context)) {
            return Poll::Ready(Some(Ok(message)));
        }
        let Some(task) = &mut self.task else { return Poll::Ready(None) };
        let outcome = ready!(task.poll_unpin(context));
        self.task = None;
        Poll::Ready(outcome.err().map(Err))
    }
}

impl Stream for Execution {
    type Item = Result<RecordBatch, Error>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        loop {
            match ready!(self.poll_message(context)?) {
                Some(Message::Planned(schema, plan)) => self.planned = Some((schema, plan)),
                Some(Message::Rows(batch)) => return Poll::Ready(Some(Ok(batch))),
                None => return Poll::Ready(None),
            }
        }
    }
}

impl Drop for Execution {
    /// Dropping a plan recurses as planning does, so that too is left to the deep stacks.
    fn drop(&mut self) {
        let plans = (self.planned.take(), self.messages.try_recv());
        self.workers.spawn(async move { drop(plans) });
    }
}

/// The plan of an execution whose schema is known. The shell takes headings and completions from it.
pub fn plan_of(execution: &Execution) -> Option<&LogicalPlan> {
    execution.planned.as_ref().map(|(_, plan)| &**plan)
}
