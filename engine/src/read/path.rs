//! `FROM 'path'`: files as a table of their own columns. DataFusion reads typed formats, and our text scan the rest.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::common::config::ConfigOptions;
use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::file_format::json::JsonFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl};
use datafusion::execution::SessionState;

use super::labels::Labels;
use super::positions::{CsvOptions, text_table};
use crate::io::storage::{alias, without_query};
use crate::io::{File, Files, Found, unlistable, url_of};
use crate::tables;
use crate::write::with_noted_srids;

/// What a call says of its files. `FROM 'path'` says nothing.
#[derive(Default)]
pub(super) struct Reading {
    pub csv: Option<CsvOptions>,
    pub labels: Labels,
}

pub(super) async fn open(
    files: &Files,
    paths: &[String],
    options: &ConfigOptions,
    reading: Reading,
) -> Result<Arc<dyn TableProvider>> {
    let mut found = Vec::new();
    for path in paths {
        match files.find(path).await? {
            Found::Table(folder) if paths.len() == 1 => {
                return reading.labels.refuse_for_table().and(tables::open(folder).await);
            }
            Found::Table(folder) => {
                return plan_err!("{} is a stored table. Read it by itself, with UNION ALL", folder.name());
            }
            Found::Files(some) => found.extend(some),
        }
    }
    let state = files.planning_state(options);
    let format = if reading.csv.is_some() { None } else { typed_format(&found[0], &state).await? };
    let Some(format) = format else { return text_table(found, reading.csv, reading.labels, &state).await };
    let unreadable = |error: DataFusionError| unlistable(without_query(&paths[0]), error.strip_backtrace());
    if found.iter().any(|file| file.store_url != found[0].store_url) {
        return plan_err!("these files lie in different stores. Read each store by itself, with UNION ALL");
    }
    let objects: Vec<_> = found.iter().map(|file| file.meta.clone()).collect();
    let schema = format.infer_schema(&state, &found[0].store, &objects).await.map_err(unreadable)?;
    let (table, all) = (listing_table(found.iter(), &format, &schema).map_err(unreadable)?, found.clone());
    let subset = move |names: &HashSet<String>| {
        listing_table(all.iter().filter(|file| names.contains(&file.name())), &format, &schema)
    };
    with_noted_srids(reading.labels.add_to(table, &found, Box::new(subset))?, &alias(&paths[0]))
}

/// A table of exactly these files, which lie in one store.
fn listing_table<'a>(
    files: impl Iterator<Item = &'a File>,
    format: &Arc<dyn FileFormat>,
    schema: &SchemaRef,
) -> Result<Arc<dyn TableProvider>> {
    let urls = files.map(|file| ListingTableUrl::try_new(url_of(&file.store_url, &file.meta.location), None));
    let options = ListingOptions::new(Arc::clone(format)).with_file_extension("");
    let config = ListingTableConfig::new_with_multi_paths(urls.collect::<Result<_>>()?).with_listing_options(options);
    Ok(Arc::new(ListingTable::try_new(config.with_schema(Arc::clone(schema)))?))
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
            text_table(vec![file.clone()], None, Labels::default(), state).await?;
            Arc::new(json())
        }
        _ => return Ok(None),
    }))
}
