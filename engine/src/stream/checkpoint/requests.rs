//! Requests to the object store that holds the checkpoints. A store that is away is waited for, as a broker is.

use std::io;
use std::time::{Duration, Instant};

use wakeline_planner::blocking::block_on;

use crate::io::storage::is_passing;
use crate::stream::{Stop, TICK, plainly};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

/// The answer to a request, or `None` if its object is not there. It is repeated until a stop is requested.
pub(super) fn patiently<T: Send, Answer: Future<Output = object_store::Result<T>> + Send>(
    stop: &Stop,
    request: impl Fn() -> Answer,
) -> io::Result<Option<T>> {
    let mut pause = FIRST_PAUSE;
    loop {
        let (is_last_try, answer) = (stop.is_requested(), request());
        match block_on(async { Ok(answer.await) }).map_err(plainly)? {
            Err(object_store::Error::NotFound { .. }) => return Ok(None),
            Err(error) if is_passing(&error) && !is_last_try => {
                let cause = std::error::Error::source(&error).unwrap_or(&error);
                log::warn!("cannot reach the checkpoint's store: {cause}. Retrying");
            }
            outcome => return outcome.map(Some).map_err(io::Error::other),
        }
        let start = Instant::now();
        while start.elapsed() < pause && !stop.is_requested() {
            std::thread::sleep(TICK);
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}
