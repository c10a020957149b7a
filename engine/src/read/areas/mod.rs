//! `read_areas`: polygons from files.
//!
//! Each format gives [`Feature`]s, and [`validate`] names and checks them. Areas are read while planning, so that a
//! join knows how few they are.

mod validate;

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BinaryArray, RecordBatch, StringArray};
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use datafusion::datasource::MemTable;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::collect_partitioned;
use wakeline_planner::Plugins;
use wakeline_planner::blocking::block_on;
use wakeline_planner::table_function::{Arguments, Parameter, Spec, TableFunction};
use wakeline_udfs::types::wkb;

use crate::formats::features::Feature;
use crate::formats::parquet::features::of_batches;
use crate::formats::{Input, detect};
use crate::io::plan::scan_of;
use crate::io::{Files, Folder, blocking, unreadable};
use crate::tables;

/// This much of a text shows its format.
const SAMPLE_BYTES: usize = 64 << 10;

/// A named polygon or multipolygon, valid and in degrees.
#[derive(Debug)]
pub(crate) struct Area {
    pub id: String,
    /// `None` where the file leaves it out.
    pub geometry: Option<geo::Geometry>,
}

/// The columns or properties that hold each area's id and geometry, where they are not to be found by their names.
#[derive(Debug, Clone, Default)]
pub(crate) struct AreaColumns {
    id: Option<String>,
    geometry: Option<String>,
}

/// The areas in the files that `path` stands for, in their order.
pub(crate) async fn load(files: &Files, path: &str, names: &AreaColumns) -> Result<Vec<Area>> {
    let (found, folders) = files.find_all(&[path.into()]).await?;
    let mut sources = Vec::new();
    for folder in folders {
        sources.push((folder.name(), read_table(files, folder, names).await?));
    }
    for file in found {
        for input in detect(file).await? {
            let (name, column) = (input.document.name(), names.geometry.clone());
            sources.push((name, blocking(move || read(&input, column.as_deref())).await?));
        }
    }
    let mut areas = Vec::new();
    for (source, features) in sources {
        let named = validate::to_areas(features, names.id.as_deref(), areas.len());
        areas.extend(named.map_err(|error| unreadable(&source, error))?);
    }
    Ok(areas)
}

fn read(input: &Input, column: Option<&str>) -> Result<Vec<Feature>> {
    let opened = input.open(SAMPLE_BYTES).map_err(|error| input.document.unreadable(error))?;
    let format = opened.format;
    format.features(opened, column).map_err(|error| input.document.unreadable(error))
}

async fn read_table(files: &Files, folder: Folder, names: &AreaColumns) -> Result<Vec<Feature>> {
    let (name, table) = (folder.name(), tables::open(folder).await?);
    let session: Box<dyn Session> = Box::new(files.planning_state(&ConfigOptions::default()));
    let scan = table.scan(session.as_ref(), None, &[], None).await?;
    let batches = collect_partitioned(scan, session.task_ctx()).await?.into_iter().flatten().map(Ok);
    of_batches(&table.schema(), names.geometry.as_deref(), batches).map_err(|error| unreadable(&name, error))
}

pub(crate) fn register(plugins: &mut Plugins, files: &Files) {
    plugins.table_functions.push(Arc::new(ReadAreas { files: files.clone() }));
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
        let names = AreaColumns { id: arguments.text("id")?, geometry: arguments.text("geometry")? };
        let areas = block_on(load(&self.files, &path, &names))?;
        let ids: ArrayRef = Arc::new(StringArray::from_iter_values(areas.iter().map(|area| &area.id)));
        let geometries: BinaryArray =
            areas.iter().map(|area| area.geometry.as_ref().map(|geometry| wkb::write(geometry, 0))).collect();
        let columns = [("area_id", ids, false), ("geometry", Arc::new(geometries) as ArrayRef, true)];
        let batch = RecordBatch::try_from_iter_with_nullable(columns)?;
        scan_of(arguments.function(), Arc::new(MemTable::try_new(batch.schema(), vec![vec![batch]])?))?.build()
    }
}
