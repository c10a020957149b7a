//! Makes the files of a `COPY` or `INSERT` appear whole or not at all.
//!
//! When its input fails, DataFusion's writer closes its file as if the input had ended, and only then reports the error.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::datasource::listing::ListingTable;
use datafusion::datasource::sink::{DataSink, DataSinkExec};
use datafusion::datasource::source_as_provider;
use datafusion::execution::TaskContext;
use datafusion::execution::object_store::ObjectStoreRegistry;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, SendableRecordBatchStream};
use object_store::ObjectStore;
use url::Url;
use wakeline_planner::exec::Plan;

use super::staged::Staging;

/// The `physical` plan of `logical`, with any files that it writes held back until all are complete.
pub(crate) fn write_whole_files(logical: &LogicalPlan, physical: Plan) -> Result<Plan> {
    let writes_files = logical.exists(|plan| {
        Ok(match plan {
            LogicalPlan::Copy(_) => true,
            LogicalPlan::Dml(insert) => {
                source_as_provider(&insert.target).is_ok_and(|table| table.is::<ListingTable>())
            }
            _ => false,
        })
    })?;
    if !writes_files {
        return Ok(physical);
    }
    let wrap = |node: Plan| {
        let Some(writer) = node.downcast_ref::<DataSinkExec>() else { return Ok(Transformed::no(node)) };
        let sink = Arc::new(WholeFiles(writer.clone()));
        Ok(Transformed::yes(
            Arc::new(DataSinkExec::new(Arc::clone(writer.input()), sink, writer.sort_order().clone())) as _
        ))
    };
    physical.transform_up(wrap).data()
}

/// The sink of this node, writing to staged stores.
#[derive(Debug)]
struct WholeFiles(DataSinkExec);

impl DisplayAs for WholeFiles {
    fn fmt_as(&self, format: DisplayFormatType, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.sink().fmt_as(format, formatter)
    }
}

#[async_trait]
impl DataSink for WholeFiles {
    fn schema(&self) -> &SchemaRef {
        self.0.sink().schema()
    }

    fn metrics(&self) -> Option<MetricsSet> {
        self.0.sink().metrics()
    }

    async fn write_all(&self, batches: SendableRecordBatchStream, task: &Arc<TaskContext>) -> Result<u64> {
        let staging = Arc::new(Staging::default());
        let mut runtime = task.runtime_env().as_ref().clone();
        runtime.object_store_registry =
            Arc::new(StagedStores { stores: runtime.object_store_registry, staging: Arc::clone(&staging) });
        let staged_task = Arc::new(TaskContext::new(
            task.task_id(),
            task.session_id(),
            task.session_config().clone(),
            task.scalar_functions().clone(),
            task.higher_order_functions().clone(),
            task.aggregate_functions().clone(),
            task.window_functions().clone(),
            Arc::new(runtime),
        ));
        let written = async {
            let rows = self.0.sink().write_all(batches, &staged_task).await?;
            staging.publish().await?;
            Ok(rows)
        }
        .await;
        staging.discard().await;
        written
    }
}

#[derive(Debug)]
struct StagedStores {
    stores: Arc<dyn ObjectStoreRegistry>,
    staging: Arc<Staging>,
}

impl ObjectStoreRegistry for StagedStores {
    fn register_store(&self, url: &Url, store: Arc<dyn ObjectStore>) -> Option<Arc<dyn ObjectStore>> {
        self.stores.register_store(url, store)
    }

    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        Ok(self.staging.over(self.stores.get_store(url)?))
    }
}
