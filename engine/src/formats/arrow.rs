//! Arrow's IPC files, which DataFusion reads.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::execution::SessionState;

use super::{About, FileStart, Format};

pub(super) struct Arrow;

impl Format for Arrow {
    fn about(&self) -> About {
        About::named("Arrow")
    }

    fn owns_file(&self, file: &FileStart) -> bool {
        file.bytes.starts_with(b"ARROW1")
    }

    /// Arrow's streaming form has no signature, so only its name tells it.
    fn typed_reader(&self, file: &FileStart, _: &SessionState) -> Result<Option<Arc<dyn FileFormat>>> {
        Ok((self.owns_file(file) || file.extensions().0 == "arrow").then(|| Arc::new(ArrowFormat) as _))
    }
}
