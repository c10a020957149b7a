//! The `wakeline` command. It is a library so that the Python package can hold it too, and has no other API.

mod arguments;
mod cluster;
mod failure;
mod output;
mod progress;
mod runner;
mod shell;
mod stream;
mod table;
mod warnings;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use clap::{CommandFactory, Parser};
use tokio::runtime::{Builder, Runtime};
use wakeline::internal::{STACK_BYTES, read_whole};

use arguments::{Arguments, Command, Query, Resources};
use failure::Failure;
use runner::Runner;
// The Python package reads limits and shows tables as the command does.
#[doc(hidden)]
pub use {
    arguments::{bytes, threads},
    output::readable::{durations, sql_type},
};

const MOST_SCRIPT_MIB: u64 = 16;

/// Runs the command with these arguments, of which the first is its own name, and gives its exit code.
#[doc(hidden)]
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match run(Arguments::parse_from(arguments)) {
        Ok(()) => 0,
        Err(failure) => {
            failure.print();
            failure.exit_code()
        }
    }
}

fn run(arguments: Arguments) -> Result<(), Failure> {
    match arguments.command {
        None => query(arguments.query, &arguments.resources),
        Some(Command::Scheduler(server)) => Ok(runtime(&Resources::default())?.block_on(cluster::scheduler(server))?),
        Some(Command::Executor { server, resources }) => {
            Ok(runtime(&resources)?.block_on(cluster::executor(server, resources.limits()))?)
        }
        Some(Command::Stream(job)) => stream::run(*job, &runtime(&Resources::default())?),
        Some(Command::Table(command)) => table::run(command),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "wakeline", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

fn query(query: Query, resources: &Resources) -> Result<(), Failure> {
    let script = match (&query.sql, &query.file) {
        (Some(sql), _) => Some((sql.clone(), None)),
        (None, Some(file)) if file != Path::new("-") => {
            Some(read_script(&file.to_string_lossy(), std::fs::File::open(file))?)
        }
        (None, None) if io::stdin().is_terminal() => None,
        _ => Some(read_script("standard input", Ok(io::stdin()))?),
    };
    warnings::print_from_now();
    let runner = Runner::new(&resources.limits(), query, script.is_none())?;
    match script {
        Some((text, name)) => runner.run_script(&text, name.as_deref()).map(drop),
        None => shell::run(&runner),
    }
}

/// A script's text and name.
fn read_script(name: &str, input: io::Result<impl io::Read>) -> Result<(String, Option<String>), Failure> {
    let text = input.and_then(|input| read_whole(input, MOST_SCRIPT_MIB));
    Ok((text.map_err(|error| Failure::Usage(format!("cannot read SQL from {name}: {error}")))?, Some(name.into())))
}

fn runtime(resources: &Resources) -> io::Result<Runtime> {
    let mut builder = Builder::new_multi_thread();
    if let Some(threads) = resources.threads {
        builder.worker_threads(threads.get());
    }
    builder.enable_all().thread_stack_size(STACK_BYTES).build()
}
