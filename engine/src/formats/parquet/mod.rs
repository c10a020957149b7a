//! Parquet and GeoParquet. DataFusion scans them.

pub(crate) mod features;
pub(crate) mod srids;

use std::io::Read;
use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::common::error::GenericError;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::execution::SessionState;
use serde_json::Value;
use wakeline_kernels::column_names::GEOMETRY;

use super::features::Feature;
use super::{About, FileStart, Format, Opened};

pub(crate) struct Parquet;

impl Format for Parquet {
    fn about(&self) -> About {
        About::named("Parquet")
    }

    fn owns_file(&self, file: &FileStart) -> bool {
        file.bytes.starts_with(b"PAR1")
    }

    fn features(&self, opened: Opened, column: Option<&str>) -> Result<Vec<Feature>, GenericError> {
        let mut bytes = Vec::new();
        opened.into_stream().read_to_end(&mut bytes)?;
        Ok(features::of_file(bytes.into(), column)?)
    }

    /// A damaged file that is named `.parquet` must be refused, and not read as a column of text.
    fn typed_reader(&self, file: &FileStart, state: &SessionState) -> Result<Option<Arc<dyn FileFormat>>> {
        // Field metadata is what marks a GeoArrow column.
        let reader = || Arc::new(reader(state).with_skip_metadata(false)) as _;
        Ok((self.owns_file(file) || file.extensions().0 == "parquet").then(reader))
    }
}

/// DataFusion's reader, with the session's settings.
pub(crate) fn reader(session: &dyn Session) -> ParquetFormat {
    ParquetFormat::default().with_options(session.default_table_options().parquet)
}

/// What to say of a file that the Parquet reader refuses.
pub(crate) fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the Parquet file is cut off or damaged ({cause}). Download or copy it again")
}

/// GeoParquet's note on a file's columns.
///
/// The `geoparquet` crate refuses a note that lacks any required key, such as `geometry_types`, which version 0.4 spelt
/// otherwise. We need only three keys, and take what is there.
pub(crate) struct GeoNote(Value);

impl GeoNote {
    pub fn of(schema: &Schema) -> Self {
        Self(schema.metadata().get("geo").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default())
    }

    /// The names that the main column of geometries may have, the likeliest first.
    pub fn main_names(&self) -> Vec<&str> {
        self.0["primary_column"].as_str().map_or(GEOMETRY.to_vec(), |name| vec![name])
    }

    pub fn is_projected(&self) -> bool {
        self.0["columns"][self.main_names()[0]]["crs"]["type"] == "ProjectedCRS"
    }

    /// A field, marked with the GeoArrow encoding that the note gives it.
    fn marked(&self, field: Field) -> Field {
        let encoding = self.0["columns"][field.name()]["encoding"].as_str().filter(|_| field.data_type().is_nested());
        let Some(encoding) = encoding else { return field };
        field.with_metadata([("ARROW:extension:name".into(), format!("geoarrow.{encoding}"))].into())
    }
}
