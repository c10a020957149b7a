//! Positions from Parquet: DataFusion's own scan, then a node that makes its columns standard.

mod convert;
mod exec;
mod pruning;

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, SchemaRef};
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
}

impl Footer {
    pub async fn read(file: File, session: &dyn Session) -> Result<Self> {
        let damaged = |error| {
            file.unreadable(format_args!("the Parquet file is cut off or damaged ({error}). Download or copy it again"))
        };
        let format = format(session);
        let schema =
            format.infer_schema(session, &file.store, std::slice::from_ref(&file.meta)).await.map_err(damaged)?;
        let statistics =
            format.infer_stats(session, &file.store, Arc::clone(&schema), &file.meta).await.map_err(damaged)?;
        Ok(Self { file, schema, statistics })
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

    /// The first values of some columns, as doubles or text.
    async fn sample(
        &self,
        session: &dyn Session,
        places: Vec<usize>,
        as_type: &DataType,
    ) -> Result<Vec<Vec<ArrayRef>>> {
        let scan = raw_scan(std::slice::from_ref(self), session, places, None, Some(SAMPLE_ROWS)).await?;
        let batches = collect(scan, session.task_ctx()).await.map_err(|error| self.file.unreadable(error))?;
        let cast = |column: &ArrayRef| {
            datafusion::arrow::compute::cast(column, as_type).map_err(|error| self.file.unreadable(error))
        };
        batches.iter().map(|batch| batch.columns().iter().map(cast).collect()).collect()
    }
}

/// Parquet files with one schema, in one store.
#[derive(Debug)]
pub(super) struct ParquetFiles {
    footers: Vec<Footer>,
    conversion: Conversion,
}

impl ParquetFiles {
    pub async fn new(footers: Vec<Footer>, options: &ReadOptions, session: &dyn Session) -> Result<Self> {
        let first = &footers[0];
        let header: Vec<String> = first.schema.fields().iter().map(|field| field.name().clone()).collect();
        let Mapping { layout, is_ais, mut columns } =
            Mapping::of(&header, options).map_err(|miss| first.file.unreadable(miss.message))?;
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
            let sample = footer
                .sample(session, vec![columns[LON].source_index, columns[LAT].source_index], &DataType::Float64)
                .await?;
            let pairs = sample.iter().flat_map(|batch| {
                batch[0].as_primitive::<Float64Type>().iter().zip(batch[1].as_primitive::<Float64Type>())
            });
            if let Some(why) = range_refusal(pairs.filter_map(|(lon, lat)| lon.zip(lat)), is_ais) {
                return Err(footer.file.unreadable(why));
            }
        }
        let spelling = match options.time_spelling.clone() {
            Some(spelling) => spelling,
            None if first.schema.field(columns[TIME].source_index).data_type().is_temporal() => {
                Spelling::Calendar(None)
            }
            None => {
                let sample = first.sample(session, vec![columns[TIME].source_index], &DataType::Utf8).await?;
                let texts = || sample.iter().flat_map(|batch| batch[0].as_string::<i32>()).flatten().map(str::as_bytes);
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
        Ok(Self { footers, conversion: Conversion { name, columns, is_ais, times, skips_malformed } })
    }

    pub fn columns(&self) -> &[Column] {
        &self.conversion.columns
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
        let places = conversion.columns.iter().map(|column| column.source_index).collect();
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
