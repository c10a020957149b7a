//! `FROM 'path'`: files as a table of their own columns, read by DataFusion.

use std::sync::Arc;

use datafusion::catalog::{Session, TableProvider};
use datafusion::common::config::ConfigOptions;
use datafusion::common::{Result, plan_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::datasource::file_format::csv::CsvFormat;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::file_format::json::JsonFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl};
use datafusion::execution::{SessionState, SessionStateBuilder};
use url::Url;

use super::listing::unlistable;
use super::{File, Files};

pub(super) async fn open(files: &Files, path: &str, options: &ConfigOptions) -> Result<Arc<dyn TableProvider>> {
    let found = files.list(path).await?;
    let state = files.planning_state(options);
    let format = format_of(&found[0], &state)?;
    Ok(Arc::new(
        listing_table(&found, format, &state).await.map_err(|error| unlistable(path, error.strip_backtrace()))?,
    ))
}

impl Files {
    /// A bare session over our object stores, for DataFusion's readers to infer schemas in.
    pub fn planning_state(&self, options: &ConfigOptions) -> SessionState {
        let builder = SessionStateBuilder::new().with_runtime_env(Arc::clone(&self.runtime));
        builder.with_config(options.clone().into()).build()
    }
}

/// A table of exactly these files, which lie in one store.
async fn listing_table(found: &[File], format: Arc<dyn FileFormat>, state: &dyn Session) -> Result<ListingTable> {
    let objects: Vec<_> = found.iter().map(|file| file.meta.clone()).collect();
    let schema = format.infer_schema(state, &found[0].store, &objects).await?;
    let urls = found.iter().map(table_url).collect::<Result<_>>()?;
    let options = ListingOptions::new(format).with_file_extension("");
    ListingTable::try_new(
        ListingTableConfig::new_with_multi_paths(urls).with_listing_options(options).with_schema(schema),
    )
}

fn table_url(file: &File) -> Result<ListingTableUrl> {
    let mut url = Url::clone(file.store_url.as_ref());
    if let Ok(mut segments) = url.path_segments_mut() {
        segments.pop_if_empty().extend(file.meta.location.parts());
    }
    ListingTableUrl::try_new(url, None)
}

fn format_of(file: &File, state: &SessionState) -> Result<Arc<dyn FileFormat>> {
    let name = file.meta.location.filename().unwrap_or_default().to_lowercase();
    let (name, compression) = match name.rsplit_once('.') {
        Some((rest, "gz")) => (rest, FileCompressionType::GZIP),
        Some((rest, "zst")) => (rest, FileCompressionType::ZSTD),
        Some((rest, "bz2")) => (rest, FileCompressionType::BZIP2),
        Some((rest, "xz")) => (rest, FileCompressionType::XZ),
        _ => (name.as_str(), FileCompressionType::UNCOMPRESSED),
    };
    let csv = || CsvFormat::default().with_has_header(true).with_file_compression_type(compression);
    Ok(match name.rsplit_once('.').map(|(_, extension)| extension) {
        Some("parquet") => {
            let options = state.default_table_options().parquet;
            // Field metadata is what marks a geometry column.
            Arc::new(ParquetFormat::default().with_options(options).with_skip_metadata(false))
        }
        Some("csv") => Arc::new(csv()),
        Some("tsv") => Arc::new(csv().with_delimiter(b'\t')),
        Some("json" | "ndjson" | "jsonl") => Arc::new(JsonFormat::default().with_file_compression_type(compression)),
        Some("arrow") => Arc::new(ArrowFormat),
        _ => {
            return plan_err!(
                "cannot tell the format of {} from its name. FROM 'path' reads .parquet, .csv, .tsv, .json and .arrow; \
                 for positions in any file, write FROM read_positions('path')",
                file.name()
            );
        }
    })
}
