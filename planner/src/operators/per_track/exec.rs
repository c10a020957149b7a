//! The execution node.

use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::catalog::Session;
use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{Distribution, EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{
    ExecutionPlan, ExecutionPlanProperties, InputDistributionRequirements, PlanProperties,
};

use super::stream::Partition;
use super::thin::Thin;
use super::{Output, PerTrack};
use crate::operators::lookup::{Loader, side_by_side};
use crate::plans::exec::{Exec, PhysicalOperator, Plan};
use crate::plans::node::Node;

/// The execution node for a logical one, over a [`Thin`] where the step allows that.
pub(super) fn plan(node: &Node<PerTrack>, inputs: &[Plan], _: &dyn Session) -> Result<Plan> {
    let (operator, mut inputs) = (node.operator.clone(), inputs.to_vec());
    let thinning = operator.step.thinning_step(&operator.output_schema(&all_columns(&inputs)));
    if let Some(step) = thinning.filter(|_| !operator.finds_grouped(&inputs[0])) {
        inputs[0] = Thin { keys: operator.keys.clone(), step }.over(&inputs[..1])?;
    }
    operator.over(&inputs)
}

fn all_columns(inputs: &[Plan]) -> Schema {
    side_by_side(&inputs[0].schema(), inputs.get(1).map(|table| table.schema()).as_deref())
}

impl PerTrack {
    /// Whether each id's rows arrive together, so that nothing needs to be buffered.
    fn finds_grouped(&self, input: &Plan) -> bool {
        self.keys.id_columns(&input.schema()).is_ok_and(|ids| is_grouped(input.as_ref(), &ids))
    }
}

impl PhysicalOperator for PerTrack {
    const NAME: &'static str = "TrackExec";
    type Shared = Loader;

    fn properties(&self, inputs: &[Plan]) -> Result<Arc<PlanProperties>> {
        let (input, columns) = (&inputs[0], all_columns(inputs));
        Ok(Arc::new(PlanProperties::new(
            EquivalenceProperties::new(Arc::new(self.output_schema(&columns))),
            partitioning(&self.keys.id, &self.outputs(&columns), input),
            if self.finds_grouped(input) { EmissionType::Incremental } else { EmissionType::Final },
            match input.boundedness() {
                Boundedness::Bounded => Boundedness::Bounded,
                Boundedness::Unbounded { .. } => Boundedness::Unbounded { requires_infinite_memory: true },
            },
        )))
    }

    fn details(node: &Exec<Self>, is_tree: bool) -> Vec<String> {
        let input = if node.operator.finds_grouped(&node.inputs[0]) { "input=grouped" } else { "input=unordered" };
        let columns: Vec<String> = node.schema().fields().iter().map(|field| field.name().clone()).collect();
        match is_tree {
            true => vec![format!("function={}", node.operator.name), input.into()],
            false => vec![node.operator.to_string(), input.into(), format!("columns=[{}]", columns.join(", "))],
        }
    }

    fn distribution(node: &Exec<Self>) -> InputDistributionRequirements {
        let (schema, ids) = (node.inputs[0].schema(), node.operator.keys.id.iter());
        let ids = ids.filter_map(|name| Some(Arc::new(Column::new_with_schema(name, &schema).ok()?) as _));
        let whole_table = node.inputs.get(1).map(|_| Distribution::SinglePartition);
        InputDistributionRequirements::new(
            [Distribution::KeyPartitioned(ids.collect())].into_iter().chain(whole_table).collect(),
        )
    }

    /// A small input stays in one partition, and is not worth shuffling once it is grouped.
    fn wants_more_partitions(node: &Exec<Self>) -> bool {
        !node.operator.finds_grouped(&node.inputs[0])
    }

    fn execute(node: &Exec<Self>, partition: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (operator, input) = (&node.operator, &node.inputs[0]);
        let rows = input.execute(partition, task.clone())?;
        let table = operator.table.as_ref().zip(node.inputs.get(1));
        let loading = table.map(|(role, table)| node.shared.get(role, table, &task));
        let work = Partition::new(node, operator.outputs(&all_columns(&node.inputs)), task, partition);
        Ok(node.output(work.run(
            rows,
            loading,
            operator.finds_grouped(input),
            input.output_partitioning().partition_count(),
        )))
    }
}

/// The input's hash partitioning, if the output still has the ids that it is on.
fn partitioning(ids: &[String], outputs: &[Output], input: &Plan) -> Partitioning {
    let (schema, count) = (input.schema(), input.output_partitioning().partition_count());
    let in_output = |key: &Arc<dyn PhysicalExpr>| {
        let name = schema.field(key.downcast_ref::<Column>()?.index()).name();
        let place = outputs.iter().position(|output| output.source() == Some(name) && ids.contains(name))?;
        Some(Arc::new(Column::new(outputs[place].name(), place)) as Arc<dyn PhysicalExpr>)
    };
    let keys = match input.output_partitioning() {
        Partitioning::Hash(keys, _) => keys.iter().map(in_output).collect(),
        _ => None,
    };
    keys.map_or(Partitioning::UnknownPartitioning(count), |keys| Partitioning::Hash(keys, count))
}

/// Whether rows that are equal in these columns are adjacent in each partition of `plan`.
fn is_grouped(plan: &dyn ExecutionPlan, columns: &[usize]) -> bool {
    let index = |expr: &Arc<dyn PhysicalExpr>| expr.downcast_ref::<Column>().map(Column::index);
    let same_set = |others: &[usize]| others.len() == columns.len() && columns.iter().all(|one| others.contains(one));
    let below = |input: &Plan, source: &dyn Fn(usize) -> Option<usize>| {
        let sources: Option<Vec<usize>> = columns.iter().map(|&column| source(column)).collect();
        sources.is_some_and(|sources| is_grouped(input.as_ref(), &sources))
    };
    if let Some(track) = plan.downcast_ref::<Exec<PerTrack>>() {
        let outputs = track.operator.outputs(&all_columns(&track.inputs));
        let copy_of = |id: &String| outputs.iter().position(|output| output.source() == Some(id));
        track.operator.keys.id.iter().map(copy_of).collect::<Option<Vec<_>>>().is_some_and(|ids| same_set(&ids))
    } else if let Some(projection) = plan.downcast_ref::<ProjectionExec>() {
        below(projection.input(), &|column| index(&projection.expr()[column].expr))
    } else if let Some(filter) = plan.downcast_ref::<FilterExec>() {
        below(filter.input(), &|column| Some(filter.projection().as_ref().map_or(column, |kept| kept[column])))
    } else {
        let sorted_by = plan.properties().output_ordering().into_iter().flat_map(|ordering| ordering.iter());
        same_set(&sorted_by.take(columns.len()).map_while(|key| index(&key.expr)).collect::<Vec<_>>())
    }
}
