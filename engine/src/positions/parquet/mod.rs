//! Positions from Parquet: DataFusion's own scan, then a node that makes its columns standard.

mod convert;
mod exec;
mod points;
mod pruning;

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::stats::Precision;
use datafusion::common::{DFSchema, Result, Statistics};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder, ParquetSource};
use datafusion::logical_expr::Expr;
use datafusion::physical_plan::{ExecutionPlan, collect};

pub(super) use exec::StandardizeCodec;

use super::layout::{Column, LAT, LON, Mapping, Role, TIME};
use super::options::ReadOptions;
use super::time::{self, Spelling, TimeReader};
use super::values::range_refusal;
use crate::files::File;
use crate::report::Report;
use convert::Conversion;
use exec::StandardizeExec;

/// Rows read at planning time, when the footer leaves the times or the coordinates in doubt.
const SAMPLE_ROWS: usize = 4096;

/// What a Parquet file says of itself.
#[derive(Debug)]
pub(super) struct Footer {
    file: File,
    schema: SchemaRef,
    statistics: Statistics,
    geometry: Result<Option<usize>, &'static str>,
}

impl Footer {
    pub async fn read(file: File, session: &dyn Session) -> Result<Self> {
        let damaged = |error| {
            file.unreadable(format_args!("the Parquet file is cut off or damaged ({error}). Download or copy it again"))
        };
        let format = format(session).with_skip_metadata(false);
        let schema =
            format.infer_schema(session, &file.store, std::slice::from_ref(&file.meta)).await.map_err(damaged)?;
        let geometry = points::geometry_column(&schema);
        // Each file's own notes would keep it from sharing a scan with the others.
        let fields = schema.fields().iter().map(|field| Field::clone(field).with_metadata(Default::default()));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let statistics =
            format.infer_stats(session, &file.store, Arc::clone(&schema), &file.meta).await.map_err(damaged)?;
        Ok(Self { file, schema, statistics, geometry })
    }

    /// What files must share to be read by one scan.
    pub fn likeness(&self) -> (String, SchemaRef) {
        (self.file.store_url.to_string(), Arc::clone(&self.schema))
    }

    /// Whether the statistics show that a coordinate stays within `limit`, or at its "not available" value.
    fn is_within(&self, column: &Column, limit: f64) -> bool {
        let statistics = &self.statistics.column_statistics[column.source_index];
        [&statistics.min_value, &statistics.max_value].into_iter().all(|bound| {
            let bound = bound.get_value().and_then(|bound| bound.to_string().parse::<f64>().ok());
            bound.is_some_and(|bound| bound.abs() <= limit || bound == limit + 1.0)
        })
    }

    /// The first values of a column, as `convert` makes them.
    async fn sample(
        &self,
        session: &dyn Session,
        column: &Column,
        convert: impl Fn(&ArrayRef) -> Result<ArrayRef>,
    ) -> Result<Vec<ArrayRef>> {
        let scan =
            raw_scan(std::slice::from_ref(self), session, vec![column.source_index], None, Some(SAMPLE_ROWS)).await?;
        let batches = collect(scan, session.task_ctx()).await.map_err(|error| self.file.unreadable(error))?;
        let converted = batches.iter().map(|batch| convert(batch.column(0)));
        converted.collect::<Result<_>>().map_err(|error| self.file.unreadable(error.message()))
    }

    async fn sample_coordinates(&self, session: &dyn Session, column: &Column) -> Result<Vec<f64>> {
        let arrays = self.sample(session, column, |stored| points::coordinates(stored, column.role)).await?;
        let values = arrays.iter().flat_map(|array| array.as_primitive::<Float64Type>());
        Ok(values.map(|value| value.unwrap_or(f64::NAN)).collect())
    }

    /// The meaning of its columns. Without `lon` and `lat`, its points stand for both.
    fn mapping(&self, options: &ReadOptions) -> Result<Mapping> {
        let mut header: Vec<String> = self.schema.fields().iter().map(|field| field.name().clone()).collect();
        let miss = match Mapping::of(&header, None, options) {
            Ok(mapping) => return Ok(mapping),
            Err(miss) => self.file.unreadable(miss.message),
        };
        let Some(place) = self.geometry.map_err(|why| self.file.unreadable(why))? else { return Err(miss) };
        let name = std::mem::replace(&mut header[place], "lon".into());
        header.push("lat".into());
        let mut mapping = Mapping::of(&header, None, options).map_err(|_| miss)?;
        for column in
            mapping.columns.iter_mut().filter(|column| [place, header.len() - 1].contains(&column.source_index))
        {
            (column.source_index, column.source_name) = (place, name.clone());
        }
        Ok(mapping)
    }
}

/// Parquet files with one schema, in one store.
#[derive(Debug)]
pub(super) struct ParquetFiles {
    footers: Vec<Footer>,
    layout: &'static str,
    conversion: Conversion,
}

