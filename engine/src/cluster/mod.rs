//! Running queries on a Ballista cluster.
//!
//! A client plans a query as an embedded session does, and sends the physical plan to the [`Scheduler`], which cuts it
//! into stages for the [`Executor`]s. Ballista can also take a logical plan and plan it adaptively. That encoding loses
//! empty schemas, scan limits and `COPY` options, and an adaptive job does not resume after it loses an executor.

mod client;
mod codec;
mod executor;
mod failure;
mod scheduler;
mod wire;

pub use client::{attach, connect};
pub use executor::Executor;
pub use scheduler::Scheduler;
