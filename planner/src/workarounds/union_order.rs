//! DataFusion sorts the sides of a union by themselves, leaving out the keys that are constant or repeated there. It can
//! then fail to see that the union is in order, and refuses its own plan.
//!
//! ```sql
//! SELECT t, NULL AS u, k, NULL AS j FROM a UNION ALL SELECT t, t, NULL, x FROM b ORDER BY t, k, u, j
//! ```
//!
//! Just before that check, we sort any input that is not known to have the order that it needs.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::sorts::sort::SortExec;

use crate::plans::exec::Plan;
use crate::plans::rules::PhysicalRule;

/// Puts our rule before DataFusion's check of the finished plan.
pub fn sort_before_check(rules: &mut Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>>) {
    if let Some(place) = rules.iter().position(|rule| rule.name() == "SanityCheckPlan") {
        rules.insert(place, Arc::new(PhysicalRule("missing_sorts", missing_sorts)));
    }
}

fn missing_sorts(node: &Plan) -> Result<Option<Plan>> {
    let (mut inputs, mut has_changed) = (node.children().into_iter().cloned().collect::<Vec<_>>(), false);
    for (input, needed) in inputs.iter_mut().zip(node.required_input_ordering()) {
        if let Some(needed) = needed.map(|choices| choices.into_single())
            && !input.equivalence_properties().ordering_satisfy_requirement(needed.clone())?
        {
            *input = Arc::new(SortExec::new(needed.into(), Arc::clone(input)).with_preserve_partitioning(true));
            has_changed = true;
        }
    }
    has_changed.then(|| replace_children_if_necessary(Arc::clone(node), inputs)).transpose()
}
