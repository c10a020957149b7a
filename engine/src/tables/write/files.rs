//! Cuts ordered rows into Parquet files. They have new names, and nothing shows them until they are committed.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use chrono::Utc;
use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use datafusion::arrow::compute::{cast, partition};
use datafusion::arrow::datatypes::{DataType, Field, Float32Type, Float64Type, Schema, SchemaRef};
use datafusion::common::{DataFusionError, Result, exec_datafusion_err, plan_err};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::parquet::arrow::AsyncArrowWriter;
use datafusion::parquet::arrow::arrow_writer::ArrowWriterOptions;
use datafusion::parquet::basic::{Compression, ZstdLevel};
use datafusion::parquet::file::properties::WriterProperties;
use deltalake_core::kernel::Add;
use object_store::buffered::BufWriter;
use object_store::path::{Path, PathPart};
use serde::{Deserialize, Serialize};
use wakeline_planner::codec::{from_bytes, to_bytes};

use crate::io::{Folder, blocking};
use crate::tables::commit::{WriteId, discard, sync};
use crate::tables::data_file::DataFile;
use crate::tables::layout::Layout;
use crate::tables::statistics;

/// A file ends once it is this large.
pub(in crate::tables) const FILE_BYTES: usize = 128 << 20;
/// Row groups and pages are what a filter skips, so they are small.
const ROW_GROUP_ROWS: usize = 65_536;
const ROW_GROUP_BYTES: usize = 16 << 20;
const PAGE_ROWS: usize = 8192;
const LONGEST_BOUND: usize = 256;
const UPLOADS_IN_FLIGHT: usize = 2;

type PartitionValues = HashMap<String, Option<String>>;

/// Where files go, and what they hold. This is all that an executor is told.
#[derive(Debug, Serialize, Deserialize)]
pub(in crate::tables) struct Target {
    write: WriteId,
    store_url: String,
    path: String,
    pub layout: Layout,
    /// Whether one day's rows may be shared out among several writers.
    pub by_region: bool,
}

impl Target {
    pub fn new(folder: &Folder, write: WriteId, layout: &Layout, by_region: bool) -> Result<Self> {
        for name in &layout.partitioned_by {
            let kind = layout.stored.field_with_name(name)?.data_type();
            if !(kind.is_numeric() || kind.is_temporal() || matches!(kind, DataType::Utf8 | DataType::Boolean)) {
                return plan_err!(
                    "Wakeline cannot write to the table {}, whose partition column {name} is {kind}. Use the tool that made it",
                    folder.name()
                );
            }
        }
        let (store_url, path) = (folder.store_url.to_string(), folder.path.to_string());
        Ok(Self { write, store_url, path, layout: layout.clone(), by_region })
    }

    fn folder(&self, runtime: &RuntimeEnv) -> Result<Folder> {
        let store_url = ObjectStoreUrl::parse(&self.store_url)?;
        Ok(Folder { store: runtime.object_store(&store_url)?, store_url, path: Path::parse(&self.path)? })
    }
}

/// The columns in which written files are told of: one, of log entries.
pub(super) fn entries_schema() -> SchemaRef {
    Arc::new(Schema::new(vec![Field::new("file", DataType::Utf8, false)]))
}

pub(super) fn read_entries(batch: &RecordBatch, files: &mut Vec<DataFile>) -> Result<()> {
    for entry in batch.column(0).as_string::<i32>().iter().flatten() {
        files.push(DataFile::new(from_bytes(entry.as_bytes())?));
    }
    Ok(())
}

/// Writes one partition of a plan.
pub(super) struct FileWriter {
    target: Arc<Target>,
    folder: Folder,
    /// The columns that are in the files, and their places among the prepared ones.
    schema: SchemaRef,
    places: Vec<usize>,
    open: Option<OpenFile>,
    written: Vec<DataFile>,
    /// Every file that was begun, until their entries are handed on. One whose upload failed may exist all the same.
    begun: Vec<Path>,
}

struct OpenFile {
    /// Its path within the table.
    path: Path,
    partition_values: PartitionValues,
    columns_with_nan: BTreeSet<String>,
    writer: AsyncArrowWriter<BufWriter>,
}

impl FileWriter {
    pub fn new(target: Arc<Target>, runtime: &RuntimeEnv) -> Result<Self> {
        let Layout { stored, partitioned_by, .. } = &target.layout;
        let places = (0..stored.fields().len()).filter(|place| !partitioned_by.contains(stored.field(*place).name()));
        let places: Vec<usize> = places.collect();
        let schema = Arc::new(stored.project(&places)?);
        Ok(Self {
            folder: target.folder(runtime)?,
            target,
            schema,
            places,
            open: None,
            written: Vec::new(),
            begun: Vec::new(),
        })
    }

    pub async fn write(&mut self, rows: &RecordBatch) -> Result<()> {
        let names = self.target.layout.partitioned_by.clone();
        let keys: Vec<ArrayRef> = names.iter().map(|name| Arc::clone(&rows[name])).collect();
        let runs = if keys.is_empty() { Vec::from_iter(Some(0..rows.num_rows())) } else { partition(&keys)?.ranges() };
        for run in runs.into_iter().filter(|run| !run.is_empty()) {
            let mut values = PartitionValues::new();
            for (name, key) in names.iter().zip(&keys) {
                values.insert(name.clone(), partition_text(&key.slice(run.start, 1))?);
            }
            let is_done =
                |file: &OpenFile| file.partition_values != values || file.writer.bytes_written() >= FILE_BYTES;
            if self.open.as_ref().is_some_and(is_done) {
                self.close().await?;
            }
            let columns = self.places.iter().map(|place| rows.column(*place).slice(run.start, run.len())).collect();
            let rows = RecordBatch::try_new(Arc::clone(&self.schema), columns)?;
            let mut file = self.open.take().map_or_else(|| self.create(values), Ok)?;
            let with_nan = self.schema.fields().iter().zip(rows.columns()).filter(|(_, values)| has_nan(values));
            file.columns_with_nan.extend(with_nan.map(|(field, _)| field.name().clone()));
            let outcome = file.writer.write(&rows).await;
            self.open = Some(file);
            outcome.map_err(|error| self.unwritable(error))?;
        }
        Ok(())
    }

