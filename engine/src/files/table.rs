//! `FROM 'path'`: files as a table of their own columns. DataFusion reads typed formats, and our text scan the rest.

use std::sync::Arc;

use datafusion::catalog::{Session, TableProvider};
use datafusion::common::config::ConfigOptions;
use datafusion::common::{Result, plan_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::file_format::json::JsonFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl};
use datafusion::execution::{SessionState, SessionStateBuilder};

use super::listing::{unlistable, url_of};
use super::{File, Files, Found};
use crate::outputs::with_noted_srids;
use crate::positions::text_table;
use crate::storage::{alias, without_query};
use crate::tables;

pub(super) async fn open(files: &Files, path: &str, options: &ConfigOptions) -> Result<Arc<dyn TableProvider>> {
    let found = match files.find(path).await? {
        Found::Files(found) => found,
        Found::Table(folder) => return tables::open(folder).await,
    };
    let state = files.planning_state(options);
    let Some(format) = typed_format(&found[0], &state).await? else { return text_table(found, &state).await };
    let table = listing_table(&found, format, &state).await;
    with_noted_srids(
        Arc::new(table.map_err(|error| unlistable(without_query(path), error.strip_backtrace()))?),
        &alias(path),
    )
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
    let urls = found.iter().map(|file| ListingTableUrl::try_new(url_of(&file.store_url, &file.meta.location), None));
    let urls = urls.collect::<Result<_>>()?;
    let options = ListingOptions::new(format).with_file_extension("");
    ListingTable::try_new(
        ListingTableConfig::new_with_multi_paths(urls).with_listing_options(options).with_schema(schema),
    )
}

async fn typed_format(file: &File, state: &SessionState) -> Result<Option<Arc<dyn FileFormat>>> {
    let start = file.read(0..6).await?;
    let name = file.meta.location.filename().unwrap_or_default().to_lowercase();
    let (name, compression) = match name.rsplit_once('.') {
        Some((rest, "gz")) => (rest, FileCompressionType::GZIP),
        Some((rest, "zst")) => (rest, FileCompressionType::ZSTD),
        _ => (name.as_str(), FileCompressionType::UNCOMPRESSED),
    };
    let json = || JsonFormat::default().with_file_compression_type(compression);
    Ok(Some(match (name.rsplit('.').next().unwrap_or_default(), start.as_ref()) {
        ("parquet", _) | (_, [b'P', b'A', b'R', b'1', ..]) => {
            let options = state.default_table_options().parquet;
            // Field metadata is what marks a GeoArrow column.
            Arc::new(ParquetFormat::default().with_options(options).with_skip_metadata(false))
        }
        ("arrow", _) | (_, b"ARROW1") => Arc::new(ArrowFormat),
        ("geojson", _) => {
            return plan_err!("{} is GeoJSON. Read its polygons with FROM read_areas('path')", file.name());
        }
        ("json" | "ndjson" | "jsonl", start) if start.starts_with(b"{") || compression.is_compressed() => {
            // DataFusion keeps nested values, but has no limits of its own.
            text_table(vec![file.clone()], state).await?;
            Arc::new(json())
        }
        _ => return Ok(None),
    }))
}
