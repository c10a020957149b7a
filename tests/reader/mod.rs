//! `read_positions`, on files made here and on real ones.

mod archives;
mod dialects;
mod formats;
mod real;
mod refusals;
mod tables;

use tempfile::TempDir;

use crate::support;

/// A folder of files.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            std::fs::write(folder.path().join(name), content).unwrap();
        }
        Self(folder)
    }

    /// `sql`, with this folder in the place of `~`.
    fn placed(&self, sql: &str) -> String {
        sql.replace('~', self.0.path().to_str().unwrap())
    }

    /// The rows, each with commas between its values.
    async fn rows(&self, sql: &str) -> Vec<String> {
        support::rows(&wakeline::session().unwrap(), &self.placed(sql)).await.iter().map(|row| row.join(",")).collect()
    }

    async fn error(&self, sql: &str) -> String {
        support::error(&wakeline::session().unwrap(), &self.placed(sql)).await
    }
}
