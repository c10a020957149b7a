//! The names of a write's files, by which they can be taken back wherever they were written.

use std::fs;

use futures::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::io::{Folder, blocking};

const PREFIX: &str = "part-";
const ENDING: &str = ".zstd.parquet";

/// The first half of the UUID in the name of each file of one write.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::tables) struct WriteId(u64);

impl WriteId {
    pub fn random() -> Self {
        Self(Uuid::new_v4().as_u64_pair().0)
    }

    /// The write that made the file at this path, if it is one of ours. A local draft has `#1` after its name.
    pub fn of(path: &str) -> Option<Self> {
        let (uuid, _) = path.rsplit('/').next()?.strip_prefix(PREFIX)?.split_once(ENDING)?;
        Some(Self(Uuid::parse_str(uuid).ok()?.as_u64_pair().0))
    }

    pub fn new_file_name(self) -> String {
        format!("{PREFIX}{}{ENDING}", Uuid::from_u64_pair(self.0, Uuid::new_v4().as_u64_pair().1))
    }

    /// Deletes all files of the write, including those that the client never heard of. `vacuum` finds any that stay.
    pub(super) async fn sweep(self, folder: &Folder) {
        if let Some(root) = folder.on_disk(&folder.path) {
            let sweep = move || {
                self.sweep_disk(&root);
                Ok(())
            };
            let _ = blocking(sweep).await;
            return;
        }
        let (mut listing, mut own) = (folder.store.list(Some(&folder.path)), Vec::new());
        while let Ok(Some(file)) = listing.try_next().await {
            own.extend(Some(file.location).filter(|location| Self::of(location.as_ref()) == Some(self)));
        }
        discard(folder, own).await;
    }

    /// Like [`Self::sweep`], where nothing can be awaited. The process may be about to end, so a disk is swept at once.
    pub(super) fn sweep_without_waiting(self, folder: &Folder) {
        if let Some(root) = folder.on_disk(&folder.path) {
            self.sweep_disk(&root);
        } else if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let folder = folder.clone();
            runtime.spawn(async move { self.sweep(&folder).await });
        }
    }

    fn sweep_disk(self, folder: &std::path::Path) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                self.sweep_disk(&entry.path());
            } else if Self::of(&entry.file_name().to_string_lossy()) == Some(self) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

/// Deletes files that will not be committed. It gives up on a store that fails, which would take long over each.
pub(in crate::tables) async fn discard(folder: &Folder, files: Vec<Path>) {
    let mut deletions = folder.store.delete_stream(stream::iter(files).map(Ok).boxed());
    while let Some(Ok(_) | Err(object_store::Error::NotFound { .. })) = deletions.next().await {}
}
