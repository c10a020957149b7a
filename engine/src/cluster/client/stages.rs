//! Keeps a plan's meaning when Ballista cuts it into stages and runs their partitions in separate processes.

use std::sync::Arc;

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{JoinType, Result, ScalarValue};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::datasource::source::DataSourceExec;
use datafusion::physical_expr::{LexOrdering, PhysicalSortExpr};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::replace_children_if_necessary;
use datafusion::physical_plan::joins::{CrossJoinExec, HashJoinExec, NestedLoopJoinExec};
use datafusion::physical_plan::limit::{GlobalLimitExec, LocalLimitExec};
use datafusion::physical_plan::memory::LazyMemoryExec;
use datafusion::physical_plan::placeholder_row::PlaceholderRowExec;
use datafusion::physical_plan::projection::{ProjectionExec, ProjectionExpr};
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::union::UnionExec;
use datafusion::physical_plan::{Distribution, ExecutionPlan, ExecutionPlanProperties, Partitioning};
use wakeline_planner::batch_of;
use wakeline_planner::exec::Plan;

use crate::cluster::codec::window_functions;

/// Turns off the plans that rely on memory shared between partitions.
pub fn restrict(options: &mut ConfigOptions) -> Result<()> {
    let settings = [
        ("datafusion.optimizer.enable_round_robin_repartition", "false"),
        ("datafusion.optimizer.enable_dynamic_filter_pushdown", "false"),
        ("datafusion.optimizer.enable_piecewise_merge_join", "false"),
        // Every hash join is partitioned. Ballista would change a broadcast join's partitioning under its parent.
        ("datafusion.optimizer.repartition_joins", "true"),
        ("datafusion.optimizer.hash_join_single_partition_threshold", "0"),
        ("datafusion.optimizer.hash_join_single_partition_threshold_rows", "0"),
        ("ballista.optimizer.broadcast_join_threshold_bytes", "0"),
    ];
    settings.iter().try_for_each(|(name, value)| options.set(name, value))
}

/// The plan to submit in place of `plan`. Its partitions are to be read one after another.
pub fn prepare(plan: Plan) -> Result<Plan> {
    let plan = match plan.downcast_ref::<CoalescePartitionsExec>() {
        Some(merge) if merge.fetch().is_none() => Arc::clone(merge.input()),
        _ => plan,
    };
    let rewrites: [fn(Plan) -> Result<Plan>; 9] = [
        constant_as_scan,
        keep_series_column,
        slim_memory_scan,
        compute_shared_input_once,
        shuffle_by_own_keys,
        keep_unmatched_rows,
        keep_order,
        sort_by_window_keys,
        limit_apart_under_union,
    ];
    plan.transform_up(|plan| rewrites.iter().try_fold(plan, |plan, rewrite| rewrite(plan)).map(Transformed::yes)).data()
}

pub fn memory_scan(plan: &Plan) -> Option<&MemorySourceConfig> {
    plan.downcast_ref::<DataSourceExec>()?.data_source().downcast_ref()
}

/// Under a union, Ballista swaps these leaves for scans in some tasks, and stalls when the tasks' metrics then differ.
fn constant_as_scan(plan: Plan) -> Result<Plan> {
    if !plan.is::<PlaceholderRowExec>() && !plan.is::<EmptyExec>() {
        return Ok(plan);
    }
    let mut batches = Vec::new();
    if plan.is::<PlaceholderRowExec>() {
        // Only constants are computed from this row, so its values do not matter.
        let value = |field: &FieldRef| ScalarValue::new_default(field.data_type())?.to_array();
        let columns = plan.schema().fields().iter().map(value).collect::<Result<_>>()?;
        batches.push(batch_of(&plan.schema(), columns, 1)?);
    }
    let partitions = vec![batches; plan.output_partitioning().partition_count()];
    Ok(MemorySourceConfig::try_new_exec(&partitions, plan.schema(), None)?)
}

