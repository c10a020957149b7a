//! Puts a commit into the log unless its version is taken, and finds out which of the two happened.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use bytes::Bytes;
use datafusion::common::Result;
use object_store::path::Path;
use object_store::{Error, ObjectStoreExt, PutMode};
use wakeline_planner::report::warn;

use crate::io::{Folder, blocking};

/// The pauses between these rounds add up to 18 s, and the store's client retries each request as well.
const MOST_ROUNDS: u32 = 12;
const FIRST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);
/// No round starts after this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) enum Outcome {
    Landed,
    /// Another writer has the version, so this entry can never land.
    Taken,
    /// The entry has not landed and never will, for this reason.
    Refused(String),
    /// The store kept failing for this reason. The entry may have landed, or may do so yet.
    Unknown(String),
}

pub(super) async fn put_if_absent(folder: &Folder, path: &Path, entry: Bytes) -> Result<Outcome> {
    match folder.on_disk(path) {
        Some(file) => blocking(move || Ok(put_on_disk(&file, &entry))).await,
        None => Ok(put_in_store(folder, path, entry).await),
    }
}

/// An error says little here. A request that failed may have landed, or be on its way still. "Already exists" is also
/// the answer when a request meets its own first try, and when S3 means "try again". Only the content of the file
/// tells, as no two entries are equal. Until that is seen, the same entry is offered for the same version.
async fn put_in_store(folder: &Folder, path: &Path, entry: Bytes) -> Outcome {
    let (started, mut round) = (Instant::now(), 0);
    loop {
        let Err(error) = folder.store.put_opts(path, entry.clone().into(), PutMode::Create.into()).await else {
            return Outcome::Landed;
        };
        let found = async { folder.store.get(path).await?.bytes().await }.await;
        let is_final = matches!(
            error,
            Error::PermissionDenied { .. }
                | Error::Unauthenticated { .. }
                | Error::NotImplemented { .. }
                | Error::NotSupported { .. }
        );
        let cause = match found {
            Ok(found) if found == entry => return Outcome::Landed,
            Ok(_) => return Outcome::Taken,
            Err(Error::NotFound { .. }) if is_final && round == 0 => return Outcome::Refused(error.to_string()),
            Err(unread)
                if matches!(error, Error::AlreadyExists { .. }) && !matches!(unread, Error::NotFound { .. }) =>
            {
                unread
            }
            Err(_) => error,
        };
        round += 1;
        if round == MOST_ROUNDS || started.elapsed() > PATIENCE {
            return Outcome::Unknown(cause.to_string());
        }
        tokio::time::sleep(LONGEST_PAUSE.min(FIRST_PAUSE * 2u32.pow(round - 1))).await;
    }
}

/// The file gets its name only once its content is on the disk, which the local object store does not wait for.
fn put_on_disk(file: &std::path::Path, entry: &[u8]) -> Outcome {
    let draft = match write_draft(file, entry) {
        Ok(draft) => draft,
        Err(error) => return Outcome::Refused(error.to_string()),
    };
    // A network disk can lose an answer too, so a failure is checked against the file.
    if let Err(failure) = draft.persist_noclobber(file) {
        match std::fs::read(file) {
            Ok(found) if found == entry => {}
            Ok(_) => return Outcome::Taken,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Outcome::Refused(failure.error.to_string());
            }
            Err(error) => return Outcome::Unknown(error.to_string()),
        }
    }
    if let Err(error) = sync(file) {
        warn(format!("{} was committed, but may not survive a loss of power: {error}", file.display()));
    }
    Outcome::Landed
}

fn write_draft(file: &std::path::Path, content: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    let folder = file.parent().ok_or(io::ErrorKind::InvalidInput)?;
    std::fs::create_dir_all(folder)?;
    let open = |path: &std::path::Path| std::fs::File::create_new(path);
    let mut draft = tempfile::Builder::new().prefix(".commit").make_in(folder, open)?;
    draft.write_all(content)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// Makes a file of a table survive a loss of power, with the folders that lead to it.
pub(in crate::tables) fn sync(file: &std::path::Path) -> io::Result<()> {
    std::fs::File::open(file)?.sync_all()?;
    // Its own folder, the table's, and the one that names the table. Some systems cannot open or sync a folder.
    for folder in file.ancestors().skip(1).take(3).filter_map(|folder| std::fs::File::open(folder).ok()) {
        let _ = folder.sync_all();
    }
    Ok(())
}
