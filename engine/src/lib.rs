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
//! The library prints nothing and serves concurrent queries. A [`Connection`] gives each statement its own parameters,
//! warnings, progress and cancelling. Without one, warnings go to the `log` crate.

#[cfg(feature = "cluster")]
mod cluster;
mod expressions;
mod formats;
mod io;
mod read;
mod session;
#[cfg(feature = "kafka")]
mod stream;
#[cfg_attr(not(feature = "tables"), path = "tables/absent.rs")]
mod tables;
mod trajectories;
mod values;
mod write;

#[cfg(feature = "cluster")]
pub use cluster::connect;
pub use datafusion;
pub use expressions::call;
pub use session::connection::{Connection, Error, Execution, Statement};
pub use session::limits::Limits;
pub use session::statements::sql;
pub use session::{extend, session, session_with};
pub use trajectories::{Trajectories, Trajectory};

/// What the `wakeline` command and the tests need. It is no part of the API, and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use wakeline_kernels::suggest;
    pub use wakeline_planner::table_function::Spec;
    pub use wakeline_udfs::{to_text, type_name};

    pub use crate::io::storage::{GrowingParts, hide_signatures};
    pub use crate::io::text::read_whole;
    pub use crate::session::cancel::StopOnDrop;
    pub use crate::session::connection::{STACK_BYTES, plan_of, prepare_with_settings, run_on, surround};
    pub use crate::session::statements::{in_plain_words, is_complete};
    pub use crate::session::table_functions;
    pub use crate::write::text::{Csv, JsonArray, json_lines};
    pub use crate::write::{Marks, Source, main_source};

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
