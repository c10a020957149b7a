//! The logical node and the execution node.

use std::hash::Hash;
use std::sync::Arc;

use datafusion::common::{DFSchemaRef, Result, ToDFSchema, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, ident};
use datafusion::physical_expr::Distribution;
use datafusion::physical_plan::metrics::{BaselineMetrics, RecordOutput};
use datafusion::physical_plan::{ExecutionPlan, InputDistributionRequirements, PlanProperties};
use futures::{StreamExt, TryFutureExt};
use serde::{Deserialize, Serialize};

use super::{Lookup, own_column};
use crate::codec::to_bytes;
use crate::operators::lookup::{Loader, LookupTable, Role};
use crate::plans::exec::{Exec, PhysicalOperator, Plan, streaming_from};
use crate::plans::node::{LogicalOperator, Node};

/// Looks up each row of its first input in its second.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PerRow {
    lookup: Lookup,
    role: Role,
}

impl Lookup {
    /// Looks up each row of `input`, whose columns must have distinct names. The columns of the result have no qualifier.
    pub fn plan(self, input: LogicalPlan, table: LookupTable) -> Result<LogicalPlan> {
        let columns: Vec<Expr> = input.schema().fields().iter().map(|f| ident(f.name()).alias(f.name())).collect();
        let input = LogicalPlanBuilder::from(input).project(columns)?.build()?;
        LogicalOperator::over(PerRow { lookup: self, role: table.role }, vec![input, table.plan])
    }
}

wakeline_udfs::shown_as!(Display, PerRow, |row| "{}", row.role.label);

impl LogicalOperator for PerRow {
    const NAME: &'static str = "Lookup";

    fn identity(&self) -> impl Eq + Hash {
        to_bytes(self).ok()
    }

    fn schema(&self, inputs: &[LogicalPlan]) -> Result<DFSchemaRef> {
        self.lookup.schema(inputs[0].schema().as_arrow(), inputs[1].schema().as_arrow())?.to_dfschema_ref()
    }

    /// These are all the columns that come out unchanged.
    fn filterable_columns(node: &Node<Self>) -> Vec<String> {
        let added = node.operator.lookup.added(node.inputs[1].schema().as_arrow()).unwrap_or_default();
        let passed = &node.schema.fields()[..node.schema.fields().len() - added.len()];
        passed.iter().map(|field| field.name().clone()).collect()
    }

    fn columns_needed(node: &Node<Self>, outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        let passed = Self::filterable_columns(node).len();
        let (mut of_input, mut of_table) = (node.operator.lookup.reads().to_vec(), Vec::new());
        for &place in outputs {
            let name = node.schema.field(place).name();
            if place < passed { of_input.push(name.clone()) } else { of_table.extend(own_column(name)) }
        }
        of_table.extend(node.operator.role.keys().iter().map(|key| key.to_string()));
        let places = |(plan, names): (&LogicalPlan, Vec<String>)| {
            let fields = plan.schema().fields();
            (0..fields.len()).filter(|&place| names.contains(fields[place].name())).collect()
        };
        Some(node.inputs.iter().zip([of_input, of_table]).map(places).collect())
    }
}

impl PhysicalOperator for PerRow {
    const NAME: &'static str = "LookupExec";
    type Shared = Loader;

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        let [input, table] = inputs else { return internal_err!("a lookup has two inputs") };
        Ok(streaming_from(input, Arc::new(self.lookup.schema(&input.schema(), &table.schema())?)))
    }

    fn details(node: &Exec<Self>, _: bool) -> Vec<String> {
        vec![node.operator.to_string()]
    }

    fn distribution(_: &Exec<Self>) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![Distribution::UnspecifiedDistribution, Distribution::SinglePartition])
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (Self { lookup, role }, schema) = (node.operator.clone(), node.schema());
        let (loading, metrics) =
            (node.shared.get(&role, &node.inputs[1], &task), BaselineMetrics::new(&node.metrics, partition));
        let input = node.inputs[0].execute(partition, task)?;
        let batches = loading.map_ok(move |table| {
            input.map(move |batch| -> Result<_> {
                let _timer = metrics.elapsed_compute().timer();
                Ok(lookup.apply(&batch?, &table, &schema)?.record_output(&metrics))
            })
        });
        Ok(node.output(batches.try_flatten_stream()))
    }
}
