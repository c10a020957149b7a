//! Standard input and other pipes. Planning and scanning each read a file, so what a pipe gives is first saved to one.

use std::collections::HashMap;
use std::io::{self, IsTerminal, Read, Write};
use std::sync::Arc;

use datafusion::common::{Result, plan_err};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::spill_file::SpillFile;
use object_store::ObjectStoreExt;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use tokio::sync::Mutex;

use super::listing::unlistable;
use super::{File, blocking};

/// Executors cannot reach the copy of a pipe. So its store has the name of a link, which a client never sends to them.
const STORE_OF_CLIENT: &str = "file+000000000000://";

/// A copy, and the handle that keeps it on disk.
type Saved = (File, Arc<dyn SpillFile>);

/// The copies of the pipes that a session has read. They last as long as it does.
#[derive(Default)]
pub(super) struct Pipes(Mutex<HashMap<String, Saved>>);

wakeline_udfs::shown_as!(Debug, Pipes, |_| "Pipes");

impl Pipes {
    /// The copy of what a path gives, if it names a pipe.
    pub async fn saved(&self, runtime: &RuntimeEnv, path: &str) -> Result<Option<File>> {
        let is_standard_input = ["-", "/dev/stdin"].contains(&path);
        if !is_standard_input && !is_pipe(path) {
            return Ok(None);
        }
        let (name, mut copies) = (if is_standard_input { "-" } else { path }.to_string(), self.0.lock().await);
        if let Some((file, _)) = copies.get(&name) {
            return Ok(Some(file.clone()));
        }
        if is_standard_input && io::stdin().is_terminal() {
            return plan_err!("'{path}' is standard input, and nothing is piped into it. Name a file");
        }
        let copy = runtime.disk_manager.create_tmp_file("saving a pipe")?;
        let (mut writer, source) = (copy.open_writer()?, name.clone());
        blocking(move || {
            let mut input: Box<dyn Read> =
                if is_standard_input { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(&source)?) };
            io::copy(&mut input, &mut writer).and_then(|_| writer.flush()).map_err(|error| unlistable(&source, error))
        })
        .await?;
        let Some(on_disk) = copy.path() else {
            return plan_err!("a pipe is saved to a local folder. Set one with --temp-dir");
        };
        let (store, store_url) = (Arc::new(LocalFileSystem::new()), ObjectStoreUrl::parse(STORE_OF_CLIENT)?);
        runtime.register_object_store(store_url.as_ref(), store.clone());
        let meta = store.head(&Path::from_filesystem_path(on_disk)?).await?;
        let file = File { store_url, store, meta, found_as: Some(path.to_string()) };
        copies.insert(name, (file.clone(), copy));
        Ok(Some(file))
    }
}

#[cfg(unix)]
fn is_pipe(path: &str) -> bool {
    std::fs::metadata(path).is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type()))
}

#[cfg(not(unix))]
fn is_pipe(_: &str) -> bool {
    false
}
