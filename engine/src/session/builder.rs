//! The one session builder. The embedded session, the client, the scheduler and the executor all come from it.

use std::any::Any;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{FunctionRegistry, SessionState, SessionStateBuilder, SessionStateDefaults};
use datafusion::prelude::{SessionConfig, SessionContext};
use wakeline_planner::table_function::{Listed, Spec};
use wakeline_planner::workarounds::{in_session_time_zone, sort_before_check, sparing_totals};
use wakeline_planner::{Plugins, Relations, STAND_INS};
use wakeline_udfs::Catalog;

use super::limits::Limits;
use super::query_planner::WakelinePlanner;
use crate::io::Files;
use crate::io::storage;
use crate::read::{areas, positions};
use crate::{read, tables, write};

/// A DataFusion session with everything of Wakeline's, within the default [`Limits`].
pub fn session() -> Result<SessionContext> {
    session_with(&Limits::default())
}

/// A DataFusion session with everything of Wakeline's, within `limits`.
pub fn session_with(limits: &Limits) -> Result<SessionContext> {
    let config = SessionConfig::new().with_target_partitions(limits.partitions());
    new_state(with_defaults(config), limits.runtime()?).map(SessionContext::new_with_state)
}

/// Adds Wakeline to a session of your own, keeping its tables, functions, object stores and settings.
///
/// Where one of your functions has the name of one of ours, yours stays.
pub fn extend(state: SessionState) -> Result<SessionContext> {
    let planner: &dyn Any = state.query_planner().as_ref();
    let state = if planner.is::<WakelinePlanner>() { state } else { install(state)? };
    Ok(SessionContext::new_with_state(state))
}

/// The settings in which a session of ours differs from DataFusion's.
pub(crate) fn with_defaults(mut config: SessionConfig) -> SessionConfig {
    // Without a zone, DataFusion takes a timestamptz for a plain timestamp.
    if config.options().execution.time_zone.is_none() {
        config.options_mut().execution.time_zone = Some("UTC".into());
        config.set_extension(Arc::new(wakeline_planner::sql::DefaultZone::default()));
    }
    config
        .with_information_schema(true)
        .set_bool("datafusion.sql_parser.enable_subquery_sort_elimination", false)
        // The logical and the physical plan may judge differently whether a column can be NULL, which harms no answer.
        .set_bool("datafusion.execution.skip_physical_aggregate_schema_check", true)
}

/// A new session state with everything of Wakeline's.
pub(crate) fn new_state(config: SessionConfig, runtime: Arc<RuntimeEnv>) -> Result<SessionState> {
    install(SessionStateBuilder::new().with_default_features().with_config(config).with_runtime_env(runtime).build())
}

/// The plugins of the planner crate and of this one. Table functions find their files through `files`.
pub(crate) fn plugins(files: &Files) -> Plugins {
    let mut plugins = Plugins::declared();
    positions::register(&mut plugins, files);
    read::register(&mut plugins, files);
    areas::register(&mut plugins, files);
    write::register(&mut plugins);
    tables::register(&mut plugins, files);
    plugins
}

/// The declarations of the table functions, by name.
pub fn table_functions() -> Vec<Spec> {
    let functions = plugins(&Files::new(Arc::default())).table_functions;
    let mut specs: Vec<Spec> = functions.iter().map(|function| function.spec()).collect();
    specs.sort_by_key(|spec| spec.name);
    specs
}

fn install(mut state: SessionState) -> Result<SessionState> {
    let mut runtime = state.runtime_env().as_ref().clone();
    runtime.object_store_registry = storage::registry(runtime.object_store_registry);
    let runtime = Arc::new(runtime);
    let files = Files::new(Arc::clone(&runtime));
    let mut plugins = plugins(&files);
    plugins.table_functions.retain(|function| !state.table_functions().contains_key(function.spec().name));

    for add_settings in plugins.settings {
        add_settings(&mut state.config_mut().options_mut().extensions);
    }
    for rewrite in plugins.function_rewrites {
        state.register_function_rewrite(rewrite)?;
    }
    for spec in plugins.table_functions.iter().map(|function| function.spec()) {
        state.register_udtf(spec.name, Arc::new(Listed(spec)));
    }
    let relations = Relations::new(plugins.table_functions, Arc::new(files), Arc::clone(state.catalog_list()));
    state.register_relation_planner(Arc::new(relations))?;
    let planner =
        WakelinePlanner { extension_planners: plugins.extension_planners, previous: Arc::clone(state.query_planner()) };

    let session_id = state.session_id().to_string();
    let mut builder = SessionStateBuilder::new_from_existing(state)
        .with_session_id(session_id)
        .with_runtime_env(runtime)
        .with_query_planner(Arc::new(planner));
    builder.expr_planners().get_or_insert_default().splice(..0, plugins.expr_planners);
    builder.analyzer().get_or_insert_default().rules.splice(..0, plugins.analyzer_rules);
    builder.analyzer().get_or_insert_default().rules.extend(plugins.late_analyzer_rules);
    let rules = &mut builder.optimizer().get_or_insert_default().rules;
    *rules = rules.drain(..).map(sparing_totals).chain(plugins.optimizer_rules).collect();
    sort_before_check(&mut builder.physical_optimizers().get_or_insert_default().rules);
    builder.physical_optimizer_rules().get_or_insert_default().extend(plugins.physical_rules);
    builder = builder.with_physical_optimizer_rule(Arc::new(STAND_INS));
    if builder.type_planner().is_none() {
        *builder.type_planner() = plugins.type_planner;
    }
    let mut state = builder.build();
    register_functions(&mut state)?;
    tables::install(&mut state)?;
    for format in write::formats() {
        if state.get_file_format_factory(&format.get_ext()).is_none() {
            state.register_file_format(format, false)?;
        }
    }
    Ok(state)
}

/// Registers our functions. They replace DataFusion's of the same name, which they fall back to, but no others.
fn register_functions(state: &mut SessionState) -> Result<()> {
    let zoned: Vec<_> = state.scalar_functions().values().filter_map(in_session_time_zone).collect();
    for function in zoned {
        state.register_udf(function)?;
    }
    let pool = Arc::clone(&state.runtime_env().memory_pool);
    let mut catalog = Catalog::within(Some(Arc::clone(&pool)));
    catalog.scalars.extend(wakeline_planner::workarounds::counted_functions(&pool));
    catalog.aggregates.push(wakeline_planner::workarounds::array_agg());
    let built_in = SessionStateDefaults::default_scalar_functions();
    for function in catalog.scalars {
        if state.scalar_functions().get(function.name()).is_none_or(|existing| built_in.contains(existing)) {
            state.register_udf(function)?;
        }
    }
    let built_in = SessionStateDefaults::default_aggregate_functions();
    for function in catalog.aggregates {
        if state.aggregate_functions().get(function.name()).is_none_or(|existing| built_in.contains(existing)) {
            state.register_udaf(function)?;
        }
    }
    for function in catalog.windows {
        if !state.window_functions().contains_key(function.name()) {
            state.register_udwf(function)?;
        }
    }
    Ok(())
}
