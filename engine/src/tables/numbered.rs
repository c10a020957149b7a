//! A scan whose rows say where they lie, so that `DELETE` and `UPDATE` can find them again.

use std::sync::{Arc, Mutex};

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::functions::core::file_row_index;
use datafusion::physical_expr::ScalarFunctionExpr;
use datafusion::physical_expr::projection::{ProjectionExpr, ProjectionExprs};
use datafusion::physical_plan::PlanProperties;
use wakeline_planner::exec::{Exec, PhysicalOperator, Plan, streaming_from};

use crate::io::lock;

/// The column that holds the [key](super::data_file::DataFile::key) of a row's file.
pub(super) const FILE: &str = "_wl_file";
/// The column that holds a row's place in its file, from 0.
pub(super) const ROW: &str = "_wl_row";

/// The columns [`FILE`] and [`ROW`].
pub(super) fn address_fields() -> [Field; 2] {
    [Field::new(FILE, DataType::UInt64, true), Field::new(ROW, DataType::Int64, true)]
}

/// Adds [`ROW`] to the Parquet scan below it.
///
/// The scan can number its rows itself, but loses that column on the way to an executor. So the plain scan travels,
/// and this node runs a numbering copy of it.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(super) struct NumberRows;

impl PhysicalOperator for NumberRows {
    const NAME: &'static str = "NumberRowsExec";
    /// All partitions run the same copy, since they share its queue of files.
    type Shared = Mutex<Option<Plan>>;

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        let [_, row] = address_fields();
        let fields: Vec<_> = inputs[0].schema().fields().iter().cloned().chain([row.into()]).collect();
        Ok(streaming_from(&inputs[0], Arc::new(Schema::new(fields))))
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let mut shared = lock(&node.shared);
        let copy = shared.take().map_or_else(|| numbering(&node.inputs[0]), Ok)?;
        shared.insert(copy).execute(partition, task)
    }

    /// Without the number of rows, a join with a short list might hold the table in memory, and not the list.
    fn keeps_every_row(&self) -> Option<bool> {
        Some(true)
    }

    fn wants_more_partitions(_: &Exec<Self>) -> bool {
        false
    }
}

fn numbering(input: &Plan) -> Result<Plan> {
    let not_a_scan = || internal_datafusion_err!("cannot number the rows of {}", input.name());
    let (scan, schema) = (input.downcast_ref::<DataSourceExec>().ok_or_else(not_a_scan)?, input.schema());
    let kept = ProjectionExprs::from_indices(&Vec::from_iter(0..schema.fields().len()), &schema);
    let number = ScalarFunctionExpr::try_new(file_row_index(), Vec::new(), &schema, Arc::default())?;
    let columns: ProjectionExprs = kept.iter().cloned().chain([ProjectionExpr::new(Arc::new(number), ROW)]).collect();
    let source = scan.data_source().try_swapping_with_projection(&columns)?;
    Ok(Arc::new(DataSourceExec::new(source.ok_or_else(not_a_scan)?)))
}
