//! A scan whose rows say where they lie, so that `DELETE` and `UPDATE` can find them again.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics, internal_datafusion_err};
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::functions::core::file_row_index;
use datafusion::physical_expr::projection::{ProjectionExpr, ProjectionExprs};
use datafusion::physical_expr::{EquivalenceProperties, ScalarFunctionExpr};
use datafusion::physical_plan::{
    ChildStats, DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning, PhysicalExpr,
    PlanProperties, StatisticsArgs,
};

use super::Plan;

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
#[derive(Debug)]
pub(super) struct NumberRowsExec {
    input: Plan,
    /// All partitions run the same copy, since they share its queue of files.
    numbering: Option<Plan>,
    properties: Arc<PlanProperties>,
}

impl NumberRowsExec {
    pub fn new(input: Plan) -> Result<Self> {
        let [_, row] = address_fields();
        let fields: Vec<_> = input.schema().fields().iter().cloned().chain([row.into()]).collect();
        let columns = EquivalenceProperties::new(Arc::new(Schema::new(fields)));
        let partitioning = Partitioning::UnknownPartitioning(input.output_partitioning().partition_count());
        let properties = PlanProperties::new(columns, partitioning, input.pipeline_behavior(), input.boundedness());
        Ok(Self { numbering: numbering(&input)?, input, properties: Arc::new(properties) })
    }
}

/// It gives `None` while an optimizer has put some other node between this one and the scan.
fn numbering(input: &Plan) -> Result<Option<Plan>> {
    let Some(scan) = input.downcast_ref::<DataSourceExec>() else { return Ok(None) };
    let schema = input.schema();
    let kept = ProjectionExprs::from_indices(&Vec::from_iter(0..schema.fields().len()), &schema);
    let number = ScalarFunctionExpr::try_new(file_row_index(), Vec::new(), &schema, Arc::default())?;
    let columns: ProjectionExprs = kept.iter().cloned().chain([ProjectionExpr::new(Arc::new(number), ROW)]).collect();
    let source = scan.data_source().try_swapping_with_projection(&columns)?;
    Ok(source.map(|source| Arc::new(DataSourceExec::new(source)) as _))
}

impl DisplayAs for NumberRowsExec {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl ExecutionPlan for NumberRowsExec {
    fn name(&self) -> &str {
        "NumberRowsExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::new(children.swap_remove(0))?))
    }

    fn execute(&self, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let not_a_scan = || internal_datafusion_err!("cannot number the rows of {}", self.input.name());
        self.numbering.as_ref().ok_or_else(not_a_scan)?.execute(partition, task)
    }

    fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats> {
        vec![ChildStats::At(partition)]
    }

    /// Without the number of rows, a join with a short list might hold the table in memory, and not the list.
    fn statistics_from_inputs(&self, inputs: &[Arc<Statistics>], _: &StatisticsArgs) -> Result<Arc<Statistics>> {
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(inputs[0].num_rows)))
    }
}
