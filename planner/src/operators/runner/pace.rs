//! Lets a cancelled query stop. Tokio can drop a task only while it waits, so busy work has to wait now and then.

use std::time::{Duration, Instant};

use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, stream};

const LONGEST_RUN: Duration = Duration::from_millis(50);

/// Remembers when a piece of busy work last let the runtime run other tasks.
pub(crate) struct Pace(Instant);

impl Pace {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    /// Gives way to the runtime if that is due. It costs a look at the clock otherwise.
    pub async fn give_way(&mut self) {
        if self.0.elapsed() > LONGEST_RUN {
            tokio::task::yield_now().await;
            self.0 = Instant::now();
        }
    }
}

/// The same batches, giving way between them. The time that the reader spends on each batch counts too.
pub(crate) fn paced(input: SendableRecordBatchStream) -> SendableRecordBatchStream {
    let schema = input.schema();
    let batches = stream::unfold((input, Pace::start()), |(mut input, mut pace)| async move {
        pace.give_way().await;
        input.next().await.map(|batch| (batch, (input, pace)))
    });
    Box::pin(RecordBatchStreamAdapter::new(schema, batches.fuse()))
}
