//! Our kinds of file as DataFusion formats that only write.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::{GetExt, Result, Statistics, plan_err};
use datafusion::datasource::file_format::arrow::ArrowFormat;
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::file_format::{FileFormat, FileFormatFactory};
use datafusion::datasource::physical_plan::{FileScanConfig, FileSinkConfig, FileSource};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::datasource::table_schema::TableSchema;
use datafusion::physical_expr::LexRequirement;
use object_store::{ObjectMeta, ObjectStore};
use wakeline_planner::exec::Plan;

use super::file_type::FileType;
use super::sink::Sink;
use crate::tables;

#[derive(Debug)]
pub(super) struct Factory(pub FileType);

impl GetExt for Factory {
    fn get_ext(&self) -> String {
        self.0.name().into()
    }
}

impl FileFormatFactory for Factory {
    fn create(&self, _: &dyn Session, options: &HashMap<String, String>) -> Result<Arc<dyn FileFormat>> {
        Ok(Arc::new(Format { kind: self.0, options: options.clone() }))
    }

    fn default(&self) -> Arc<dyn FileFormat> {
        Arc::new(Format { kind: self.0, options: HashMap::new() })
    }
}

#[derive(Debug)]
struct Format {
    kind: FileType,
    options: HashMap<String, String>,
}

impl Format {
    fn refuse_reading<T>(&self) -> Result<T> {
        plan_err!("{} is a format for COPY … TO. To read a file, write FROM 'path'", self.kind.name())
    }
}

#[async_trait]
impl FileFormat for Format {
    fn get_ext(&self) -> String {
        self.kind.name().into()
    }

    fn get_ext_with_compression(&self, _: &FileCompressionType) -> Result<String> {
        Ok(self.get_ext())
    }

    fn compression_type(&self) -> Option<FileCompressionType> {
        None
    }

    async fn infer_schema(&self, _: &dyn Session, _: &Arc<dyn ObjectStore>, _: &[ObjectMeta]) -> Result<SchemaRef> {
        self.refuse_reading()
    }

    async fn infer_stats(
        &self,
        _: &dyn Session,
        _: &Arc<dyn ObjectStore>,
        _: SchemaRef,
        _: &ObjectMeta,
    ) -> Result<Statistics> {
        self.refuse_reading()
    }

    async fn create_physical_plan(&self, _: &dyn Session, _: FileScanConfig) -> Result<Plan> {
        self.refuse_reading()
    }

    /// This method cannot fail, so it gives a source that is never used: planning the scan fails first.
    fn file_source(&self, schema: TableSchema) -> Arc<dyn FileSource> {
        ArrowFormat.file_source(schema)
    }

    async fn create_writer_physical_plan(
        &self,
        input: Plan,
        session: &dyn Session,
        target: FileSinkConfig,
        order: Option<LexRequirement>,
    ) -> Result<Plan> {
        if self.kind == FileType::Table {
            if !target.table_partition_cols.is_empty() {
                return plan_err!("a stored table is split by day already. Leave out PARTITIONED BY");
            }
            return tables::plan_copy(input, session, &target.original_url, &self.options).await;
        }
        if !target.table_partition_cols.is_empty() || target.table_paths[0].is_collection() {
            return plan_err!("this COPY to {} writes one file. Name a file, without PARTITIONED BY", self.kind.name());
        }
        let sink = Sink::new(self.kind, self.options.clone(), target, session)?;
        Ok(Arc::new(DataSinkExec::new(input, Arc::new(sink), order)))
    }
}
