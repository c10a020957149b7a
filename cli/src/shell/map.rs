//! `\map`: the last result, in a browser.

use std::path::Path;
use std::process::{Command, Stdio};

use wakeline::datafusion::logical_expr::LogicalPlan;
use wakeline::internal::copy_to_map;

use crate::failure::{Failure, say};
use crate::progress::Progress;
use crate::runner::Runner;

/// Whether a statement gave rows, and can run again without changing anything.
pub fn is_query(plan: &LogicalPlan) -> bool {
    use LogicalPlan::{Analyze, Copy, Ddl, DescribeTable, Dml, Explain, Statement};
    !plan.schema().fields().is_empty()
        && !matches!(plan, Analyze(_) | Copy(_) | Ddl(_) | DescribeTable(_) | Dml(_) | Explain(_) | Statement(_))
}

/// Runs `query` again, since the shell keeps only the rows that it showed.
pub fn show(runner: &Runner, query: Option<&LogicalPlan>, color: Option<&str>) -> Result<(), Failure> {
    let query = query.ok_or_else(|| Failure::Usage("there is no result to draw yet. Run a query first".into()))?;
    let folder = tempfile::Builder::new().prefix("wakeline-map-").tempdir()?;
    let page = folder.path().join("map.html");
    let (ctx, copy) = (runner.ctx.clone(), copy_to_map(query.clone(), &page.to_string_lossy(), color)?);
    runner.watch(Progress::new(), async move { Ok(ctx.execute_logical_plan(copy).await?.collect().await?) })?;
    // The browser may read the page after the shell has ended.
    drop(folder.keep());
    say(format_args!(
        "{} {}",
        if open(&page) { "opening" } else { "no browser was found; the map is in" },
        page.display()
    ));
    Ok(())
}

fn open(page: &Path) -> bool {
    let usual = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "explorer",
        _ => "xdg-open",
    };
    let mut browser = Command::new(std::env::var_os("BROWSER").unwrap_or_else(|| usual.into()));
    let started = browser.arg(page).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    started.map(|mut browser| std::thread::spawn(move || browser.wait())).is_ok()
}
