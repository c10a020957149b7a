//! DataFusion's spill files, with errors that name the folder and the fix.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::DiskManager;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::spill_file::{SpillFile, SpillWriter, TempFileFactory};
use futures::Stream;

/// Spills into `folder`, or the system's temporary one, for as long as that has room.
pub(crate) fn into(folder: Option<&Path>) -> Result<DiskManagerBuilder> {
    let mode =
        folder.map_or(DiskManagerMode::OsTmpDirectory, |folder| DiskManagerMode::Directories(vec![folder.into()]));
    let folder = Arc::new(folder.map_or_else(std::env::temp_dir, Path::to_path_buf));
    let disk = DiskManager::builder().with_mode(mode).with_max_temp_directory_size(u64::MAX).build();
    let disk = Arc::new(disk.map_err(|error| failed(&folder, error.message()))?);
    Ok(DiskManager::builder().with_temp_file_factory(Arc::new(InFolder { inner: disk, folder })))
}

fn failed(folder: &Path, cause: impl Display) -> DataFusionError {
    DataFusionError::Execution(format!(
        "cannot spill to {}: {cause}. Free some space there, name another folder with --temp-dir, or raise --memory-limit",
        folder.display()
    ))
}

/// A disk manager, one of its files or a writer to that, and the folder that the user knows it by.
struct InFolder<T> {
    inner: T,
    folder: Arc<PathBuf>,
}

impl<T> InFolder<T> {
    fn beside<U>(&self, made: Result<U>) -> Result<InFolder<U>> {
        let inner = made.map_err(|error| failed(&self.folder, error.message()))?;
        Ok(InFolder { inner, folder: Arc::clone(&self.folder) })
    }

    fn explained(&self, error: io::Error) -> io::Error {
        let cause = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source()).last();
        io::Error::other(failed(&self.folder, cause.unwrap_or(&error)).message().into_owned())
    }
}

impl TempFileFactory for InFolder<Arc<DiskManager>> {
    fn create_temp_file(&self, purpose: &str) -> Result<Arc<dyn SpillFile>> {
        Ok(Arc::new(self.beside(self.inner.create_tmp_file(purpose))?))
    }
}

impl SpillFile for InFolder<Arc<dyn SpillFile>> {
    fn open_writer(&self) -> Result<Box<dyn SpillWriter>> {
        Ok(Box::new(self.beside(self.inner.open_writer())?))
    }

    wakeline_udfs::forward! {
        to self.inner;
        fn path(&self) -> Option<&Path>;
        fn size(&self) -> Option<u64>;
        fn read_stream(&self) -> Result<Pin<Box<dyn Stream<Item = Result<Bytes>> + Send>>>;
    }
}

impl Write for InFolder<Box<dyn SpillWriter>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).map_err(|error| self.explained(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush().map_err(|error| self.explained(error))
    }
}

impl SpillWriter for InFolder<Box<dyn SpillWriter>> {
    fn finish(&mut self) -> Result<()> {
        self.inner.finish()
    }
}
