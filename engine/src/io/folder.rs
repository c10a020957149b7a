//! A folder in some store, which may not exist yet.
#![cfg_attr(not(feature = "tables"), expect(dead_code))]

use std::path::PathBuf;
use std::sync::Arc;

use datafusion::common::{Result, plan_err};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use futures::TryStreamExt;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use url::Url;

use super::listing::{is_data_file, name_of, split, unlistable, url_of};
use super::local;
use super::storage::{open_link, without_number, without_query};

/// The folder that makes the one around it a stored table.
pub(crate) const TABLE_LOG: &str = "_delta_log";

#[derive(Debug, Clone)]
pub(crate) struct Folder {
    pub store_url: ObjectStoreUrl,

    pub store: Arc<dyn ObjectStore>,
    pub path: Path,
}

impl Folder {
    /// Its path or URL, for messages.
    pub fn name(&self) -> String {
        name_of(&self.store_url, &self.path)
    }

    /// The folder that a path or URL names.
    pub fn at(runtime: &RuntimeEnv, written: &str) -> Result<Self> {
        let (url, written) = (open_link(runtime, written)?, without_query(written));
        let (store_url, key) = split(&url)?;
        let path = match without_number(store_url.as_str()).split_once("://") {
            Some(("file", _)) => local::location(key)?,
            Some(("http" | "https", _)) => {
                return plan_err!("a web server cannot hold the table {written}. Use a disk or a bucket");
            }
            _ => Path::parse(key).map_err(|error| unlistable(written, error))?,
        };
        Ok(Self { store: runtime.object_store(&store_url)?, store_url, path })
    }

    pub fn url(&self) -> Url {
        url_of(&self.store_url, &self.path)
    }

    /// Where something in the same store lies, if that is the local disk.
    pub fn on_disk(&self, location: &Path) -> Option<PathBuf> {
        let is_local = self.store_url.as_str().starts_with("file:");
        is_local.then(|| LocalFileSystem::new().path_to_filesystem(location).ok()).flatten()
    }

    /// Fails if this is a file after all.
    pub async fn refuse_file(&self) -> Result<()> {
        match self.store.head(&self.path).await.is_ok_and(|file| file.size > 0) {
            true => plan_err!("{} is a file, and a table is a folder. Name a folder", self.name()),
            false => Ok(()),
        }
    }

    /// Refuses a folder that holds data. A new table there would hide those files, and `vacuum` would delete them.
    pub async fn refuse_other_data(&self) -> Result<()> {
        self.refuse_file().await?;
        let mut files = self.store.list(Some(&self.path));
        while let Some(file) = files.try_next().await? {
            let within = file.location.as_ref().get(self.path.as_ref().len()..).unwrap_or_default();
            if file.size > 0 && is_data_file(within) {
                return plan_err!(
                    "{} holds {}, and is not a table. Name a new or empty folder",
                    self.name(),
                    within.trim_start_matches('/')
                );
            }
        }
        Ok(())
    }
}
