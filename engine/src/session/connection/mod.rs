//! `Connection`, through which the shell, Python and services run statements.

mod error;
mod execution;
mod statement;
mod values;
mod workers;

use std::sync::Arc;

use datafusion::prelude::SessionContext;

pub use self::error::Error;
pub use self::execution::{Execution, plan_of};
pub use self::statement::{Statement, prepare_with_settings, surround};
pub use self::workers::STACK_BYTES;
use self::workers::Workers;
use super::limits::Limits;
use super::{extend, session_with};

/// A session, and the threads that run its statements. Its clones share both, and may be used at the same time.
///
/// Nothing is planned or computed on the caller's thread, so its futures can be awaited on any executor.
///
/// ```
/// # futures::executor::block_on(async {
/// use futures::TryStreamExt;
///
/// let db = wakeline::Connection::open(&wakeline::Limits::default())?;
/// let numbers = db.prepare("FROM range($count)")?;
/// let batches: Vec<_> = numbers.bind("count", 3).execute().try_collect().await?;
/// assert_eq!(batches[0].num_rows(), 3);
/// # Ok::<(), wakeline::Error>(()) }).unwrap();
/// ```
#[derive(Clone)]
pub struct Connection {
    session: SessionContext,
    workers: Arc<Workers>,
}

impl Connection {
    /// A connection to a new session, within `limits`.
    pub fn open(limits: &Limits) -> Result<Self, Error> {
        Self::with_session(session_with(limits)?)
    }

    /// A connection that runs its statements in a session of your own, which it [`extend`]s.
    pub fn with_session(session: SessionContext) -> Result<Self, Error> {
        let workers = Arc::new(Workers::start(session.copied_config().target_partitions())?);
        Ok(Self { session: extend(session.state())?, workers })
    }

    /// The same threads with another session.
    #[cfg(feature = "cluster")]
    pub(crate) fn in_session(self, session: SessionContext) -> Self {
        Self { session, ..self }
    }

    /// The DataFusion session, in which to register tables and functions.
    pub fn session(&self) -> &SessionContext {
        &self.session
    }

    /// Reads one statement. Nothing runs or changes until it is executed.
    pub fn prepare(&self, sql: &str) -> Result<Statement, Error> {
        let one = <[Statement; 1]>::try_from(self.prepare_script(sql)?);
        one.map(|[statement]| statement).map_err(|all| super::statements::not_one(all.len()).into())
    }

    /// Reads statements that semicolons separate, so that a slip in the last is found before the first runs.
    pub fn prepare_script(&self, sql: &str) -> Result<Vec<Statement>, Error> {
        statement::prepare(self, sql, Ok)
    }
}

/// Does `work` on the connection's threads, as a statement's work is done. Dropping the future cancels it.
pub fn run_on<T, F>(connection: &Connection, work: F) -> impl Future<Output = Result<T, Error>> + use<T, F>
where
    T: Send + 'static,
    F: Future<Output = datafusion::common::Result<T>> + Send + 'static,
{
    connection.workers.run(work)
}
