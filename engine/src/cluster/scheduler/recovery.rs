//! Which of Ballista's recoveries from a lost executor leave each row exactly once.
//!
//! It repeats the lost tasks of a running stage soundly: their output is struck from the next stage's input, and no
//! task has read it yet. Two cases are not sound, and the job must then start afresh:
//!
//! - The executor held the input of a running stage. Every task of that stage runs again, while the output of those
//!   that had finished stays listed, so their rows count twice. Striking them would not be enough: a task that runs
//!   again may give other rows (`LIMIT`, `random()`) than those that its readers have used in part.
//! - The executor had finished a task of the last stage. That output stays in the result beside its replacement.

use ballista_core::serde::protobuf::task_status::Status as TaskState;
use ballista_core::serde::scheduler::PartitionLocation;
use ballista_scheduler::state::execution_graph::ExecutionGraphBox;
use ballista_scheduler::state::execution_stage::ExecutionStage;

/// Whether a stage was rolled back, or reopened after it had finished.
pub fn has_repeated_a_stage(graph: &ExecutionGraphBox) -> bool {
    graph.stages().values().any(|stage| match stage {
        ExecutionStage::UnResolved(stage) => stage.stage_attempt_num > 0,
        ExecutionStage::Resolved(stage) => stage.stage_attempt_num > 0,
        ExecutionStage::Running(stage) => stage.stage_attempt_num > 0,
        ExecutionStage::Successful(stage) => stage.stage_attempt_num > 0,
        ExecutionStage::Failed(_) => false,
    })
}

/// Whether a finished job used only the output of tasks that were never repeated.
pub fn has_each_row_once(graph: &ExecutionGraphBox) -> bool {
    let was_not_repeated = |output: &PartitionLocation| {
        let tasks = graph.stages().get(&output.partition_id.stage_id).and_then(ExecutionStage::task_infos);
        let task = tasks.and_then(|tasks| tasks.get(output.map_partition_id));
        task.is_some_and(|task| matches!(task.task_status, TaskState::Successful(_)))
    };
    let has_sound_inputs = |stage: &ExecutionStage| match stage {
        ExecutionStage::Successful(stage) => {
            stage.inputs.values().flat_map(|input| input.partition_locations.values().flatten()).all(was_not_repeated)
        }
        _ => false,
    };
    !has_repeated_a_stage(graph)
        && graph.stages().values().all(has_sound_inputs)
        && graph.output_locations().iter().all(was_not_repeated)
}
