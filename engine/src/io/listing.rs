//! From a path, folder, glob or URL to the files that it stands for.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, plan_datafusion_err, plan_err};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use futures::{TryFutureExt, TryStreamExt};
use glob::{MatchOptions, Pattern};
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt};
use url::Url;

use super::storage::{open_link, without_number, without_query};
use super::{Folder, TABLE_LOG, local};

pub(super) const GLOB_CHARACTERS: [char; 3] = ['*', '?', '['];
pub(super) const GLOB_OPTIONS: MatchOptions =
    MatchOptions { case_sensitive: true, require_literal_separator: true, require_literal_leading_dot: true };

/// One file and the store that holds it.
#[derive(Debug, Clone)]
pub(crate) struct File {
    pub store_url: ObjectStoreUrl,
    pub store: Arc<dyn ObjectStore>,
    pub meta: ObjectMeta,
    /// A local path as the query led to it, before it was made absolute and its links were followed.
    pub found_as: Option<String>,
}

impl File {
    /// Its path or URL, for messages.
    pub fn name(&self) -> String {
        name_of(&self.store_url, &self.meta.location)
    }

    /// Its path or URL in the terms of the query.
    pub fn path_as_found(&self) -> String {
        self.found_as.clone().unwrap_or_else(|| self.name())
    }

    /// The part of `range` that lies within the file.
    pub async fn read(&self, range: Range<u64>) -> Result<Bytes> {
        let range = range.start..range.end.min(self.meta.size);
        if range.is_empty() {
            return Ok(Bytes::new());
        }
        self.store.get_range(&self.meta.location, range).await.map_err(|error| self.unreadable(error))
    }

    /// The error for a failed read.
    pub fn unreadable(&self, cause: impl std::fmt::Display) -> DataFusionError {
        unreadable(&self.name(), cause)
    }
}

/// The error for a file whose content cannot be read.
pub(crate) fn unreadable(name: &str, cause: impl std::fmt::Display) -> DataFusionError {
    exec_datafusion_err!("cannot read {name}: {cause}")
}

/// Whether a file found in a folder or an archive may hold data. Hidden files, job markers and notes do not.
pub(crate) fn is_data_file(relative_path: &str) -> bool {
    const NOTE_NAMES: [&str; 4] = ["readme", "license", "licence", "copyright"];
    const NOTE_ENDINGS: [&str; 9] = [".md", ".pdf", ".html", ".xml", ".docx", ".crc", ".md5", ".sha256", "thumbs.db"];
    let path = relative_path.to_lowercase();
    let name = path.rsplit('/').next().unwrap_or_default();
    !(path.split('/').any(|part| part.starts_with(['.', '_']))
        || NOTE_NAMES.iter().any(|note| name.starts_with(note))
        || NOTE_ENDINGS.iter().any(|ending| name.ends_with(ending)))
}

/// What a path stands for.
pub(crate) enum Found {
    /// At least one, in order of name.
    Files(Vec<File>),
    Table(Folder),
}

/// What a path stands for, before its store is attached.
pub(super) enum Listed {
    /// A local file comes with its [`File::found_as`].
    Files(Vec<(ObjectMeta, Option<String>)>),
    Table(Path),
}

pub(super) async fn find(runtime: &RuntimeEnv, path: &str) -> Result<Found> {
    let (url, path) = (open_link(runtime, path)?, without_query(path));
    let (store_url, key) = split(&url)?;
    let store = runtime.object_store(&store_url)?;
    let listed = match without_number(store_url.as_str()).split_once("://") {
        Some(("file", _)) => local::list(key)?,
        Some(("http" | "https", _)) => {
            let location = Path::from_url_path(key).map_err(|error| unlistable(path, error))?;
            Listed::Files(vec![(store.head(&location).await.map_err(|error| unlistable(path, error))?, None)])
        }
        _ => {
            let list = |key| list_store(store.as_ref(), key).map_err(|error| unlistable(path, error));
            // A key may hold `%2F` as it is written, but COPY decodes the URL that it writes to.
            let decoded = Path::from_url_path(key).ok().filter(|_| key.contains('%'));
            match (list(key).await?, &decoded) {
                (Listed::Files(none), Some(decoded)) if none.is_empty() => list(decoded.as_ref()).await?,
                (listed, _) => listed,
            }
        }
    };
    let mut found = match listed {
        Listed::Table(path) => return Ok(Found::Table(Folder { store_url, store, path })),
        Listed::Files(found) => found,
    };
    if found.is_empty() {
        return plan_err!("no data file is at '{path}'. Check the path, or name a file, a folder or a glob");
    }
    found.sort_by(|a, b| a.0.location.cmp(&b.0.location));
    found.dedup_by(|a, b| a.0.location == b.0.location);
    let file = |(meta, found_as)| File { store_url: store_url.clone(), store: Arc::clone(&store), meta, found_as };
    Ok(Found::Files(found.into_iter().map(file).collect()))
}

