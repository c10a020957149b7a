//! The command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use wakeline::Limits;

use crate::cluster::{ExecutorArgs, SchedulerArgs};
use crate::output::Format;
use crate::stream::StreamArgs;
use crate::table::TableCommand;

const EXAMPLES: &str = "\
Examples:
  wakeline                                    open the shell
  wakeline -c \"FROM courses('ais/*.zip')\"     run a query
  wakeline -f job.sql --set day=2024-05-04    run a script that uses $day";

/// SQL for things that move
#[derive(Debug, Parser)]
#[command(name = "wakeline", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub query: Query,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Run a cluster's scheduler
    Scheduler(SchedulerArgs),
    /// Run one of a cluster's executors
    Executor {
        #[command(flatten)]
        server: ExecutorArgs,
        #[command(flatten)]
        resources: Resources,
    },
    /// Enrich live messages, or replay recorded ones
    Stream(Box<StreamArgs>),
    /// Look at, compact or vacuum a stored table
    #[command(subcommand)]
    Table(TableCommand),
    /// Print a completion script for your shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, Default, Args)]
pub struct Query {
    /// Run this SQL and exit
    #[arg(short = 'c', long = "command", value_name = "SQL", allow_hyphen_values = true, conflicts_with = "file")]
    pub sql: Option<String>,
    /// Run the SQL in this file and exit
    #[arg(short, long)]
    pub file: Option<PathBuf>,
    /// How results are printed [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,
    /// Give $NAME a value. It is never read as SQL
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = name_and_value)]
    pub values: Vec<(String, String)>,
    /// Run on the cluster of this scheduler
    #[arg(long, value_name = "HOST:PORT")]
    pub cluster: Option<String>,
}

#[derive(Debug, Default, Args)]
pub struct Resources {
    /// How many cores to use [default: all]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,
    /// Spill to disk past this much memory, such as 2G or 500M [default: 70% of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    memory_limit: Option<usize>,
    /// Where to spill [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
}

impl Resources {
    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        if let Some(threads) = self.threads {
            limits = limits.threads(threads);
        }
        if let Some(bytes) = self.memory_limit {
            limits = limits.memory_bytes(bytes);
        }
        if let Some(folder) = &self.temp_dir {
            limits = limits.temp_dir(folder);
        }
        limits
    }
}

fn name_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    let is_word = name.chars().all(|character| character.is_alphanumeric() || character == '_');
    if !is_word || !name.starts_with(|first: char| !first.is_ascii_digit()) {
        return Err("a name starts with a letter, and has only letters, digits and _");
    }
    Ok((name.into(), value.into()))
}

/// Reads a number of threads, or says what to give instead.
pub fn threads(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= 4096).ok_or("give a number from 1 to 4096")
}

/// Reads a size such as `2G`, or says what to give instead.
pub fn bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    match number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * 1024_f64.powi(power as i32)) {
        Some(bytes) if bytes >= 1024.0 => Ok(bytes as usize),
        _ => Err("give a size with its unit, such as 2G or 500M"),
    }
}
