//! `FROM 'path'`: files as a table of their own columns. DataFusion reads typed formats, and our text scan the rest.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::catalog::TableProvider;
use datafusion::common::config::ConfigOptions;
use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl};

use super::path_columns::PathColumns;
use super::positions::{self, ReadOptions};
use crate::formats::FileStart;
use crate::formats::parquet::srids::with_noted_srids;
use crate::io::storage::{alias, without_query};
use crate::io::{File, Files, unlistable, url_of};
use crate::tables;

pub(super) async fn open(
    files: &Files,
    paths: &[String],
    settings: &ConfigOptions,
    options: ReadOptions,
    labels: PathColumns,
) -> Result<Arc<dyn TableProvider>> {
    let (found, mut folders) = files.find_all(paths).await?;
    if let Some(folder) = folders.pop() {
        if paths.len() > 1 {
            return plan_err!("{} is a stored table. Read it by itself, with UNION ALL", folder.name());
        }
        return labels.refuse_for_table().and(tables::open(folder).await);
    }
    let state = files.planning_state(settings);
    let format = match options.delimited {
        Some(_) => None,
        None => FileStart::read(found[0].clone()).await?.typed_reader(&state)?,
    };
    let Some(format) = format else { return positions::open(found, Vec::new(), options, labels, &state).await };
    let mut keys = None;
    if format.get_ext() == "json" {
        // DataFusion sets no limit to the length or depth of JSON, so our own reader checks the start first.
        let first = positions::open(found[..1].to_vec(), Vec::new(), options.clone(), PathColumns::default(), &state);
        keys = Some(first.await?.schema());
    }
    let unreadable = |error: DataFusionError| unlistable(without_query(&paths[0]), error.strip_backtrace());
    if found.iter().any(|file| file.store_url != found[0].store_url) {
        return plan_err!("these files lie in different stores. Read each store by itself, with UNION ALL");
    }
    let objects: Vec<_> = found.iter().map(|file| file.meta.clone()).collect();
    let schema = match (format.infer_schema(&state, &found[0].store, &objects).await, keys) {
        // Our reader takes Python's `NaN`, a comma after each object and any line end, and names the line of an error.
        (Err(_), Some(_)) => return positions::open(found, Vec::new(), options, labels, &state).await,
        (Ok(schema), Some(keys)) if options.keeps_key_order => in_order_of(&keys, &schema),
        (schema, _) => schema.map_err(unreadable)?,
    };
    let (table, all) = (listing_table(found.iter(), &format, &schema).map_err(unreadable)?, found.clone());
    let subset = move |names: &HashSet<String>| {
        listing_table(all.iter().filter(|file| names.contains(&file.name())), &format, &schema)
    };
    with_noted_srids(labels.add_to(table, &found, Box::new(subset))?, &alias(&paths[0]))
}

/// The columns in the order of our reader's `keys`, in which a nested value has a key such as `a.b`.
fn in_order_of(keys: &Schema, columns: &Schema) -> SchemaRef {
    let mut fields = columns.fields().to_vec();
    fields.sort_by_cached_key(|field| {
        let is_its =
            |key: &str| key.strip_prefix(field.name()).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        keys.fields().iter().position(|key| is_its(key.name())).unwrap_or(usize::MAX)
    });
    Arc::new(Schema::new(fields))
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
