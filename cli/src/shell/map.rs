//! `\map`: the last result, in a browser.

use std::path::Path;
use std::process::{Command, Stdio};

use futures::TryStreamExt;
use wakeline::Statement;
use wakeline::internal::surround;

use crate::failure::{Failure, say};
use crate::runner::Runner;

/// Runs `query` again, since the shell keeps only the rows that it showed.
pub fn show(runner: &Runner, query: Option<&Statement>, color: Option<&str>) -> Result<(), Failure> {
    let query = query.ok_or_else(|| Failure::Usage("there is no result to draw yet. Run a query first".into()))?;
    let folder = tempfile::Builder::new().prefix("wakeline-map-").tempdir()?;
    let page = folder.path().join("map.html");
    let options = if color.is_some() { "title 'Wakeline', color $__color" } else { "title 'Wakeline'" };
    let copy = surround(query, "COPY (", &format!(") TO $__page OPTIONS ({options})"))?;
    let mut copying = copy.bind("__page", &*page.to_string_lossy()).bind("__color", color).execute();
    runner.wait(async { (&mut copying).try_collect::<Vec<_>>().await })?;
    copying.take_warnings().into_iter().for_each(crate::warnings::print);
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
