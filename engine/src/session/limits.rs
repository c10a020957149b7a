//! How much of the machine a session may use.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use sysinfo::System;
use wakeline_planner::workarounds::RoomyPool;

use super::spill;

/// The default memory limit, as a share of what the machine or container has.
const DEFAULT_SHARE_OF_MACHINE: f64 = 0.7;
/// The share of the limit that operators reserve from. The rest is for batches on their way between operators.
const RESERVABLE_SHARE: f64 = 0.75;

/// How much of the machine a session may use. By default: every core, 70% of the memory, and the system's
/// temporary folder.
#[derive(Debug, Clone, Default)]
pub struct Limits {
    threads: Option<NonZeroUsize>,
    memory_bytes: Option<usize>,
    temp_dir: Option<PathBuf>,
}

impl Limits {
    /// Splits each query into this many partitions.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Spills to disk instead of using more than this many bytes.
    pub fn memory_bytes(self, bytes: usize) -> Self {
        Self { memory_bytes: Some(bytes), ..self }
    }

    /// Spills into this folder.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(folder.into()), ..self }
    }

    pub(crate) fn partitions(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    pub(crate) fn runtime(&self) -> Result<Arc<RuntimeEnv>> {
        let mut runtime = RuntimeEnvBuilder::new().with_disk_manager_builder(spill::into(self.temp_dir.as_deref())?);
        if let Some(bytes) = self.memory_bytes.or_else(default_memory_bytes) {
            runtime = runtime.with_memory_pool(Arc::new(RoomyPool::new((bytes as f64 * RESERVABLE_SHARE) as usize)));
        }
        // DataFusion would remember the files of an external table for ever, and miss those that come or go.
        runtime.with_object_list_cache_limit(0).build_arc()
    }
}

fn default_memory_bytes() -> Option<usize> {
    let mut system = System::new();
    system.refresh_memory();
    let machine = system.total_memory();
    let available = system.cgroup_limits().map_or(machine, |container| container.total_memory.min(machine));
    (available > 0).then_some((available as f64 * DEFAULT_SHARE_OF_MACHINE) as usize)
}
