//! The execution node that turns a Parquet scan's columns into standard ones.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::Schema;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics, internal_datafusion_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::EquivalenceProperties;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::statistics::{ChildStats, StatisticsArgs};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning, PhysicalExpr, PlanProperties,
};
use futures::StreamExt;
use wakeline_planner::codec::{PlanCodec, from_bytes, to_bytes};

use super::convert::{self, Conversion};
use crate::io::report::Tally;

/// Converts its input, which has the conversion's stored columns, and returns the wanted ones.
#[derive(Debug, Clone)]
pub(super) struct StandardizeExec {
    input: Arc<dyn ExecutionPlan>,
    conversion: Arc<Conversion>,
    outputs: Vec<usize>,
    properties: Arc<PlanProperties>,
    pub tally: Arc<Tally>,
}

impl StandardizeExec {
    pub fn new(input: Arc<dyn ExecutionPlan>, conversion: Conversion, wanted: Vec<String>) -> Result<Self> {
        let place = |name: &String| conversion.columns.iter().position(|column| column.name == *name);
        let outputs: Option<Vec<usize>> = wanted.iter().map(place).collect();
        let outputs = outputs.ok_or_else(|| internal_datafusion_err!("{} lacks one of {wanted:?}", conversion.name))?;
        let stored = input.schema();
        let fields: Vec<_> = outputs
            .iter()
            .map(|place| &conversion.columns[*place])
            .map(|column| convert::field(column, stored.field(conversion.input_of(column))))
            .collect();
        let properties = properties(Arc::new(Schema::new(fields)), &input);
        Ok(Self { input, conversion: Arc::new(conversion), outputs, properties, tally: Tally::new("rows_read") })
    }

    fn standardize(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        self.tally.progress.add(batch.num_rows());
        let (arrays, rows) = self.conversion.apply(batch.columns(), batch.num_rows(), &self.tally)?;
        let outputs = self.outputs.iter().map(|place| Arc::clone(&arrays[*place])).collect();
        Ok(RecordBatch::try_new_with_options(
            self.schema(),
            outputs,
            &RecordBatchOptions::new().with_row_count(Some(rows)),
        )?)
    }

    fn wanted(&self) -> Vec<&str> {
        self.outputs.iter().map(|place| self.conversion.columns[*place].name.as_str()).collect()
    }
}

fn properties(schema: Arc<Schema>, input: &Arc<dyn ExecutionPlan>) -> Arc<PlanProperties> {
    let partitioning = Partitioning::UnknownPartitioning(input.output_partitioning().partition_count());
    Arc::new(PlanProperties::new(
        EquivalenceProperties::new(schema),
        partitioning,
        input.pipeline_behavior(),
        input.boundedness(),
    ))
}

impl DisplayAs for StandardizeExec {
    fn fmt_as(&self, _: DisplayFormatType, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "StandardPositionsExec: columns=[{}]", self.wanted().join(", "))
    }
}

impl ExecutionPlan for StandardizeExec {
    fn name(&self) -> &str {
        "StandardPositionsExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.input]
    }

    fn maintains_input_order(&self) -> Vec<bool> {
        vec![true]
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

    fn with_new_children(self: Arc<Self>, mut children: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        let input = children.swap_remove(0);
        Ok(Arc::new(Self { properties: properties(self.schema(), &input), input, ..Self::clone(&self) }))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let this = self.clone();
        let batches = self.input.execute(partition, context)?.map(move |batch| this.standardize(&batch?));
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.tally.metrics.clone_inner())
    }

    fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats> {
        vec![ChildStats::At(partition)]
    }

    fn statistics_from_inputs(&self, inputs: &[Arc<Statistics>], _: &StatisticsArgs) -> Result<Arc<Statistics>> {
        let rows = if self.conversion.skips_malformed { inputs[0].num_rows.to_inexact() } else { inputs[0].num_rows };
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(rows)))
    }
}

#[derive(Debug)]
pub(in crate::read::positions) struct StandardizeCodec;

impl PlanCodec for StandardizeCodec {
    fn tag(&self) -> &'static str {
        "standard_positions"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        exec.downcast_ref::<StandardizeExec>().map(|exec| to_bytes(&(&exec.conversion, exec.wanted()))).transpose()
    }

    fn decode_exec(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        _: &TaskContext,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let (conversion, wanted) = from_bytes(bytes)?;
        Ok(Arc::new(StandardizeExec::new(Arc::clone(&inputs[0]), conversion, wanted)?))
    }
}
