//! Keeps a filter or a shuffle from putting together again the batches that a join or `unnest` cut by bytes.
//!
//! In DataFusion 55 both gather 8,192 rows before they give any, whatever their size and outside the memory limit. Here
//! the shuffle of the second join would hold 8,192 trips for each partition:
//!
//! ```sql
//! SELECT * FROM trips JOIN positions USING (id) JOIN weather USING (t)
//! ```

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::unnest::UnnestExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties};

use crate::operators::grouping::{Size, may_be_large, regrouped};
use crate::operators::runner::{OverInput, Plan, Runner, Supplies};

pub(super) fn runner(node: &Plan) -> Result<Option<Box<dyn Runner>>> {
    // A shuffle that keeps order merges, and would really give one row at a time.
    let gathers = node.is::<FilterExec>()
        || node.downcast_ref::<RepartitionExec>().is_some_and(|shuffle| !shuffle.preserve_order());
    if !gathers || node.boundedness().is_unbounded() || !repeats_large_values(node) {
        return Ok(None);
    }
    let filter = node.downcast_ref::<FilterExec>().map(|filter| filter.with_batch_size(1)).transpose()?;
    OverInput::runner(&filter.map_or_else(|| Arc::clone(node), |filter| Arc::new(filter)), regroup).map(Some)
}

/// Whether a node may give large values that a join or `unnest` has copied to many rows, in this stage or an earlier one.
pub fn repeats_large_values(node: &Arc<dyn ExecutionPlan>) -> bool {
    let inputs = node.children();
    node.schema().fields().iter().any(|field| may_be_large(field.data_type()))
        && (node.is::<UnnestExec>()
            || node.name().ends_with("JoinExec")
            || node.name() == "LargeRowsExec"
            || inputs.into_iter().any(repeats_large_values))
}

/// With batches of one row to fill, the node passes on each batch as it comes, and we join those by their bytes.
fn regroup(node: &Plan, input: Plan, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
    let full = Size::of_full_batch(&task);
    let supplies = Supplies::new(&task).batch_size(1).input(move |at| input.execute(at, Arc::clone(&task)));
    Ok(regrouped(supplies.run(node, partition)?, full))
}
