//! A session whose queries run on a cluster.

mod exec;
mod job;
mod placement;
mod stages;

use std::sync::Arc;

use async_trait::async_trait;
use ballista_core::optimizer::with_ballista_optimizer_rules;
use datafusion::catalog::Session;
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::context::QueryPlanner;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use wakeline_planner::exec::Plan;

use super::codec::{Codec, file_scan};
use super::wire::{self, Address};
use crate::session::connection::{Connection, Error, run_on};
use placement::Placement;

/// A task holds in memory all that it fetches from one other task, so a large input is cut finer than one part a core.
const PARTITION_BYTES: u64 = 256 << 20;
/// The scheduler tracks a block for each pair of tasks, so their number has a bound too.
const MOST_PARTITIONS_A_CORE: u64 = 32;

/// A session whose queries run on the cluster of the scheduler at `HOST:PORT`.
///
/// It fails when that scheduler cannot be reached or is of another version. Dropping a query's stream cancels its tasks.
pub async fn connect(scheduler: &str) -> Result<SessionContext> {
    attach(&crate::session::session()?, scheduler).await
}

impl Connection {
    /// The same connection, with its queries run by the cluster whose scheduler is at `HOST:PORT`.
    pub async fn on_cluster(self, scheduler: &str) -> Result<Self, Error> {
        let (session, scheduler) = (self.session().clone(), scheduler.to_string());
        let attached = run_on(&self, async move { attach(&session, &scheduler).await }).await?;
        Ok(self.in_session(attached))
    }
}

/// Like [`connect`], with the tables, settings and limits of a Wakeline session of your own.
pub async fn attach(ctx: &SessionContext, scheduler: &str) -> Result<SessionContext> {
    let scheduler = Address::parse(scheduler)?;
    scheduler.cores().await.map_err(|status| scheduler.unreachable(&status))?;
    let cluster = Arc::new(Cluster { scheduler, codec: Codec::new() });

    let before = ctx.state();
    let planner = ClusterPlanner {
        cluster: Arc::clone(&cluster),
        embedded: Arc::clone(before.query_planner()),
        initial_partitions: before.config().target_partitions(),
    };
    let mut builder = SessionStateBuilder::new_from_existing(before.clone())
        .with_optimizer_rules(with_ballista_optimizer_rules(before.optimizers()))
        .with_physical_optimizer_rule(Arc::new(Placement(cluster)))
        .with_query_planner(Arc::new(planner));
    *builder.config() = builder.config().take().map(wire::with_ballista_settings);
    let mut state = builder.build();

    // The builder registers functions in any order, so an alias of DataFusion's may have replaced one of ours.
    for (name, function) in before.scalar_functions() {
        if state.scalar_functions().get(name).is_some_and(|now| now.name() != function.name()) {
            state.register_udf(Arc::clone(function))?;
        }
    }
    Ok(SessionContext::new_with_state(state))
}

#[derive(Debug)]
struct Cluster {
    scheduler: Address,
    codec: Arc<Codec>,
}

/// Plans as an embedded session does, for the cores that the cluster has now and the size of the input.
#[derive(Debug)]
struct ClusterPlanner {
    cluster: Arc<Cluster>,
    embedded: Arc<dyn QueryPlanner + Send + Sync>,
    /// While `target_partitions` has this value, the user has not set it.
    initial_partitions: usize,
}

#[async_trait]
impl QueryPlanner for ClusterPlanner {
    async fn create_physical_plan(&self, plan: &LogicalPlan, session: &dyn Session) -> Result<Plan> {
        let state = session.as_any().downcast_ref::<SessionState>();
        let mut state = state.ok_or_else(|| internal_datafusion_err!("a cluster needs a SessionState"))?.clone();
        let options = state.config_mut().options_mut();
        stages::restrict(options)?;
        if options.execution.target_partitions != self.initial_partitions {
            return self.embedded.create_physical_plan(plan, &state).await;
        }
        // Without a scheduler or executors, running the plan says so. Some statements need neither.
        let cores = self.cluster.scheduler.cores().await.unwrap_or(0).max(2);
        options.execution.target_partitions = cores;
        let physical = self.embedded.create_physical_plan(plan, &state).await?;
        let rounds = scanned_bytes(&physical).div_ceil(cores as u64 * PARTITION_BYTES).min(MOST_PARTITIONS_A_CORE);
        if rounds <= 1 {
            return Ok(physical);
        }
        state.config_mut().options_mut().execution.target_partitions = cores * rounds as usize;
        self.embedded.create_physical_plan(plan, &state).await
    }
}

/// The size of the files that a plan reads.
fn scanned_bytes(plan: &Plan) -> u64 {
    match file_scan(plan) {
        Some(scan) => scan.file_groups.iter().flat_map(|group| group.iter()).map(|file| file.effective_size()).sum(),
        None => plan.children().into_iter().map(scanned_bytes).sum(),
    }
}
