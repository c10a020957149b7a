//! Running statements one after another, with progress, warnings and cancelling.

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use console::style;
use futures::{FutureExt, TryStreamExt};
use tokio::runtime::{Builder, Runtime};
use wakeline::Limits;
use wakeline::datafusion::logical_expr::LogicalPlan;
use wakeline::datafusion::prelude::SessionContext;
use wakeline::datafusion::sql::parser::Statement;
use wakeline::internal::{Report, Script, StopOnDrop};

use crate::arguments::Query;
use crate::failure::{Failure, say};
use crate::output::{Format, Printer};
use crate::progress::Progress;

const REDRAW_EVERY: Duration = Duration::from_millis(100);
/// How long cancelled work gets to remove its files and stop its tasks.
const TIME_TO_TIDY: Duration = Duration::from_secs(2);

pub struct Runner {
    pub ctx: SessionContext,
    report: Arc<Report>,
    /// The shell can change it between statements.
    pub format: Cell<Format>,
    values: Arc<HashMap<String, String>>,
    is_shell: bool,
    workers: Runtime,
    /// Hears Ctrl-C and draws progress however busy the workers are.
    watcher: Runtime,
}

impl Runner {
    pub fn new(workers: Runtime, limits: &Limits, query: Query, is_shell: bool) -> Result<Self, Failure> {
        let mut ctx = wakeline::session_with(limits)?;
        if let Some(scheduler) = &query.cluster {
            ctx = workers.block_on(wakeline::internal::cluster::attach(&ctx, scheduler))?;
        }
        let report = Arc::new(Report::default());
        ctx.state_ref().write().config_mut().set_extension(Arc::clone(&report));
        Ok(Self {
            ctx,
            report,
            format: Cell::new(query.format.unwrap_or_else(Format::for_stdout)),
            values: Arc::new(query.values.into_iter().collect()),
            is_shell,
            workers,
            watcher: Builder::new_current_thread().enable_all().build()?,
        })
    }

    /// Runs and prints each statement until one fails, and gives their plans. Errors name the script if it has a `name`.
    pub fn run_script(&self, text: &str, name: Option<&str>) -> Result<Vec<LogicalPlan>, Failure> {
        let (owned, values) = (text.to_string(), Arc::clone(&self.values));
        let script = self.watch(Progress::new(), async move { Ok(Script::parse(&owned, &values)?) });
        let script = script.map_err(|failure| match name {
            Some(name) => failure.pointing_into(text).at(name),
            None => failure.pointing_into(text),
        })?;
        let mut plans = Vec::new();
        for (line, statement) in script.0 {
            let progress = Progress::new();
            let work = print_result(self.ctx.clone(), statement, self.format.get(), progress.clone());
            plans.push(self.watch(progress, work).map_err(|failure| match name {
                Some(name) => failure.at(&format!("{name}, statement on line {line}")),
                None => failure,
            })?);
        }
        Ok(plans)
    }

    /// Waits for `work`, unless the user cancels it, and prints its warnings.
    pub fn watch<T: Send + 'static>(
        &self,
        progress: Progress,
        work: impl Future<Output = Result<T, Failure>> + Send + 'static,
    ) -> Result<T, Failure> {
        let outcome = self.watcher.block_on(async {
            // A signal's handler stays once it is set, so an idle shell that had one for SIGTERM could not be stopped.
            let mut stop = match self.is_shell {
                true => tokio::signal::ctrl_c().map(drop).boxed(),
                false => crate::cluster::stop_signal()?.boxed(),
            };
            // However the statement ends, functions that are still at work for it must not keep the next one waiting.
            let running = StopOnDrop::default();
            let mut task = self.workers.spawn(running.watch(work));
            let mut redraws = tokio::time::interval(REDRAW_EVERY);
            loop {
                tokio::select! {
                    ended = &mut task => return ended.map_err(|error| Failure::Query(format!("a fault in Wakeline: {error}")))?,
                    _ = redraws.tick() => progress.show(self.report.progress()),
                    () = &mut stop => break,
                }
            }
            task.abort();
            drop(running);
            let _ = tokio::time::timeout(TIME_TO_TIDY, task).await;
            Err(Failure::Cancelled)
        });
        progress.end();
        for warning in self.report.take_warnings().iter().filter(|_| outcome.is_ok()) {
            say(format_args!("{} {warning}", style("warning:").for_stderr().yellow().bold()));
        }
        outcome
    }

    /// Lets work that was cut short remove its temporary files.
    pub fn close(self) {
        let (tasks, start) = (self.workers.metrics(), std::time::Instant::now());
        drop(self.ctx);
        while tasks.num_alive_tasks() > 0 && start.elapsed() < TIME_TO_TIDY / 10 {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.workers.shutdown_timeout(TIME_TO_TIDY);
    }
}

async fn print_result(
    ctx: SessionContext,
    statement: Statement,
    format: Format,
    progress: Progress,
) -> Result<LogicalPlan, Failure> {
    let result = wakeline::internal::run(&ctx, statement).await?;
    let plan = result.logical_plan().clone();
    let mut batches = result.execute_stream().await?;
    let mut printer = Printer::new(format, batches.schema(), &plan);
    while let Some(batch) = batches.try_next().await? {
        if printer.writes_to_terminal_at_once() {
            progress.end();
        }
        printer.write(&batch)?;
    }
    progress.end();
    printer.finish()?;
    Ok(plan)
}
