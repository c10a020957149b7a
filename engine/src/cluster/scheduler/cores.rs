//! The executors, and how many of their cores are free.
//!
//! Ballista keeps a running count of free cores, and never gets back those of a stage that it rolled back after losing
//! an executor. One-core executors then stay idle for ever. So here they are counted afresh from the running tasks.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use async_trait::async_trait;
use ballista_core::JobId;
use ballista_core::error::Result;
use ballista_core::serde::protobuf::ExecutorHeartbeat;
use ballista_core::serde::scheduler::{ExecutorData, ExecutorMetadata};
use ballista_scheduler::cluster::memory::InMemoryClusterState;
use ballista_scheduler::cluster::{BoundTask, ClusterState, ClusterStateEventStream, ExecutorSlot};
use ballista_scheduler::config::TaskDistributionPolicy;
use ballista_scheduler::state::task_manager::JobInfoCache;

#[derive(Default)]
pub struct Cores(InMemoryClusterState);

impl Cores {
    pub async fn total(&self) -> u32 {
        self.0.registered_executor_metadata().await.iter().map(|executor| executor.specification.vcores).sum()
    }
}

/// The cores in use, by executor.
pub async fn busy(jobs: &HashMap<JobId, JobInfoCache>) -> HashMap<String, u32> {
    let mut busy = HashMap::new();
    for job in jobs.values() {
        let graph = job.execution_graph.read().await;
        for task in graph.running_tasks() {
            *busy.entry(task.executor_id).or_default() += graph.task_vcores(task.stage_id, task.task_id).unwrap_or(1);
        }
    }
    busy
}

#[async_trait]
impl ClusterState for Cores {
    async fn bind_schedulable_tasks(
        &self,
        policy: TaskDistributionPolicy,
        jobs: Arc<HashMap<JobId, JobInfoCache>>,
        alive: Option<HashSet<String>>,
    ) -> Result<Vec<BoundTask>> {
        let busy = busy(&jobs).await;
        let now = InMemoryClusterState::default();
        for executor in self.0.registered_executor_metadata().await {
            let total_vcores = executor.specification.vcores;
            let available_vcores = total_vcores.saturating_sub(busy.get(&executor.id).copied().unwrap_or(0));
            let cores = ExecutorData { executor_id: executor.id.clone(), total_vcores, available_vcores };
            now.register_executor(executor, cores).await?;
        }
        now.bind_schedulable_tasks(policy, jobs, alive).await
    }

    async fn unbind_tasks(&self, _freed: Vec<ExecutorSlot>) -> Result<()> {
        Ok(())
    }

    async fn register_executor(&self, executor: ExecutorMetadata, cores: ExecutorData) -> Result<()> {
        log::info!("executor {}:{} joined with {} cores", executor.host, executor.port, cores.total_vcores);
        self.0.register_executor(executor, cores).await
    }

    async fn remove_executor(&self, id: &str) -> Result<()> {
        if let Ok(executor) = self.0.get_executor_metadata(id).await {
            log::info!("executor {}:{} is gone", executor.host, executor.port);
        }
        self.0.remove_executor(id).await
    }

    async fn save_executor_metadata(&self, executor: ExecutorMetadata) -> Result<()> {
        self.0.save_executor_metadata(executor).await
    }

    async fn get_executor_metadata(&self, id: &str) -> Result<ExecutorMetadata> {
        self.0.get_executor_metadata(id).await
    }

    async fn registered_executor_metadata(&self) -> Vec<ExecutorMetadata> {
        self.0.registered_executor_metadata().await
    }

    async fn save_executor_heartbeat(&self, heartbeat: ExecutorHeartbeat) -> Result<()> {
        self.0.save_executor_heartbeat(heartbeat).await
    }

    fn executor_heartbeats(&self) -> HashMap<String, ExecutorHeartbeat> {
        self.0.executor_heartbeats()
    }

    fn get_executor_heartbeat(&self, id: &str) -> Option<ExecutorHeartbeat> {
        self.0.get_executor_heartbeat(id)
    }

    async fn cluster_state_events(&self) -> Result<ClusterStateEventStream> {
        self.0.cluster_state_events().await
    }
}
