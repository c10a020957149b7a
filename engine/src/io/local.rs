//! Files, folders and globs on a local disk.

use std::path::{Path, PathBuf};
use std::{fs, io};

use datafusion::common::{Result, plan_err};
use object_store::ObjectMeta;
use wakeline_kernels::suggest::did_you_mean;

use super::TABLE_LOG;
use super::listing::{GLOB_CHARACTERS, GLOB_OPTIONS, Listed, holds_table, is_data_file, unlistable};

pub(super) fn list(written: &str) -> Result<Listed> {
    let (path, mut found) = (expanded(written), Vec::new());
    if !written.is_empty() && path.join(TABLE_LOG).is_dir() {
        return location(written).map(Listed::Table);
    } else if path.exists() {
        collect(&path, &mut found)?;
    } else if written.contains(GLOB_CHARACTERS) {
        for matched in glob::glob_with(&path.to_string_lossy(), GLOB_OPTIONS).map_err(|e| unlistable(written, e))? {
            collect_if_data(&matched.map_err(|error| unlistable(written, error))?, &mut found)?;
        }
    } else {
        let base = std::env::current_dir().ok().filter(|_| path.is_relative());
        let base = base.map_or_else(String::new, |folder| format!(" in {}", folder.display()));
        return plan_err!("there is no file or folder '{written}'{base}. Check the path.{}", similar_name(&path));
    }
    Ok(Listed::Files(found))
}

/// The place in the local store of something that may not exist yet.
pub(super) fn location(written: &str) -> Result<object_store::path::Path> {
    let path = std::path::absolute(expanded(written)).map_err(|error| unlistable(written, error))?;
    let resolved = |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    let resolved = path.ancestors().find_map(resolved).unwrap_or_else(|| path.clone());
    object_store::path::Path::from_absolute_path(resolved).map_err(|error| unlistable(written, error))
}

fn expanded(written: &str) -> PathBuf {
    match (written.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(written),
    }
}

fn collect_if_data(path: &Path, found: &mut Vec<(ObjectMeta, Option<String>)>) -> Result<()> {
    match path.file_name() {
        Some(name) if name == TABLE_LOG => {
            plan_err!("cannot read that path: {}", holds_table(path.parent().unwrap_or(path).display()))
        }
        Some(name) if !is_data_file(&name.to_string_lossy()) => Ok(()),
        _ => collect(path, found),
    }
}

fn collect(path: &Path, found: &mut Vec<(ObjectMeta, Option<String>)>) -> Result<()> {
    let failed = |error: io::Error| unlistable(&path.to_string_lossy(), error);
    let metadata = fs::metadata(path).map_err(failed)?;
    if metadata.is_dir() {
        return fs::read_dir(path)
            .map_err(failed)?
            .try_for_each(|entry| collect_if_data(&entry.map_err(failed)?.path(), found));
    }
    if !metadata.is_file() {
        return plan_err!("'{}' is a device, or a pipe among files. Save it to a file", path.display());
    }
    let meta = ObjectMeta {
        location: object_store::path::Path::from_filesystem_path(path)
            .map_err(|error| unlistable(&path.to_string_lossy(), error))?,
        last_modified: metadata.modified().map_err(failed)?.into(),
        size: metadata.len(),
        e_tag: None,
        version: None,
    };
    found.push((meta, Some(path.to_string_lossy().into_owned())));
    Ok(())
}

fn similar_name(missing: &Path) -> String {
    let folder = missing.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let names: Vec<String> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    did_you_mean(&missing.file_name().unwrap_or_default().to_string_lossy(), names.iter().map(String::as_str))
}
