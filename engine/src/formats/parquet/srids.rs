//! The SRIDs of a GeoParquet file. Its ISO WKB has no room for them, so they are noted in its metadata, and put back
//! when it is read.

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::Result;
use datafusion::datasource::ViewTable;
use datafusion::logical_expr::{ident, lit};
use datafusion::parquet::file::metadata::KeyValue;
use wakeline_udfs::Catalog;

use crate::io::plan::scan_of;

/// The key of a column's note, with the version of its format.
fn key(column: &str) -> String {
    format!("wakeline:srid_v1:{column}")
}

pub(crate) fn note(column: &str, srid: i32) -> KeyValue {
    KeyValue::new(key(column), srid.to_string())
}

/// The table of the files at `path`, with the SRIDs that they note.
pub(crate) fn with_noted_srids(table: Arc<dyn TableProvider>, path: &str) -> Result<Arc<dyn TableProvider>> {
    let schema = table.schema();
    let noted = |column: &str| schema.metadata().get(&key(column))?.parse::<i64>().ok();
    if !schema.fields().iter().any(|field| noted(field.name()).is_some()) {
        return Ok(table);
    }
    let set_srid = Catalog::declared().scalars.into_iter().find(|function| function.name() == "st_setsrid");
    let columns = schema.fields().iter().map(|field| match noted(field.name()).zip(set_srid.as_ref()) {
        Some((srid, set_srid)) => set_srid.call(vec![ident(field.name()), lit(srid)]).alias(field.name()),
        None => ident(field.name()),
    });
    Ok(Arc::new(ViewTable::new(scan_of(path, table)?.project(columns)?.build()?, None)))
}
