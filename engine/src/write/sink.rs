//! Streams a result through an encoder into one file. `storage` keeps that file from showing until it is whole.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::config::{ConfigFileType, TableOptions};
use datafusion::common::{Result, internal_err};
use datafusion::datasource::physical_plan::FileSinkConfig;
use datafusion::datasource::sink::DataSink;
use datafusion::execution::memory_pool::MemoryConsumer;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType};
use futures::{StreamExt, TryStreamExt, stream};
use object_store::buffered::BufWriter;
use tokio::io::AsyncWriteExt;

use super::file_type::FileType;
use super::geometry_column::GeometryColumn;
use super::text::{Csv, CsvFile, JsonArray, JsonLines};
use super::{Encoder, bulk, geojson, map, shapes, typed};
use crate::io::report::Tally;
use crate::values::options::CopyOptions;

/// How much is read ahead to learn which binary columns hold geometry.
const MOST_BYTES_AHEAD: usize = 32 << 20;
/// There is only one file to buffer, so smaller parts would save little memory.
const LEAST_BUFFER_BYTES: usize = 10 << 20;

#[derive(Debug)]
pub(super) struct Sink {
    kind: FileType,
    options: HashMap<String, String>,
    /// The session's settings, which the options of Parquet change.
    defaults: TableOptions,
    target: FileSinkConfig,
    tally: Arc<Tally>,
}

impl Sink {
    /// Fails, before any data is read, if the options or the result's columns do not suit the file.
    pub fn new(
        kind: FileType,
        options: HashMap<String, String>,
        target: FileSinkConfig,
        session: &dyn Session,
    ) -> Result<Self> {
        let defaults = session.default_table_options();
        let sink = Self { kind, options, defaults, target, tally: Tally::new("rows_left_out") };
        sink.encoder(&[])?;
        sink.tally.watch(None);
        Ok(sink)
    }

    /// The encoder for a result that starts with the `leading` rows.
    fn encoder(&self, leading: &[RecordBatch]) -> Result<Box<dyn Encoder>> {
        let (schema, tally) = (self.schema(), Arc::clone(&self.tally));
        let sources = shapes::sources(schema, leading);
        let geometries = || GeometryColumn::all(schema, &sources, leading);
        let mut given = CopyOptions::new(&self.options);
        let file_name = self.target.table_paths[0].prefix().filename().unwrap_or_default();
        let encoder: Box<dyn Encoder> = match self.kind {
            FileType::Csv => Box::new(CsvFile::new(Csv::given(&mut given)?, schema)?),
            FileType::Json => Box::new(JsonArray::default()),
            FileType::JsonLines => Box::new(JsonLines),
            FileType::GeoJson => Box::new(geojson::Features::new(schema, &sources, tally)?),
            FileType::Bulk => Box::new(bulk::Actions::new(&mut given, schema, sources, tally)?),
            FileType::Map => Box::new(map::Page::new(&mut given, file_name, schema, sources, tally)?),
            FileType::Arrow => Box::new(typed::GeoArrow::new(schema, geometries()?)?),
            FileType::Parquet => {
                let mut settings = self.defaults.clone();
                settings.set_config_format(ConfigFileType::PARQUET);
                settings.alter_with_string_hash_map(&self.options)?;
                return Ok(Box::new(typed::GeoParquet::new(&settings.parquet, schema, geometries()?)?));
            }
            FileType::Table => return internal_err!("a table is not one file"),
        };
        given.finish(self.kind.name()).map(|()| encoder)
    }
}

impl DisplayAs for Sink {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} to {}", self.target.file_extension, self.target.original_url)
    }
}

#[async_trait]
impl DataSink for Sink {
    fn schema(&self) -> &SchemaRef {
        self.target.output_schema()
    }

    async fn write_all(&self, mut batches: SendableRecordBatchStream, task: &Arc<TaskContext>) -> Result<u64> {
        let (mut leading, mut bytes_ahead) = (Vec::<RecordBatch>::new(), 0);
        let mut batches = (&mut batches).fuse();
        while bytes_ahead < MOST_BYTES_AHEAD
            && shapes::is_in_doubt(self.schema(), &leading)
            && let Some(batch) = batches.try_next().await?
        {
            bytes_ahead += batch.get_array_memory_size();
            leading.push(batch);
        }
        let mut encoder = self.encoder(&leading)?;
        let mut batches = stream::iter(leading).map(Ok).chain(batches);

        let store = task.runtime_env().object_store(&self.target.object_store_url)?;
        let capacity = task.session_config().options().execution.objectstore_writer_buffer_size.max(LEAST_BUFFER_BYTES);
        let mut file = BufWriter::with_capacity(store, self.target.table_paths[0].prefix().clone(), capacity);
        let memory = MemoryConsumer::new(format!("COPY TO {}", self.target.original_url)).register(task.memory_pool());
        let mut rows = 0;
        while let Some(batch) = batches.try_next().await? {
            rows += batch.num_rows();
            let bytes = encoder.write(&batch)?;
            memory.try_resize(encoder.held_bytes())?;
            file.put(bytes.into()).await?;
        }
        file.put(encoder.finish()?.into()).await?;
        file.shutdown().await?;
        Ok((rows - self.tally.progress.value()) as u64)
    }
}
