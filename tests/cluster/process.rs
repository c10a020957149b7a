//! A child process that cannot outlive its test.

use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Waits until `probe` finds something. `describe` says what was expected.
#[track_caller]
pub fn eventually<T>(mut probe: impl FnMut() -> Option<T>, describe: impl Fn() -> String) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {}", describe());
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Process {
    child: Child,
    /// Kills the child when its stdin closes, which happens even if the test itself is killed.
    watchdog: Child,
    logs: TempDir,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let logs = tempfile::tempdir().unwrap();
        let log = |name| File::create(logs.path().join(name)).unwrap();
        let child = command.stdout(log("stdout")).stderr(log("stderr")).spawn().unwrap();
        let script = format!("read line; kill -9 {}", child.id());
        let watchdog = Command::new("sh").args(["-c", &script]).stdin(Stdio::piped()).spawn().unwrap();
        Self { child, watchdog, logs }
    }

    fn printed(&self, stream: &str) -> String {
        std::fs::read_to_string(self.logs.path().join(stream)).unwrap()
    }

    pub fn stdout(&self) -> String {
        self.printed("stdout")
    }

    pub fn stderr(&self) -> String {
        self.printed("stderr")
    }

    /// The first whole line of stderr that holds `text`.
    #[track_caller]
    pub fn wait_for(&self, text: &str) -> String {
        let find = || {
            let log = self.stderr();
            log.split_inclusive('\n')
                .find(|line| line.contains(text) && line.ends_with('\n'))
                .map(|line| line.trim().into())
        };
        eventually(find, || format!("{text:?} in:\n{}", self.stderr()))
    }

    /// Sends a signal, such as `KILL`.
    pub fn signal(&self, name: &str) {
        let script = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    /// Waits for the end, and gives stdout after exit status 0, or stderr after 1.
    #[track_caller]
    pub fn finish(&mut self) -> Result<String, String> {
        let status = eventually(|| self.child.try_wait().unwrap(), || "a process to end".into());
        match status.code() {
            Some(0) => Ok(self.stdout()),
            Some(1) => Err(self.stderr()),
            _ => panic!("{status}: {}", self.stderr()),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.stderr();
            eprintln!(
                "--- process {}:\n{}",
                self.child.id(),
                &log[log.floor_char_boundary(log.len().saturating_sub(2000))..]
            );
        }
        for process in [&mut self.watchdog, &mut self.child] {
            let _ = process.kill();
            let _ = process.wait();
        }
    }
}
