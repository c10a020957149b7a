//! The folder or object-store prefix that holds a stream's checkpoints.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use object_store::path::Path as Key;
use object_store::{ObjectStore, ObjectStoreExt};

use super::requests::patiently;
use super::{Checkpoint, decode, encode, identity};
use crate::io::storage::{open_link, without_query};
use crate::stream::endpoint::{refusal_of_hdfs, resolved};
use crate::stream::input::now;
use crate::stream::partition::Partition;
use crate::stream::{Stop, plainly, usage};

const EXTENSION: &str = "checkpoint";

pub(in crate::stream) struct Store {
    /// Its absolute path or URL.
    pub place: String,
    medium: Medium,
    stop: Stop,
}

enum Medium {
    /// Written directly, since the local object store does not wait for the disk.
    Folder(PathBuf),
    Objects(Arc<dyn ObjectStore>, Key),
}

impl Store {
    pub fn open(place: &str, runtime: &RuntimeEnv, stop: &Stop) -> io::Result<Self> {
        let (url, place, stop) = (open_link(runtime, place).map_err(plainly)?, without_query(place), stop.clone());
        let folder = match url.split_once("://") {
            None => place,
            Some(("file", folder)) => folder,
            Some(("hdfs", _)) => return Err(refusal_of_hdfs(place)),
            Some((scheme, rest)) => {
                let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
                let url = ObjectStoreUrl::parse(format!("{scheme}://{bucket}")).map_err(plainly)?;
                let prefix = Key::parse(prefix).map_err(|error| usage(format!("cannot use {place}: {error}")))?;
                let medium = Medium::Objects(runtime.object_store(url).map_err(plainly)?, prefix);
                return Ok(Self { place: place.trim_end_matches('/').into(), medium, stop });
            }
        };
        fs::create_dir_all(folder).map_err(|error| failure("use", format_args!("folder {folder}"), error))?;
        let folder = resolved(folder.as_ref());
        remove_old_drafts(&folder);
        Ok(Self { place: folder.display().to_string(), medium: Medium::Folder(folder), stop })
    }

    /// A text that is the same for all processes that share this store, and for no others.
    pub fn identity(&self) -> io::Result<String> {
        let Medium::Folder(folder) = &self.medium else { return Ok(self.place.clone()) };
        let own = identity(&folder.join("identity"));
        Ok(own.map_err(|error| failure("use", format_args!("folder {}", self.place), error))? + &self.place)
    }

    pub fn path_of(&self, name: &str) -> String {
        format!("{}/{name}.{EXTENSION}", self.place)
    }

    /// The error for a checkpoint that belongs to another input.
    pub fn mismatch(&self, name: &str, cause: impl Display) -> io::Error {
        let fix = "Give the same input, or start over with an empty checkpoint folder";
        failure("resume from", self.path_of(name), format_args!("{cause}. {fix}"))
    }

    /// Whether no checkpoint at all has been stored here.
    pub fn is_empty(&self) -> io::Result<bool> {
        let names: io::Result<Vec<String>> = match &self.medium {
            Medium::Folder(folder) => fs::read_dir(folder).and_then(|entries| {
                entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
            }),
            Medium::Objects(store, prefix) => {
                patiently(&self.stop, || store.list_with_delimiter(Some(prefix))).map(|listed| {
                    listed.iter().flat_map(|all| &all.objects).map(|file| file.location.to_string()).collect()
                })
            }
        };
        let names = names.map_err(|error| failure("list", format_args!("folder {}", self.place), error))?;
        Ok(!names.iter().any(|name| name.ends_with(EXTENSION)))
    }

    pub fn load(&self, name: &str) -> io::Result<Option<Checkpoint>> {
        let bytes = match &self.medium {
            Medium::Folder(folder) => match fs::read(folder.join(file_name(name))) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
                outcome => outcome.map(Some),
            },
            Medium::Objects(store, prefix) => {
                patiently(&self.stop, || async { Ok(Vec::from(store.get(&key(prefix, name)).await?.bytes().await?)) })
            }
        };
        let Some(bytes) = bytes.map_err(|error| failure("read", self.path_of(name), error))? else { return Ok(None) };
        let refusal = |problem| io::Error::other(format!("the checkpoint {} {problem}", self.path_of(name)));
        decode(&bytes).map(Some).map_err(refusal)
    }

    pub fn save(&self, name: &str, checkpoint: &Checkpoint<&Partition>) -> io::Result<()> {
        let bytes = Bytes::from(encode(checkpoint)?);
        let outcome = match &self.medium {
            Medium::Folder(folder) => replace(folder, &file_name(name), &bytes),
            Medium::Objects(store, prefix) => {
                patiently(&self.stop, || async { store.put(&key(prefix, name), bytes.clone().into()).await })
                    .and_then(|put| put.map(drop).ok_or_else(|| io::Error::other("its bucket does not exist")))
            }
        };
        outcome.map_err(|error| failure("write", self.path_of(name), error))
    }

    pub fn remove(&self, name: &str) -> io::Result<()> {
        let outcome = match &self.medium {
            Medium::Folder(folder) => fs::remove_file(folder.join(file_name(name))),
            Medium::Objects(store, prefix) => {
                patiently(&self.stop, || async { store.delete(&key(prefix, name)).await }).map(drop)
            }
        };
        outcome.map_err(|error| failure("remove", self.path_of(name), error))
    }
}

fn file_name(name: &str) -> String {
    format!("{name}.{EXTENSION}")
}

fn key(prefix: &Key, name: &str) -> Key {
    prefix.clone().join(file_name(name))
}

/// After a crash at any moment, the file is whole: the old one or the new.
fn replace(folder: &Path, name: &str, bytes: &[u8]) -> io::Result<()> {
    // The name is unique, since a process that has lost its partition may still be writing.
    let draft = folder.join(format!(".{name}.{:x}.draft", now()));
    write_to_disk(&draft, bytes)?;
    fs::rename(&draft, folder.join(name))?;
    if cfg!(unix) { fs::File::open(folder)?.sync_all() } else { Ok(()) }
}

/// Writes a file, and waits until the disk has its content.
pub(super) fn write_to_disk(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = fs::File::create(path)?;
    file.write_all(bytes)?;
    file.sync_data()
}

/// Clears away what killed processes were writing.
fn remove_old_drafts(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let age = entry.metadata().and_then(|found| found.modified()).ok().and_then(|time| time.elapsed().ok());
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.contains(EXTENSION) && name.ends_with(".draft") && age > Some(Duration::from_secs(600)) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn failure(action: &str, what: impl Display, cause: impl Display) -> io::Error {
    io::Error::other(format!("cannot {action} the checkpoint {what}: {cause}"))
}