impl ParquetFiles {
    pub async fn new(footers: Vec<Footer>, options: &ReadOptions, session: &dyn Session) -> Result<Self> {
        let first = &footers[0];
        let Mapping { layout, is_ais, mut columns } = first.mapping(options)?;
        // A column keeps its own type, unless the user gave it one.
        for column in &mut columns {
            column.kind = match column.role {
                Role::Id => options.id_kind,
                Role::Other => options.kinds.iter().find(|(name, _)| *name == column.name).map(|(_, kind)| *kind),
                _ => column.kind,
            };
        }
        for footer in footers
            .iter()
            .filter(|footer| !footer.is_within(&columns[LON], 180.0) || !footer.is_within(&columns[LAT], 90.0))
        {
            let lon = footer.sample_coordinates(session, &columns[LON]).await?;
            let lat = footer.sample_coordinates(session, &columns[LAT]).await?;
            if let Some(why) = range_refusal(lon.into_iter().zip(lat), is_ais) {
                return Err(footer.file.unreadable(why));
            }
        }
        let spelling = match options.time_spelling.clone() {
            Some(spelling) => spelling,
            None if first.schema.field(columns[TIME].source_index).data_type().is_temporal() => {
                Spelling::Calendar(None)
            }
            None => {
                let sample = first.sample(session, &columns[TIME], |stored| Ok(cast(stored, &DataType::Utf8)?)).await?;
                let texts = || sample.iter().flat_map(|array| array.as_string::<i32>()).flatten().map(str::as_bytes);
                match Spelling::of(texts()).map_err(|why| first.file.unreadable(why))? {
                    Spelling::Calendar(_) => Spelling::Calendar(time::majority_order(texts()).or(layout.usual_order())),
                    spelling => spelling,
                }
            }
        };
        let name =
            if footers.len() == 1 { first.file.name() } else { format!("{} or a file like it", first.file.name()) };
        let times = TimeReader { spelling, zone: options.zone };
        let skips_malformed = options.skips_malformed.unwrap_or(false);
        Ok(Self {
            footers,
            layout: layout.name,
            conversion: Conversion { name, columns, is_ais, times, skips_malformed },
        })
    }

    pub fn columns(&self) -> &[Column] {
        &self.conversion.columns
    }

    pub fn layout_and_time_format(&self) -> (String, String) {
        let stored = self.footers[0].schema.field(self.columns()[TIME].source_index).data_type();
        (
            self.layout.into(),
            if stored.is_temporal() { stored.to_string() } else { self.conversion.times.describe(None) },
        )
    }

    pub fn fields(&self) -> Vec<Field> {
        self.columns()
            .iter()
            .map(|column| convert::field(column, self.footers[0].schema.field(column.source_index)))
            .collect()
    }

    /// A scan of the named columns, each of which these files have. It skips what cannot pass `filters`.
    pub async fn scan(
        &self,
        session: &dyn Session,
        wanted: &[&str],
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let schema = &self.footers[0].schema;
        let conversion = self.conversion.narrowed(wanted, schema);
        let places = conversion.stored_places();
        let predicate = pruning::on_source_columns(filters, &self.conversion, schema);
        let limit = limit.filter(|_| !conversion.skips_malformed);
        let scan = raw_scan(&self.footers, session, places, predicate, limit).await?;
        let exec = StandardizeExec::new(scan, conversion, wanted.iter().map(ToString::to_string).collect())?;
        let total = total_rows(&self.footers).get_value().copied().unwrap_or(0) as u64;
        Report::watch(session.config(), &exec.tally.metrics, Some((exec.tally.progress.clone(), total)));
        Ok(Arc::new(exec))
    }
}

fn format(session: &dyn Session) -> ParquetFormat {
    ParquetFormat::default().with_options(session.default_table_options().parquet)
}

fn total_rows(footers: &[Footer]) -> Precision<usize> {
    footers.iter().fold(Precision::Exact(0), |rows, footer| rows.add(&footer.statistics.num_rows))
}

async fn raw_scan(
    footers: &[Footer],
    session: &dyn Session,
    places: Vec<usize>,
    predicate: Option<Expr>,
    limit: Option<usize>,
) -> Result<Arc<dyn ExecutionPlan>> {
    let schema = &footers[0].schema;
    let mut source = ParquetSource::new(schema);
    if let Some(predicate) = predicate {
        source =
            source.with_predicate(session.create_physical_expr(predicate, &DFSchema::try_from(Arc::clone(schema))?)?);
    }
    let files = footers.iter().map(|footer| PartitionedFile::new_from_meta(footer.file.meta.clone()));
    let groups = FileGroup::new(files.collect()).split_files(session.config().target_partitions());
    let config = FileScanConfigBuilder::new(footers[0].file.store_url.clone(), Arc::new(source))
        .with_file_groups(groups)
        .with_statistics(Statistics::new_unknown(schema).with_num_rows(total_rows(footers)))
        .with_projection_indices(Some(places))?
        .with_limit(limit);
    format(session).create_physical_plan(session, config.build()).await
}
