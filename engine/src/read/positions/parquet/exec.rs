//! The execution node that turns a Parquet scan's columns into standard ones.

use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::{ExecutionPlan, PlanProperties};
use futures::StreamExt;
use serde::{Deserialize, Serialize};
use wakeline_planner::batch_of;
use wakeline_planner::exec::{Exec, PhysicalOperator, Plan, streaming_from};

use super::convert::{self, Conversion};
use crate::io::report::Tally;
use crate::values::layout::Column;

/// Converts its input, which has the conversion's stored columns, and returns the wanted ones.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::read::positions) struct Standardize {
    conversion: Arc<Conversion>,
    /// The places among the conversion's columns of those that it returns.
    outputs: Vec<usize>,
    #[serde(skip, default = "new_tally")]
    pub(super) tally: Arc<Tally>,
}

fn new_tally() -> Arc<Tally> {
    Tally::new("rows_read")
}

impl Standardize {
    pub(super) fn new(conversion: Conversion, wanted: &[&str]) -> Self {
        let place = |name: &&str| conversion.columns.iter().position(|column| column.name == *name);
        Self {
            outputs: wanted.iter().filter_map(place).collect(),
            conversion: Arc::new(conversion),
            tally: new_tally(),
        }
    }

    fn wanted(&self) -> impl Iterator<Item = &Column> {
        self.outputs.iter().map(|place| &self.conversion.columns[*place])
    }
}

impl PhysicalOperator for Standardize {
    const NAME: &'static str = "StandardPositionsExec";
    const KEEPS_ORDER: bool = true;
    type Shared = ();

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        let stored = inputs[0].schema();
        let fields = self.wanted().map(|column| convert::field(column, stored.field(self.conversion.input_of(column))));
        Ok(streaming_from(&inputs[0], Arc::new(Schema::new(fields.collect::<Vec<_>>()))))
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (Self { conversion, outputs, tally }, schema) = (node.operator.clone(), node.schema());
        Ok(node.output(node.inputs[0].execute(partition, task)?.map(move |batch| {
            let batch = batch?;
            tally.progress.add(batch.num_rows());
            let (arrays, rows) = conversion.apply(batch.columns(), batch.num_rows(), &tally)?;
            batch_of(&schema, outputs.iter().map(|place| Arc::clone(&arrays[*place])).collect(), rows)
        })))
    }

    fn details(node: &Exec<Self>, _: bool) -> Vec<String> {
        let names: Vec<&str> = node.operator.wanted().map(|column| column.name.as_str()).collect();
        vec![format!("columns=[{}]", names.join(", "))]
    }

    fn keeps_every_row(&self) -> Option<bool> {
        Some(!self.conversion.skips_malformed)
    }

    fn metrics(node: &Exec<Self>) -> Option<MetricsSet> {
        Some(node.operator.tally.metrics.clone_inner())
    }

    fn wants_more_partitions(_: &Exec<Self>) -> bool {
        false
    }
}
