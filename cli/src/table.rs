//! `wakeline table`: the upkeep of stored tables.

use std::io::{self, Write};

use clap::{Args, Subcommand};
use wakeline::internal::{run_on, tables};

use crate::arguments::{Query, Resources};
use crate::failure::Failure;
use crate::runner::Runner;

#[derive(Debug, Subcommand)]
pub enum TableCommand {
    /// Show its versions, rows, extent and files
    Info(Target),
    /// Join each day's small files
    Compact(Target),
    /// Delete the files that no version of the last seven days uses
    Vacuum(Target),
}

#[derive(Debug, Args)]
pub struct Target {
    /// The table's folder or URL
    path: String,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(command: TableCommand) -> Result<(), Failure> {
    let (TableCommand::Info(target) | TableCommand::Compact(target) | TableCommand::Vacuum(target)) = &command;
    let runner = Runner::new(&target.resources.limits(), Query::default(), false)?;
    let ctx = runner.connection.session().clone();
    let outcome = runner.wait(run_on(&runner.connection, async move {
        Ok(match command {
            TableCommand::Info(table) => tables::info(&ctx, &table.path).await?,
            TableCommand::Compact(table) => match tables::compact(&ctx, &table.path).await? {
                (0, _) => "no files need joining\n".into(),
                (before, after) => format!("joined {before} files into {after}\n"),
            },
            TableCommand::Vacuum(table) => match tables::vacuum(&ctx, &table.path).await? {
                1 => "deleted 1 file\n".into(),
                files => format!("deleted {files} files\n"),
            },
        })
    }));
    Ok(io::stdout().write_all(outcome?.as_bytes())?)
}
