//! SQL for things that move: ship and GPS positions, trajectories, stops and encounters, on DataFusion.
//!
//! ```no_run
//! # async fn longest_routes() -> wakeline::datafusion::error::Result<()> {
//! let ctx = wakeline::session()?;
//! let routes = ctx
//!     .sql(
//!         "SELECT id, haversine_length(tgeogpoint_agg(lon, lat, t)) / 1000 AS km
//!          FROM read_positions('ais/*.zip') GROUP BY id ORDER BY km DESC LIMIT 10",
//!     )
//!     .await?;
//! routes.show().await
//! # }
//! ```
//!
//! The library prints nothing, holds no global state and serves concurrent queries. Warnings go to the `log` crate.

mod areas;
mod cancel;
mod changes;
#[cfg(feature = "cluster")]
mod cluster;
mod csv;
mod expressions;
mod files;
mod limits;
mod memory_tables;
mod outputs;
mod positions;
mod query_planner;
mod read;
mod report;
mod session;
mod spill;
mod statements;
mod storage;
#[cfg(feature = "kafka")]
mod stream;
#[cfg_attr(not(feature = "tables"), path = "tables/absent.rs")]
mod tables;
mod trajectories;

#[cfg(feature = "cluster")]
pub use cluster::connect;
pub use datafusion;
pub use expressions::call;
pub use limits::Limits;
pub use session::{extend, session, session_with};
pub use statements::sql;
pub use trajectories::{Trajectories, Trajectory};

/// What the `wakeline` command and the tests need. It is no part of the API, and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use wakeline_kernels::suggest;
    pub use wakeline_planner::relation::Spec;
    pub use wakeline_udfs::{to_text, type_name};

    pub use crate::cancel::StopOnDrop;
    pub use crate::files::text::read_whole;
    pub use crate::outputs::copy_to_map;
    pub use crate::outputs::text::{Csv, JsonArray, json_lines};
    pub use crate::report::Report;
    pub use crate::session::table_functions;
    pub use crate::statements::{Script, in_plain_words, run};
    pub use crate::storage::{GrowingParts, hide_signatures};

    /// `wakeline scheduler`, `wakeline executor` and `--cluster`.
    #[cfg(feature = "cluster")]
    pub mod cluster {
        pub use crate::cluster::{Executor, Scheduler, attach};
    }

    /// `wakeline table`.
    #[cfg(feature = "tables")]
    pub mod tables {
        pub use crate::tables::{compact, info, vacuum};
    }

    /// `wakeline stream`.
    #[cfg(feature = "kafka")]
    pub mod stream {
        pub use crate::stream::{Clock, Format, Options, Stop, TimeUnit, WallClock, enrich, parse_span, replay};
    }
}
