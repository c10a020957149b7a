//! What one statement has to tell its user: how far it has come, and its warnings.

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use datafusion::physical_plan::metrics::{Count, ExecutionPlanMetricsSet};

use crate::blocking::lock;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Report>>> = const { RefCell::new(None) };
}

/// The progress and the warnings of one statement.
///
/// DataFusion gives planners and nodes no handle on their statement, and one session runs many at once. So whoever runs a
/// statement [`enter`](Self::enter)s its report on each thread that works for it.
#[derive(Debug, Default)]
pub struct Report {
    warnings: Mutex<Vec<String>>,
    nodes: Mutex<Vec<Watched>>,
}

#[derive(Debug)]
struct Watched {
    metrics: ExecutionPlanMetricsSet,
    done_and_total: Option<(Count, u64)>,
}

/// Tells the user of the current statement. Without a connection, the warning goes to the `log` crate.
pub fn warn(warning: String) {
    match Report::current() {
        Some(report) => {
            // A statement may be planned more than once, as when a name needs respelling.
            let mut warnings = lock(&report.warnings);
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        None => log::warn!("{warning}"),
    }
}

impl Report {
    /// The report of the statement that this thread is working for.
    pub fn current() -> Option<Arc<Self>> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Does `work` for this report's statement.
    pub fn enter<T>(self: &Arc<Self>, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Arc<Report>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let _outer = Restore(CURRENT.replace(Some(Arc::clone(self))));
        work()
    }

    /// Follows a plan node's counts, and its progress towards a total.
    pub fn watch(&self, metrics: &ExecutionPlanMetricsSet, done_and_total: Option<(Count, u64)>) {
        lock(&self.nodes).push(Watched { metrics: metrics.clone(), done_and_total });
    }

    /// The share of the input that has been read, from 0 to 1, once any has.
    pub fn progress(&self) -> Option<f64> {
        let nodes = lock(&self.nodes);
        let measured = nodes.iter().filter_map(|node| node.done_and_total.as_ref());
        let (done, total) = measured.fold((0, 0), |sum, (done, total)| (sum.0 + done.value() as u64, sum.1 + total));
        (done > 0 && total > 0).then(|| (done as f64 / total as f64).min(1.0))
    }

    /// The sum of one metric over the nodes.
    pub fn total(&self, metric: &str) -> usize {
        let nodes = lock(&self.nodes);
        nodes.iter().filter_map(|node| node.metrics.clone_inner().sum_by_name(metric)).map(|sum| sum.as_usize()).sum()
    }

    /// The warnings since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings))
    }
}