/// A `generate_series` of which no column is wanted does not decode, so the column is dropped afterwards.
fn keep_series_column(plan: Plan) -> Result<Plan> {
    let series = plan.downcast_ref::<LazyMemoryExec>().filter(|_| plan.schema().fields().is_empty());
    let Some([generator]) = series.map(|series| series.generators().as_slice()) else { return Ok(plan) };
    let from_start = generator.read().reset_state();
    let Some(first) = from_start.write().generate_next_batch()? else {
        return Ok(MemorySourceConfig::try_new_exec(&[Vec::new()], plan.schema(), None)?);
    };
    let whole = LazyMemoryExec::try_new(first.schema(), vec![Arc::clone(generator)])?;
    Ok(Arc::new(ProjectionExec::try_new(Vec::<ProjectionExpr>::new(), Arc::new(whole))?))
}

/// Sends only the columns in use, and takes the limit out of the scan, where Ballista would drop it.
fn slim_memory_scan(plan: Plan) -> Result<Plan> {
    let Some(scan) = memory_scan(&plan) else { return Ok(plan) };
    let mut partitions = scan.partitions().to_vec();
    if let Some(columns) = scan.projection() {
        for batch in partitions.iter_mut().flatten() {
            *batch = batch.project(columns)?;
        }
    }
    let orderings = plan.equivalence_properties().oeq_class().to_vec();
    let slim = MemorySourceConfig::try_new(&partitions, plan.schema(), None)?.try_with_sort_information(orderings)?;
    let slim = DataSourceExec::from_data_source(slim);
    Ok(match plan.fetch() {
        Some(rows) => Arc::new(LocalLimitExec::new(slim, rows)),
        None => slim,
    })
}

/// Each task would compute the whole side of a join for itself, and with `LIMIT` or `random()` get other rows. A merge
/// ends a stage, so the side is computed once.
fn compute_shared_input_once(plan: Plan) -> Result<Plan> {
    if plan.output_partitioning().partition_count() == 1 {
        return Ok(plan);
    }
    let required = plan.input_distribution_requirements();
    let once = |(input, distribution): (&Plan, &Distribution)| -> Plan {
        let is_computed =
            memory_scan(input).is_some() || (input.is::<CoalescePartitionsExec>() && input.fetch().is_none());
        match distribution {
            Distribution::SinglePartition if !is_computed => Arc::new(CoalescePartitionsExec::new(Arc::clone(input))),
            _ => Arc::clone(input),
        }
    };
    let inputs = plan.children().into_iter().zip(required.per_child_distributions()).map(once).collect();
    replace_children_if_necessary(plan, inputs)
}

/// Rows that were shuffled by one column need no new shuffle for a column that equals it. The scheduler no longer knows
/// that they are equal, and would add a shuffle within each task, where it sees only that task's rows.
fn shuffle_by_own_keys(plan: Plan) -> Result<Plan> {
    let required = plan.input_distribution_requirements();
    let shuffled = |(input, distribution): (&Plan, &Distribution)| -> Result<Plan> {
        let count = input.output_partitioning().partition_count();
        let is_by_key = !matches!(distribution, Distribution::UnspecifiedDistribution | Distribution::SinglePartition);
        let is_unknown = |seen: Plan| {
            !seen.output_partitioning().satisfaction(distribution, seen.equivalence_properties(), true).is_satisfied()
        };
        if count == 1 || !is_by_key || !as_scheduler_sees(input).is_ok_and(is_unknown) {
            return Ok(Arc::clone(input));
        }
        let shuffle: Plan =
            Arc::new(RepartitionExec::try_new(Arc::clone(input), distribution.clone().create_partitioning(count))?);
        Ok(match input.output_ordering() {
            Some(order) => Arc::new(SortExec::new(order.clone(), shuffle).with_preserve_partitioning(true)),
            None => shuffle,
        })
    };
    let inputs =
        plan.children().into_iter().zip(required.per_child_distributions()).map(shuffled).collect::<Result<_>>()?;
    replace_children_if_necessary(plan, inputs)
}

/// The last stage of a plan, with nothing known of what its shuffles read.
fn as_scheduler_sees(plan: &Plan) -> Result<Plan> {
    if plan.is::<RepartitionExec>() {
        let unknown = Arc::new(EmptyExec::new(plan.schema()));
        return Ok(Arc::new(RepartitionExec::try_new(unknown, plan.output_partitioning().clone())?));
    }
    if plan.output_partitioning().partition_count() == 1 {
        return Ok(Arc::clone(plan));
    }
    replace_children_if_necessary(
        Arc::clone(plan),
        plan.children().into_iter().map(as_scheduler_sees).collect::<Result<_>>()?,
    )
}

