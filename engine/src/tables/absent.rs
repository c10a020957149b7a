//! What stands for stored tables in a build without the `tables` feature.

pub(crate) mod change_query;

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{Result, plan_err};
use datafusion::datasource::file_format::FileFormatFactory;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use wakeline_planner::Plugins;

use crate::io::{Files, Folder};

pub(crate) fn register(_: &mut Plugins, _: &Files) {}

pub(crate) fn register_changes(_: &mut Plugins, _: Arc<dyn FileFormatFactory>) {}

pub(crate) fn install(_: &mut SessionState) -> Result<()> {
    Ok(())
}

pub(crate) async fn rewrite_change(_: &SessionContext, _: &mut Statement) -> Result<()> {
    Ok(())
}

pub(crate) async fn open(folder: Folder) -> Result<Arc<dyn TableProvider>> {
    refuse(&folder.name())
}

pub(crate) async fn plan_copy(
    _: Arc<dyn ExecutionPlan>,
    _: &dyn Session,
    path: &str,
    _: &HashMap<String, String>,
) -> Result<Arc<dyn ExecutionPlan>> {
    refuse(path)
}

pub(crate) async fn refuse_plain_copy(_: &LogicalPlan, _: &dyn Session) -> Result<()> {
    Ok(())
}

fn refuse<T>(path: &str) -> Result<T> {
    plan_err!("{path} is a stored table, which this build lacks. Turn on the `tables` feature of the wakeline crate")
}
