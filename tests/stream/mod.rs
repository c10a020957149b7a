//! `wakeline stream`, as its users run it. Every broker and feed here is a process or thread of the test, on loopback.

mod broker;
mod checkpoints;
mod config;
mod faults;
mod files;
mod fleet;
mod groups;
mod inputs;
mod kafka;
mod nmea;
mod plain;
mod replay;
mod statistics;
mod tls;

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::cluster::process::Process;
use crate::support;

/// A folder in which commands run, so that their files have short names.
struct Desk(TempDir);

/// How a command ended.
struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Desk {
    /// It holds the schema `brest.json`, and `areas.txt` with two overlapping squares off Brittany.
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("brest.json", fleet::SCHEMA);
        desk.write("areas.txt", "west|-6,47|-4.5,47|-4.5,49|-6,49\neast|-5,47|-3,47|-3,49|-5,49\n");
        desk
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    /// A file's text, which is empty until the file exists.
    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    fn length_of(&self, name: &str) -> u64 {
        fs::metadata(self.path(name)).map_or(0, |found| found.len())
    }

    /// `wakeline stream` with these arguments, which have spaces between them and none within.
    fn command(&self, arguments: &str) -> Command {
        let mut command = support::wakeline();
        command.env_clear().current_dir(self.0.path()).arg("stream").args(arguments.split_whitespace());
        command
    }

    fn start(&self, arguments: &str) -> Process {
        Process::start(self.command(arguments).stdin(Stdio::null()))
    }

    fn run(&self, arguments: &str) -> Outcome {
        self.pipe(arguments, "")
    }

    /// Runs a command on a short standard input.
    fn pipe(&self, arguments: &str, input: &str) -> Outcome {
        let mut command = self.command(arguments);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Outcome {
    /// The output of a command that succeeded.
    #[track_caller]
    fn output(&self) -> &str {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        &self.stdout
    }

    /// Some fields of each line of the output, joined by commas.
    #[track_caller]
    fn fields(&self, places: &[usize]) -> Vec<String> {
        fields(self.output(), places)
    }

    #[track_caller]
    fn assert_refused(&self, code: i32, parts: &[&str]) {
        assert_eq!((self.code, self.stdout.as_str()), (Some(code), ""), "{}", self.stderr);
        support::assert_mentions(&self.stderr, parts);
    }
}

fn fields(lines: &str, places: &[usize]) -> Vec<String> {
    let pick = |all: Vec<&str>| places.iter().map(|place| all[*place]).collect::<Vec<_>>().join(",");
    lines.lines().map(|line| pick(line.split(',').collect())).collect()
}

/// Stops a process with SIGTERM, which must end it with exit status 0.
#[track_caller]
fn terminate(process: &mut Process) {
    process.signal("TERM");
    process.finish().unwrap();
}

/// Compares long lists, and shows only the first difference.
#[track_caller]
fn assert_same_lines<'a>(ours: impl IntoIterator<Item = &'a str>, expected: impl IntoIterator<Item = &'a str>) {
    let (ours, expected): (Vec<_>, Vec<_>) = (ours.into_iter().collect(), expected.into_iter().collect());
    assert_eq!(ours.iter().zip(&expected).enumerate().find(|(_, (ours, expected))| ours != expected), None);
    assert_eq!(ours.len(), expected.len());
}
