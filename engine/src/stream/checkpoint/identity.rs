//! Tells apart the folders and files that have the same path on different machines.
//!
//! A host name would not do. A container gets a new one at each start, and machines that share a disk have different ones.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::{fs, io};

use crate::stream::input::now;

/// The file's format and its version, after which comes the identity.
const START: &str = "wakeline-identity 1 ";

/// The random identity that the file at `path` holds. The first process to ask makes that file.
pub(in crate::stream) fn identity(path: &Path) -> io::Result<String> {
    if !path.try_exists()? {
        let random = format!("{:016x}", RandomState::new().hash_one(now()));
        let draft = path.with_added_extension(format!("{random}.draft"));
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        super::store::write_to_disk(&draft, format!("{START}{random}\n").as_bytes())?;
        // A link never replaces a file, so processes that start together agree. Some file systems have no links.
        if fs::hard_link(&draft, path).is_err() && !path.try_exists()? {
            fs::rename(&draft, path)?;
        }
        let _ = fs::remove_file(draft);
    }
    let text = fs::read_to_string(path)?;
    let damaged = || io::Error::new(io::ErrorKind::InvalidData, format!("{} is damaged. Remove it", path.display()));
    Ok(text.strip_prefix(START).ok_or_else(damaged)?.trim().into())
}
