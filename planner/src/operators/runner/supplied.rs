//! Runs one of DataFusion's nodes over streams of our choosing, and with settings that its real inputs do not see.

use std::sync::{Arc, Mutex};

use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::memory_pool::{MemoryPool, MemoryReservation, UnboundedMemoryPool};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{ChildrenPropertiesMode, ReplaceChildrenOptions};
use datafusion::prelude::SessionConfig;
use futures::{StreamExt, stream};

use super::Runner;
use super::lenient::Lenient;
use crate::blocking::lock;
use crate::plans::exec::{Exec, PhysicalOperator, Plan};

/// Opens a partition of one input.
type Source = Box<dyn Fn(usize) -> Result<SendableRecordBatchStream> + Send + Sync>;

/// The sources reach their nodes as an extension of the task's configuration.
struct Sources(Vec<Source>);

/// The inputs and settings for one run of a node whose inputs are [`supplied`].
pub(crate) struct Supplies {
    config: SessionConfig,
    runtime: Arc<RuntimeEnv>,
    sources: Vec<Source>,
}

impl Supplies {
    /// No inputs yet, and the settings of `task`.
    pub fn new(task: &TaskContext) -> Self {
        Self { config: task.session_config().clone(), runtime: task.runtime_env(), sources: Vec::new() }
    }

    /// Adds the next input, whose partitions `open` gives.
    pub fn input(mut self, open: impl Fn(usize) -> Result<SendableRecordBatchStream> + Send + Sync + 'static) -> Self {
        self.sources.push(Box::new(open));
        self
    }

    /// Adds the next input, of which the node reads one partition.
    pub fn stream(self, rows: SendableRecordBatchStream) -> Self {
        let rows = Handover::new(rows);
        self.input(move |_| rows.take())
    }

    /// Has the node give batches of so many rows.
    pub fn batch_size(mut self, rows: usize) -> Self {
        if rows != self.config.batch_size() {
            self.config = self.config.with_batch_size(rows);
        }
        self
    }

    /// Never refuses the node memory, because the caller has reserved it.
    pub fn already_reserved(self) -> Self {
        self.pool(Arc::new(UnboundedMemoryPool::default()))
    }

    /// Grants the node each request for so many more bytes that `is_needed`, however full the pool is.
    pub fn granting(self, is_needed: impl Fn(&MemoryReservation, usize) -> bool + Send + Sync + 'static) -> Self {
        let shared = Arc::clone(&self.runtime.memory_pool);
        self.pool(Arc::new(Lenient { shared, is_needed }))
    }

    fn pool(self, pool: Arc<dyn MemoryPool>) -> Self {
        let mut runtime = self.runtime.as_ref().clone();
        runtime.memory_pool = pool;
        Self { runtime: Arc::new(runtime), ..self }
    }

    /// Runs one partition of `node`.
    pub fn run(self, node: &Plan, partition: usize) -> Result<SendableRecordBatchStream> {
        let config = self.config.with_extension(Arc::new(Sources(self.sources)));
        // The node's expressions hold their functions already.
        let (scalar, higher_order, aggregate, window) = Default::default();
        let task = TaskContext::new(None, String::new(), config, scalar, higher_order, aggregate, window, self.runtime);
        node.execute(partition, Arc::new(task))
    }
}

/// The same batches, with the `memory` that was reserved for making them kept until their end.
pub(crate) fn holding(batches: SendableRecordBatchStream, memory: impl Send + 'static) -> SendableRecordBatchStream {
    let mut memory = Some(memory);
    let end = stream::poll_fn(move |_| {
        drop(memory.take());
        None.into()
    });
    Box::pin(RecordBatchStreamAdapter::new(batches.schema(), batches.chain(end)))
}

/// Lets a value that cannot be cloned, such as a stream, be taken once through a shared reference.
pub(crate) struct Handover<T>(Mutex<Option<T>>);

impl<T> Handover<T> {
    pub fn new(value: T) -> Self {
        Self(Mutex::new(Some(value)))
    }

    pub fn take(&self) -> Result<T> {
        let value = lock(&self.0).take();
        value.ok_or_else(|| internal_datafusion_err!("an input was read twice"))
    }
}

/// A node that looks like `input`, but gives the rows of the input at `place` among the [`Supplies`]. It keeps `input` as
/// its child, since a hash join looks there for the scan that takes its dynamic filter.
pub(crate) fn supplied(input: Plan, place: usize) -> Result<Plan> {
    Supplied(place).over(&[input])
}

/// The same node with each of its inputs [`supplied`].
pub(crate) fn over_supplied_inputs(node: &Plan) -> Result<Plan> {
    let inputs = node.children().into_iter().enumerate().map(|(place, input)| supplied(Arc::clone(input), place));
    let as_it_is = ReplaceChildrenOptions::new(ChildrenPropertiesMode::Keep);
    Arc::clone(node).replace_children(inputs.collect::<Result<_>>()?, as_it_is)
}

#[derive(Debug, Clone)]
struct Supplied(usize);

impl PhysicalOperator for Supplied {
    const NAME: &'static str = "SuppliedExec";
    type Shared = ();

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let sources = task.session_config().get_extension::<Sources>();
        let open = sources.as_ref().and_then(|sources| sources.0.get(node.operator.0));
        open.ok_or_else(|| internal_datafusion_err!("an input was not supplied"))?(partition)
    }
}

/// Runs one partition of a node over a [`supplied`] input. It is given that node, and then the real input.
type Run = fn(&Plan, Plan, usize, Arc<TaskContext>) -> Result<SendableRecordBatchStream>;

/// The runner of a node of one input that is still DataFusion's, and only needs other [`Supplies`].
pub(crate) struct OverInput {
    node: Plan,
    input: Plan,
    run: Run,
}

impl OverInput {
    pub fn runner(node: &Plan, run: Run) -> Result<Box<dyn Runner>> {
        Ok(Box::new(Self { node: over_supplied_inputs(node)?, input: Arc::clone(node.children()[0]), run }))
    }
}

impl Runner for OverInput {
    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        (self.run)(&self.node, Arc::clone(&self.input), partition, task)
    }

    fn metrics(&self) -> Option<MetricsSet> {
        self.node.metrics()
    }
}
