//! Running statements one after another, with progress, warnings and Ctrl-C.

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::io;
use std::time::Duration;

use futures::{FutureExt, TryStreamExt};
use tokio::runtime::{Builder, Runtime};
use tokio::task::spawn_blocking;
use tokio::time::interval;
use wakeline::internal::{plan_of, prepare_with_settings};
use wakeline::{Connection, Execution, Limits, Statement};

use crate::arguments::Query;
use crate::failure::Failure;
use crate::output::{Format, Printer, names_in};
use crate::progress::Progress;
use crate::warnings;

const REDRAW_EVERY: Duration = Duration::from_millis(100);

pub struct Runner {
    pub connection: Connection,
    /// The shell can change it between statements.
    pub format: Cell<Format>,
    settings: HashMap<String, String>,
    is_shell: bool,
    /// Hears Ctrl-C and draws progress however busy the connection is. It is never dropped, since that would wait for
    /// a write to a stalled pipe.
    watcher: &'static Runtime,
}

/// A statement that has run.
pub struct Finished {
    pub statement: Statement,
    /// The columns that it met, for completion.
    pub columns: BTreeSet<String>,
}

impl Runner {
    pub fn new(limits: &Limits, query: Query, is_shell: bool) -> Result<Self, Failure> {
        let watcher = Box::leak(Box::new(Builder::new_current_thread().enable_all().build()?));
        let mut connection = Connection::open(limits)?;
        if let Some(scheduler) = &query.cluster {
            connection = watcher.block_on(connection.on_cluster(scheduler))?;
        }
        let format = Cell::new(query.format.unwrap_or_else(Format::for_stdout));
        Ok(Self { connection, format, settings: query.values.into_iter().collect(), is_shell, watcher })
    }

    /// Runs and prints each statement until one fails. Errors name the script if it has a `name`.
    pub fn run_script(&self, text: &str, name: Option<&str>) -> Result<Vec<Finished>, Failure> {
        let statements = prepare_with_settings(&self.connection, text, &self.settings);
        let run = |statement: Statement| {
            let (mut execution, progress) = (statement.execute(), Progress::new());
            let columns = self.until_signal(print_result(&mut execution, self.format.get(), &progress));
            progress.end();
            execution.take_warnings().into_iter().for_each(warnings::print);
            let place = name.map(|name| format!("{name}, statement on line {}", statement.line()));
            Ok(Finished { statement, columns: columns.map_err(|failure| failure.at(place.as_deref()))? })
        };
        statements.map_err(|error| Failure::from(error).at(name))?.into_iter().map(run).collect()
    }

    /// Waits for `work` that prints nothing, unless the user cancels it.
    pub fn wait<T>(&self, work: impl Future<Output = Result<T, wakeline::Error>>) -> Result<T, Failure> {
        let progress = Progress::new();
        let outcome = self.until_signal(async {
            let (mut work, mut redraws) = (std::pin::pin!(work), interval(REDRAW_EVERY));
            loop {
                tokio::select! {
                    outcome = &mut work => return Ok(outcome?),
                    _ = redraws.tick() => progress.show(None),
                }
            }
        });
        progress.end();
        outcome
    }

    fn until_signal<T>(&self, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        self.watcher.block_on(async {
            // A signal's handler stays once it is set, so an idle shell that had one for SIGTERM could not be stopped.
            let stop = match self.is_shell {
                true => tokio::signal::ctrl_c().map(drop).boxed(),
                false => crate::cluster::stop_signal()?.boxed(),
            };
            tokio::select! {
                outcome = work => outcome,
                () = stop => Err(Failure::Cancelled),
            }
        })
    }
}

/// Prints a result as it arrives, and gives the names of the columns in its plan.
async fn print_result(
    execution: &mut Execution,
    format: Format,
    progress: &Progress,
) -> Result<BTreeSet<String>, Failure> {
    let mut redraws = interval(REDRAW_EVERY);
    let schema = loop {
        tokio::select! {
            schema = execution.schema() => break schema?,
            _ = redraws.tick() => progress.show(execution.progress()),
        }
    };
    execution.take_warnings().into_iter().for_each(warnings::print);
    let (tables, columns) = plan_of(execution).map(names_in).unwrap_or_default();
    let mut printer = Printer::new(format, schema, &tables);
    loop {
        tokio::select! {
            batch = execution.try_next() => {
                let Some(batch) = batch? else { break };
                if printer.writes_to_terminal_at_once() {
                    progress.end();
                }
                // A write can wait for ever for a pipe's reader, and Ctrl-C must be heard meanwhile.
                let writing = spawn_blocking(move || printer.write(&batch).map(|()| printer));
                printer = writing.await.map_err(io::Error::other)??;
            }
            _ = redraws.tick() => progress.show(execution.progress()),
        }
    }
    progress.end();
    spawn_blocking(move || printer.finish()).await.map_err(io::Error::other)??;
    Ok(columns)
}
