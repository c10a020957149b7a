//! The text scan as a DataFusion file source. Ballista gives each task its own files only if the scan is one.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics, internal_datafusion_err};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{
    FileGroup, FileOpenFuture, FileOpener, FileScanConfig, FileScanConfigBuilder, FileSource,
};
use datafusion::datasource::source::DataSourceExec;
use datafusion::datasource::table_schema::TableSchema;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::physical_plan::PhysicalExpr;
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::ObjectStore;
use wakeline_planner::exec::Plan;

use super::decode::Decoder;
use super::spec::TextSpec;
use crate::io::report::Tally;
use crate::io::{Document, File, Packing, blocking};
use crate::values::column_type::ColumnType;

/// Batches decoded in one visit to a blocking thread, which spreads the cost of the hand-over.
const BATCHES_A_VISIT: usize = 4;

/// A scan of some columns of text files that share a spec.
#[derive(Clone)]
pub(super) struct TextSource {
    pub spec: Arc<TextSpec>,
    /// The places in the spec of the columns that it returns.
    pub outputs: Vec<usize>,
    pub batch_size: usize,
    pub tally: Arc<Tally>,
    store_url: ObjectStoreUrl,
    schema: TableSchema,
}

impl TextSource {
    pub fn new(spec: TextSpec, outputs: Vec<usize>, store_url: ObjectStoreUrl) -> Self {
        let columns = outputs.iter().map(|place| &spec.columns[*place]);
        let fields =
            columns.map(|column| Field::new(&column.name, column.kind.unwrap_or(ColumnType::Text).data_type(), true));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>())).into();
        Self { spec: Arc::new(spec), outputs, batch_size: 1, tally: Tally::new("bytes_read"), store_url, schema }
    }

    pub fn schema(&self) -> SchemaRef {
        Arc::clone(self.schema.table_schema())
    }

    pub fn into_scan(self, groups: Vec<FileGroup>, limit: Option<usize>, estimated_rows: Option<usize>) -> Plan {
        let mut statistics = Statistics::new_unknown(&self.schema());
        if let Some(rows) = estimated_rows {
            statistics.num_rows = Precision::Inexact(rows);
            statistics.total_byte_size = Precision::Inexact(rows * self.outputs.len() * size_of::<f64>());
        }
        let config = FileScanConfigBuilder::new(self.store_url.clone(), Arc::new(self));
        DataSourceExec::from_data_source(
            config.with_file_groups(groups).with_limit(limit).with_statistics(statistics).build(),
        )
    }
}

impl FileSource for TextSource {
    fn create_file_opener(
        &self,
        store: Arc<dyn ObjectStore>,
        _: &FileScanConfig,
        _: usize,
    ) -> Result<Arc<dyn FileOpener>> {
        Ok(Arc::new(Opener { source: self.clone(), store }))
    }

    fn table_schema(&self) -> &TableSchema {
        &self.schema
    }

    fn with_batch_size(&self, batch_size: usize) -> Arc<dyn FileSource> {
        Arc::new(Self { batch_size, ..self.clone() })
    }

    fn metrics(&self) -> &ExecutionPlanMetricsSet {
        &self.tally.metrics
    }

    fn file_type(&self) -> &str {
        "positions"
    }

    /// The files are shared out already, by what each one allows.
    fn supports_repartitioning(&self) -> bool {
        false
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}

struct Opener {
    source: TextSource,
    store: Arc<dyn ObjectStore>,
}

impl FileOpener for Opener {
    fn open(&self, piece: PartitionedFile) -> Result<FileOpenFuture> {
        let packing = packing(&piece)?.clone();
        let range = piece.range.as_ref().map(|range| range.start as u64..range.end as u64);
        let file = File {
            store_url: self.source.store_url.clone(),
            store: Arc::clone(&self.store),
            meta: piece.object_meta,
            found_as: None,
        };
        let source = self.source.clone();
        Ok(Box::pin(async move {
            let decoder = blocking(move || Decoder::open(source, Document { file, packing }, range)).await?;
            let visits = stream::try_unfold(decoder, |decoder| blocking(move || visit(decoder)));
            Ok(visits.map_ok(|batches| stream::iter(batches).map(Ok)).try_flatten().boxed())
        }))
    }
}

pub(super) fn packing(piece: &PartitionedFile) -> Result<&Packing> {
    piece.extension().ok_or_else(|| internal_datafusion_err!("{} lost its packing", piece.path()))
}

fn visit(mut decoder: Decoder) -> Result<Option<(Vec<RecordBatch>, Decoder)>> {
    let batches =
        std::iter::from_fn(|| decoder.next_batch().transpose()).take(BATCHES_A_VISIT).collect::<Result<Vec<_>>>()?;
    Ok((!batches.is_empty()).then_some((batches, decoder)))
}
