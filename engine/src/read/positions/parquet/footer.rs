//! What planning learns of stored columns, and how they are scanned.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::{Field, Float64Type, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{DFSchema, DataFusionError, Result, Statistics};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, ParquetSource};
use datafusion::logical_expr::Expr;
use datafusion::physical_plan::collect;
use wakeline_planner::exec::Plan;

use super::points;
use crate::formats::parquet;
use crate::io::{File, Folder, unreadable};
use crate::read::positions::options::ReadOptions;
use crate::tables;
use crate::values::layout::{Column, Mapping};

/// Rows read at planning time, when the footer leaves the times or the coordinates in doubt.
const SAMPLE_ROWS: usize = 4096;

#[derive(Debug, Clone)]
enum Origin {
    File(File),
    Table(String, Arc<dyn TableProvider>),
}

/// What a Parquet file, or a stored table of them, says of itself.
#[derive(Debug, Clone)]
pub(in crate::read::positions) struct Footer {
    origin: Origin,
    pub(super) schema: SchemaRef,
    statistics: Statistics,
    geometry: Result<Option<usize>, &'static str>,
}

impl Footer {
    pub async fn read(file: File, session: &dyn Session) -> Result<Self> {
        let damaged = |error| file.unreadable(parquet::damaged(error));
        let format = parquet::reader(session).with_skip_metadata(false);
        let schema =
            format.infer_schema(session, &file.store, std::slice::from_ref(&file.meta)).await.map_err(damaged)?;
        let geometry = points::geometry_column(&schema);
        // Files share a scan only if their schemas are equal, and metadata differs from file to file, so it is dropped.
        let fields = schema.fields().iter().map(|field| Field::clone(field).with_metadata(Default::default()));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let statistics =
            format.infer_stats(session, &file.store, Arc::clone(&schema), &file.meta).await.map_err(damaged)?;
        Ok(Self { origin: Origin::File(file), schema, statistics, geometry })
    }

    pub async fn of_table(folder: Folder) -> Result<Self> {
        let (name, table) = (folder.name(), tables::open(folder).await?);
        let schema = table.schema();
        let statistics = table.statistics().unwrap_or_else(|| Statistics::new_unknown(&schema));
        Ok(Self { origin: Origin::Table(name, table), geometry: points::geometry_column(&schema), schema, statistics })
    }

    pub fn name(&self) -> String {
        match &self.origin {
            Origin::File(file) => file.name(),
            Origin::Table(name, _) => name.clone(),
        }
    }

    pub(super) fn unreadable(&self, cause: impl std::fmt::Display) -> DataFusionError {
        unreadable(&self.name(), cause)
    }

    fn file(&self) -> Option<&File> {
        if let Origin::File(file) = &self.origin { Some(file) } else { None }
    }

    /// What files must share to be read by one scan.
    pub fn likeness(&self) -> (Option<String>, SchemaRef) {
        (self.file().map(|file| file.store_url.to_string()), Arc::clone(&self.schema))
    }

    /// Whether the statistics show that a coordinate stays within `limit`, or at its "not available" value.
    pub(super) fn is_within(&self, column: &Column, limit: f64) -> bool {
        let statistics = &self.statistics.column_statistics[column.source_index];
        [&statistics.min_value, &statistics.max_value].into_iter().all(|bound| {
            let bound = bound.get_value().and_then(|bound| bound.to_string().parse::<f64>().ok());
            bound.is_some_and(|bound| bound.abs() <= limit || bound == limit + 1.0)
        })
    }

    /// The first values of a column, as `convert` makes them.
    pub(super) async fn sample(
        &self,
        session: &dyn Session,
        column: &Column,
        convert: impl Fn(&ArrayRef) -> Result<ArrayRef>,
    ) -> Result<Vec<ArrayRef>> {
        let scan =
            raw_scan(std::slice::from_ref(self), session, vec![column.source_index], None, Some(SAMPLE_ROWS)).await?;
        let batches = collect(scan, session.task_ctx()).await.map_err(|error| self.unreadable(error))?;
        let converted = batches.iter().map(|batch| convert(batch.column(0)));
        converted.collect::<Result<_>>().map_err(|error| self.unreadable(error.message()))
    }

    pub(super) async fn sample_coordinates(&self, session: &dyn Session, column: &Column) -> Result<Vec<f64>> {
        let arrays = self.sample(session, column, |stored| points::coordinates(stored, column.role)).await?;
        let values = arrays.iter().flat_map(|array| array.as_primitive::<Float64Type>());
        Ok(values.map(|value| value.unwrap_or(f64::NAN)).collect())
    }

    /// The meaning of its columns. Without `lon` and `lat`, its points stand for both.
    pub(super) fn mapping(&self, options: &ReadOptions) -> Result<Mapping> {
        let mut header: Vec<String> = self.schema.fields().iter().map(|field| field.name().clone()).collect();
        let miss = match Mapping::of(&header, None, &options.columns) {
            Ok(mapping) => return Ok(mapping),
            Err(miss) => self.unreadable(miss.message),
        };
        let Some(place) = self.geometry.map_err(|why| self.unreadable(why))? else { return Err(miss) };
        let name = std::mem::replace(&mut header[place], "lon".into());
        header.push("lat".into());
        let mut mapping = Mapping::of(&header, None, &options.columns).map_err(|_| miss)?;
        for column in
            mapping.columns.iter_mut().filter(|column| [place, header.len() - 1].contains(&column.source_index))
        {
            (column.source_index, column.source_name) = (place, name.clone());
        }
        Ok(mapping)
    }
}

pub(super) fn total_rows(footers: &[Footer]) -> Precision<usize> {
    footers.iter().fold(Precision::Exact(0), |rows, footer| rows.add(&footer.statistics.num_rows))
}

/// A scan of the columns at `places`, in files that are alike or in one table.
pub(super) async fn raw_scan(
    footers: &[Footer],
    session: &dyn Session,
    places: Vec<usize>,
    predicate: Option<Expr>,
    limit: Option<usize>,
) -> Result<Plan> {
    let store_url = match &footers[0].origin {
        Origin::File(file) => file.store_url.clone(),
        Origin::Table(_, table) => return table.scan(session, Some(&places), predicate.as_slice(), limit).await,
    };
    let schema = &footers[0].schema;
    let mut source = ParquetSource::new(schema);
    if let Some(predicate) = predicate {
        source =
            source.with_predicate(session.create_physical_expr(predicate, &DFSchema::try_from(Arc::clone(schema))?)?);
    }
    let files = footers.iter().filter_map(Footer::file).map(|file| PartitionedFile::new_from_meta(file.meta.clone()));
    let groups = FileGroup::new(files.collect()).split_files(session.config().target_partitions());
    let config = FileScanConfigBuilder::new(store_url, Arc::new(source))
        .with_file_groups(groups)
        .with_statistics(Statistics::new_unknown(schema).with_num_rows(total_rows(footers)))
        .with_projection_indices(Some(places))?
        .with_limit(limit);
    parquet::reader(session).create_physical_plan(session, config.build()).await
}