/// The store of a path or URL, and the rest of it.
pub(super) fn split(path: &str) -> Result<(ObjectStoreUrl, &str)> {
    Ok(match path.split_once("://") {
        None => (ObjectStoreUrl::local_filesystem(), path),
        Some(("file", key)) => (ObjectStoreUrl::local_filesystem(), key),
        Some((scheme, rest)) => {
            let (host, key) = rest.split_once('/').unwrap_or((rest, ""));
            (ObjectStoreUrl::parse(format!("{scheme}://{host}"))?, key)
        }
    })
}

pub(super) fn name_of(store_url: &ObjectStoreUrl, location: &Path) -> String {
    let store = without_number(store_url.as_str());
    format!("{}{location}", store.strip_prefix("file://").unwrap_or(&store))
}

pub(crate) fn url_of(store_url: &ObjectStoreUrl, location: &Path) -> Url {
    let mut url = Url::clone(store_url.as_ref());
    if let Ok(mut segments) = url.path_segments_mut() {
        segments.pop_if_empty().extend(location.parts());
    }
    url
}

pub(crate) fn unlistable(path: &str, cause: impl std::fmt::Display) -> DataFusionError {
    plan_datafusion_err!("cannot read '{path}': {cause}")
}

/// A stored table keeps files that it no longer uses, so reading its folder as plain files would give wrong rows.
pub(super) fn holds_table(table: impl std::fmt::Display) -> String {
    format!("it reaches into the stored table {table}. Name that folder by itself")
}

async fn list_store(store: &dyn ObjectStore, key: &str) -> Result<Listed, Box<dyn std::error::Error + Send + Sync>> {
    let (folder, pattern) = match key.find(GLOB_CHARACTERS) {
        Some(first) => (key[..first].rsplit_once('/').map_or("", |(folder, _)| folder), Some(Pattern::new(key)?)),
        None => (key, None),
    };
    let prefix = Path::parse(folder)?;
    if pattern.is_none() && !key.is_empty() && !key.ends_with('/') {
        match store.head(&prefix).await {
            Ok(file) if file.size > 0 => return Ok(Listed::Files(vec![(file, None)])),
            // Some stores answer for a folder as if it were an empty file.
            Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
            Err(error) => return Err(error.into()),
        }
    }
    let (mut files, mut found) = (store.list(Some(&prefix)), Vec::new());
    while let Some(file) = files.try_next().await? {
        let key = file.location.as_ref();
        // A glob that matches a folder stands for the files in it.
        let itself_and_folders = || key.match_indices('/').map(|(end, _)| &key[..end]).chain([key]);
        if pattern.as_ref().is_some_and(|glob| !itself_and_folders().any(|path| glob.matches_with(path, GLOB_OPTIONS)))
        {
            continue;
        }
        if let Some(depth) = file.location.parts().position(|part| part.as_ref() == TABLE_LOG) {
            let table: Path = file.location.parts().take(depth).collect();
            if table == prefix && pattern.is_none() {
                return Ok(Listed::Table(table));
            } else if depth >= prefix.parts().count() {
                return Err(holds_table(table).into());
            }
        }
        if is_data_file(key.get(prefix.as_ref().len()..).unwrap_or_default()) {
            found.push((file, None));
        }
    }
    Ok(Listed::Files(found))
}