/// A nested loop join knows which left rows have no match only when one task has seen every right row.
fn keep_unmatched_rows(plan: Plan) -> Result<Plan> {
    use JoinType::{Full, Left, LeftAnti, LeftMark, LeftSemi};
    let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>() else { return Ok(plan) };
    if !matches!(join.join_type(), Left | LeftSemi | LeftAnti | LeftMark | Full) {
        return Ok(plan);
    }
    // The scheduler optimises each stage again, and would take out a merge that no node requires, whoever put it there.
    // A limit requires it.
    let merged: Plan = match join.right().output_partitioning().partition_count() {
        1 => Arc::clone(join.right()),
        _ => Arc::new(CoalescePartitionsExec::new(Arc::clone(join.right()))),
    };
    let inputs: Vec<Plan> = vec![Arc::clone(join.left()), Arc::new(GlobalLimitExec::new(merged, 0, None))];
    let in_one_task = replace_children_if_necessary(Arc::clone(&plan), inputs)?;
    Ok(match plan.output_partitioning() {
        by_key @ Partitioning::Hash(..) => Arc::new(RepartitionExec::try_new(in_one_task, by_key.clone())?),
        _ => in_one_task,
    })
}

/// A shuffle loses the order of its rows, and so does a join whose sides the scheduler swaps. A parent may rely on it.
fn keep_order(plan: Plan) -> Result<Plan> {
    let may_lose_order = plan.is::<RepartitionExec>()
        || plan.is::<HashJoinExec>()
        || plan.is::<NestedLoopJoinExec>()
        || plan.is::<CrossJoinExec>();
    Ok(match plan.output_ordering().filter(|_| may_lose_order).cloned() {
        Some(order) => Arc::new(SortExec::new(order, plan).with_preserve_partitioning(true)),
        None => plan,
    })
}

/// A window's input need not be sorted by a key that is constant, or equal to another. After a shuffle that is no
/// longer known, and the window would refuse its input.
fn sort_by_window_keys(plan: Plan) -> Result<Plan> {
    let Some(function) = window_functions(&plan).first() else { return Ok(plan) };
    let input = plan.children()[0];
    let (unsorted, order) = match input.downcast_ref::<SortExec>() {
        Some(sort) if sort.fetch().is_none() && sort.preserve_partitioning() => (sort.input(), Some(sort.expr())),
        _ => (input, input.output_ordering()),
    };
    let mut order: Vec<PhysicalSortExpr> = order.map(|order| order.to_vec()).unwrap_or_default();
    let (known, keys_before) = (input.equivalence_properties(), order.len());
    for key in function.partition_by() {
        if order.iter().any(|sorted| sorted.expr.eq(key)) {
            continue;
        }
        if known.is_expr_constant(key).is_some() {
            order.insert(0, PhysicalSortExpr::new_default(Arc::clone(key)));
        } else if let Some(place) = order.iter().position(|sorted| known.eq_group().exprs_equal(&sorted.expr, key)) {
            order.insert(place, PhysicalSortExpr::new(Arc::clone(key), order[place].options));
        }
    }
    match LexOrdering::new(order).filter(|order| order.len() > keys_before) {
        Some(order) => {
            let sorted = SortExec::new(order, Arc::clone(unsorted)).with_preserve_partitioning(true);
            replace_children_if_necessary(plan, vec![Arc::new(sorted)])
        }
        None => Ok(plan),
    }
}

/// A task that reads one side of a union gets the other with no partitions. A sort with a limit then fails an assertion
/// that only a debug build makes, and takes the executor with it. There we sort first and limit afterwards.
fn limit_apart_under_union(plan: Plan) -> Result<Plan> {
    if !cfg!(debug_assertions) || !plan.is::<UnionExec>() {
        return Ok(plan);
    }
    let apart = plan.transform_up(|node| {
        let limited = node.downcast_ref::<SortExec>().filter(|sort| sort.preserve_partitioning());
        let Some((sort, rows)) = limited.and_then(|sort| Some((sort, sort.fetch()?))) else {
            return Ok(Transformed::no(node));
        };
        let whole = SortExec::new(sort.expr().clone(), Arc::clone(sort.input())).with_preserve_partitioning(true);
        Ok(Transformed::yes(Arc::new(LocalLimitExec::new(Arc::new(whole), rows))))
    });
    apart.data()
}
