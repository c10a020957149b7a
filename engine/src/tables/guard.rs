//! Refuses a `COPY` of plain files to a table's folder, where no query would find them.

use datafusion::catalog::Session;
use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::LogicalPlan;
use futures::StreamExt;

use crate::io::{Folder, TABLE_LOG};

pub(crate) async fn refuse_plain_copy(plan: &LogicalPlan, session: &dyn Session) -> Result<()> {
    let plan = if let LogicalPlan::Analyze(analyzed) = plan { analyzed.input.as_ref() } else { plan };
    let LogicalPlan::Copy(copy) = plan else { return Ok(()) };
    let Ok(folder) = Folder::at(session.runtime_env(), &copy.output_url) else { return Ok(()) };
    let format = copy.file_type.get_ext();
    // A table's name may have a dot in it, so only the format's own ending spares a file the request.
    let has_ending = folder.path.filename().is_some_and(|name| name.contains(&format!(".{format}")));
    let is_one_file = has_ending && !copy.output_url.ends_with('/') && copy.partition_by.is_empty();
    if format == "wakeline" || is_one_file {
        return Ok(());
    }
    // Any file of the log will do, since other tools delete the early ones. One who may not list can still write.
    if let Some(Ok(_)) = folder.store.list(Some(&folder.path.clone().join(TABLE_LOG))).next().await {
        let table = folder.name();
        return plan_err!("{table} is a stored table. Write to it STORED AS WAKELINE, or name another folder");
    }
    Ok(())
}
