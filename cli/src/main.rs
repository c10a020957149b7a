//! The `wakeline` command.

mod arguments;
mod cluster;
mod failure;
mod output;
mod progress;
mod runner;
mod shell;

use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use tokio::runtime::{Builder, Runtime};
use wakeline::internal::decode;

use arguments::{Arguments, Command, Query, Resources};
use failure::Failure;
use runner::Runner;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Planning recurses once for each operator of an expression. Only the pages in use take memory.
const STACK_BYTES: usize = 64 << 20;

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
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
        (None, Some(file)) if file != Path::new("-") => Some((read_script(file)?, Some(file.display().to_string()))),
        (None, None) if io::stdin().is_terminal() => None,
        _ => {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes)?;
            Some((decode(&bytes), Some("standard input".into())))
        }
    };
    let runner = Runner::new(runtime(resources)?, &resources.limits(), query, script.is_none())?;
    let outcome = match script {
        Some((text, name)) => runner.run_script(&text, name.as_deref()).map(drop),
        None => shell::run(&runner),
    };
    runner.close();
    outcome
}

fn read_script(file: &Path) -> Result<String, Failure> {
    let unreadable = |error| Failure::Usage(format!("cannot read {}: {error}. Give -f a file of SQL", file.display()));
    std::fs::read(file).map(|bytes| decode(&bytes)).map_err(unreadable)
}

fn runtime(resources: &Resources) -> io::Result<Runtime> {
    let mut builder = Builder::new_multi_thread();
    if let Some(threads) = resources.threads {
        builder.worker_threads(threads.get());
    }
    builder.enable_all().thread_stack_size(STACK_BYTES).build()
}
