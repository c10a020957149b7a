//! `read_areas`: polygons from files.
//!
//! Each format's reader gives [`Record`]s, and [`record`] names and checks them. Areas are read while planning, so
//! that a join knows how few they are.

mod datacron;
mod delimited;
mod geojson;
mod geoparquet;
mod record;

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BinaryArray, RecordBatch, StringArray};
use datafusion::catalog::Session;
use datafusion::common::config::ConfigOptions;
use datafusion::common::{Result, TableReference};
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use datafusion::physical_plan::collect_partitioned;
use datafusion::physical_plan::metrics::Count;
use serde_json::Value;
use wakeline_planner::Parts;
use wakeline_planner::relation::{Arguments, Parameter, Spec, TableFunction, block_on};
use wakeline_udfs::types::wkb;

use crate::io::{Document, File, Files, Folder, Found, Signature, blocking, text, unreadable};
use crate::tables;
use record::Record;

/// Text is parsed whole. GeoParquet has no such limit.
const MOST_TEXT_MIB: u64 = 256;

/// A named polygon or multipolygon, valid and in degrees.
#[derive(Debug)]
pub(crate) struct Area {
    pub id: String,
    /// `None` where the file leaves it out.
    pub geometry: Option<geo::Geometry>,
}

/// The columns or properties that hold each area's parts, where they are not to be found by their names.
#[derive(Debug, Clone, Default)]
pub(crate) struct Names {
    id: Option<String>,
    geometry: Option<String>,
}

/// The areas in the files that `path` stands for, in their order.
pub(crate) async fn load(files: &Files, path: &str, names: &Names) -> Result<Vec<Area>> {
    let mut sources = Vec::new();
    match files.find(path).await? {
        Found::Table(folder) => sources.push((folder.name(), read_table(files, folder, names).await?)),
        Found::Files(found) => {
            for file in found {
                sources.extend(read(file, names).await?);
            }
        }
    }
    let mut areas = Vec::new();
    for (source, records) in sources {
        let named = record::to_areas(records, names.id.as_deref(), areas.len());
        areas.extend(named.map_err(|error| unreadable(&source, error))?);
    }
    Ok(areas)
}

async fn read_table(files: &Files, folder: Folder, names: &Names) -> Result<Vec<Record>> {
    let (name, table) = (folder.name(), tables::open(folder).await?);
    let session: Box<dyn Session> = Box::new(files.planning_state(&ConfigOptions::default()));
    let scan = table.scan(session.as_ref(), None, &[], None).await?;
    let batches = collect_partitioned(scan, session.task_ctx()).await?.into_iter().flatten().map(Ok);
    geoparquet::records(&table.schema(), &Value::Null, names.geometry.as_deref(), batches)
        .map_err(|error| unreadable(&name, error))
}

/// The records of a file, or of each member of an archive, beside its name.
async fn read(file: File, names: &Names) -> Result<Vec<(String, Vec<Record>)>> {
    let signature = Signature::of(&file.read(0..4).await?);
    if signature == Signature::Parquet {
        let records = geoparquet::read(file.read(0..file.meta.size).await?, names.geometry.as_deref());
        return Ok(vec![(file.name(), records.map_err(|error| file.unreadable(error))?)]);
    }
    let column = names.geometry.clone();
    blocking(move || {
        let documents = Document::all_in(file.clone(), signature).map_err(|error| file.unreadable(error))?;
        let read = |document: &Document| {
            let name = document.name();
            let text = document.open(Count::new()).and_then(|stream| text::read_whole(stream, MOST_TEXT_MIB));
            let text = text.map_err(|error| unreadable(&name, error))?;
            let records = parse(&text, column.as_deref()).map_err(|error| unreadable(&name, error))?;
            Ok((name, records))
        };
        documents.iter().map(read).collect::<Result<Vec<_>>>()
    })
    .await
}

/// Content decides the format, never the file's name.
fn parse(text: &str, geometry_column: Option<&str>) -> wakeline_kernels::Result<Vec<Record>> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if geojson::recognises(&text) {
        geojson::read(&text)
    } else if datacron::recognises(&text) {
        Ok(datacron::read(&text))
    } else {
        delimited::read(&text, geometry_column)
    }
}

pub(crate) fn register(parts: &mut Parts, files: &Files) {
    parts.table_functions.push(Arc::new(ReadAreas { files: files.clone() }));
}

#[derive(Debug)]
struct ReadAreas {
    files: Files,
}

impl TableFunction for ReadAreas {
    fn spec(&self) -> Spec {
        Spec {
            name: "read_areas",
            description: "The area_id and geometry of each polygon in GeoJSON, GeoParquet, CSV with WKT or datAcron lines.",
            example: "SELECT area_id, ST_Area(geometry) FROM read_areas('examples/data/new_york_waters.geojson')",
            arguments: vec![Parameter::new("path", "a file, folder, glob or URL")],
            options: vec![
                Parameter::new("id", "the column or property that names each area"),
                Parameter::new("geometry", "the column that holds the polygons"),
            ],
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let path = arguments.text("path")?.filter(|path| !path.is_empty());
        let path = path.ok_or_else(|| arguments.error("path", "is empty. Name a file, a folder or a glob"))?;
        let names = Names { id: arguments.text("id")?, geometry: arguments.text("geometry")? };
        let areas = block_on(load(&self.files, &path, &names))?;
        let ids: ArrayRef = Arc::new(StringArray::from_iter_values(areas.iter().map(|area| &area.id)));
        let geometries: BinaryArray =
            areas.iter().map(|area| area.geometry.as_ref().map(|geometry| wkb::write(geometry, 0))).collect();
        let columns = [("area_id", ids, false), ("geometry", Arc::new(geometries) as ArrayRef, true)];
        let batch = RecordBatch::try_from_iter_with_nullable(columns)?;
        let table = provider_as_source(Arc::new(MemTable::try_new(batch.schema(), vec![vec![batch]])?));
        LogicalPlanBuilder::scan(TableReference::bare(arguments.function()), table, None)?.build()
    }
}