    /// The log entries of all its files, which are safe by then.
    pub async fn finish(&mut self) -> Result<RecordBatch> {
        self.close().await?;
        let entries = self.written.iter().map(|file| Ok(String::from_utf8_lossy(&to_bytes(&file.entry)?).into_owned()));
        let entries = StringArray::from(entries.collect::<Result<Vec<String>>>()?);
        self.begun.clear();
        Ok(RecordBatch::try_new(entries_schema(), vec![Arc::new(entries)])?)
    }

    pub async fn abandon(&mut self) {
        if let Some(file) = self.open.take() {
            let _ = file.writer.into_inner().abort().await;
        }
        discard(&self.folder, self.begun.clone()).await;
        self.begun.clear();
    }

    fn create(&mut self, partition_values: PartitionValues) -> Result<OpenFile> {
        let folders = self.target.layout.partitioned_by.iter().map(|name| {
            format!("{name}={}", partition_values[name].as_deref().unwrap_or("__HIVE_DEFAULT_PARTITION__"))
        });
        let path: Path = folders.chain([self.target.write.new_file_name()]).map(PathPart::from).collect();
        self.begun.push(self.location(&path));
        let bytes = BufWriter::new(Arc::clone(&self.folder.store), self.location(&path));
        // Arrow's own note of the types would only trouble other readers.
        let options = ArrowWriterOptions::new().with_properties(self.properties()).with_skip_arrow_metadata(true);
        let bytes = bytes.with_max_concurrency(UPLOADS_IN_FLIGHT);
        let writer = AsyncArrowWriter::try_new_with_options(bytes, Arc::clone(&self.schema), options)?;
        Ok(OpenFile { path, partition_values, columns_with_nan: BTreeSet::new(), writer })
    }

    fn properties(&self) -> WriterProperties {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::ZSTD(ZstdLevel::default()))
            .set_max_row_group_row_count(Some(ROW_GROUP_ROWS))
            .set_max_row_group_bytes(Some(ROW_GROUP_BYTES))
            .set_data_page_row_count_limit(PAGE_ROWS)
            .set_statistics_truncate_length(Some(LONGEST_BOUND))
            .set_dictionary_enabled(false);
        // Places and times seldom repeat, and reading one page would need the whole dictionary.
        let position = self.target.layout.position();
        for field in self.schema.fields() {
            let is_position = position.iter().flatten().any(|axis| axis.name() == field.name());
            if !is_position && !field.data_type().is_temporal() {
                properties = properties.set_column_dictionary_enabled(field.name().as_str().into(), true);
            }
        }
        properties.build()
    }

    async fn close(&mut self) -> Result<()> {
        let Some(OpenFile { path, partition_values, columns_with_nan, mut writer }) = self.open.take() else {
            return Ok(());
        };
        let footer = writer.finish().await.map_err(|error| self.unwritable(error))?;
        self.written.push(DataFile::new(Add {
            path: path.to_string(),
            partition_values,
            size: writer.bytes_written() as i64,
            modification_time: Utc::now().timestamp_millis(),
            stats: Some(statistics::of_written(&self.schema, &footer, &columns_with_nan)?.to_string()),
            ..Add::default()
        }));
        let Some(file) = self.folder.on_disk(&self.location(&path)) else { return Ok(()) };
        blocking(move || Ok(sync(&file))).await?.map_err(|error| self.unwritable(error))
    }

    fn location(&self, path: &Path) -> Path {
        self.folder.path.parts().chain(path.parts()).collect()
    }

    fn unwritable(&self, cause: impl std::fmt::Display) -> DataFusionError {
        exec_datafusion_err!("cannot write a file of the table {}, which is unchanged: {cause}", self.folder.name())
    }
}

/// When one task of a cluster fails, the others are dropped, perhaps after the client has taken back what it found.
impl Drop for FileWriter {
    fn drop(&mut self) {
        let Some(runtime) = tokio::runtime::Handle::try_current().ok().filter(|_| !self.begun.is_empty()) else {
            return;
        };
        let (folder, begun) = (self.folder.clone(), std::mem::take(&mut self.begun));
        runtime.spawn(async move { discard(&folder, begun).await });
    }
}

/// The first value, as Delta Lake writes that of a partition.
fn partition_text(values: &ArrayRef) -> Result<Option<String>> {
    let texts = cast(values, &DataType::Utf8)?;
    Ok(texts.as_string::<i32>().iter().next().flatten().map(|text| match values.data_type() {
        DataType::Timestamp(_, None) => text.replacen('T', " ", 1),
        _ => text.into(),
    }))
}

fn has_nan(values: &ArrayRef) -> bool {
    match values.data_type() {
        DataType::Float32 => values.as_primitive::<Float32Type>().iter().flatten().any(f32::is_nan),
        DataType::Float64 => values.as_primitive::<Float64Type>().iter().flatten().any(f64::is_nan),
        _ => false,
    }
}
