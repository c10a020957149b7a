//! Does for a change that DataFusion has planned what [`statement`](super::statement) does for one that we parsed.
//!
//! Such plans come from `SessionContext::sql` and from `PREPARE`.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::file_options::file_type::FileType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, Result, not_impl_err};
use datafusion::datasource::file_format::{FileFormatFactory, format_as_file_type};
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::logical_expr::{DmlStatement, Expr, LogicalPlan, LogicalPlanBuilder, WriteOp};
use wakeline_planner::blocking::block_on;
use wakeline_planner::{Plugins, analyzer_rule};

use super::{DELETE, NEW, OPTION, UPDATE, carried_columns};
use crate::tables::log::Snapshot;
use crate::tables::numbered::{FILE, ROW};
use crate::tables::provider::StoredTable;

/// Adds the rule. `format` is the one of `COPY … STORED AS WAKELINE`.
pub(crate) fn register_changes(plugins: &mut Plugins, format: Arc<dyn FileFormatFactory>) {
    plugins.analyzer_rules.insert(0, analyzer_rule("wakeline_table_changes", move |plan, _| as_copies(plan, &format)));
}

fn as_copies(plan: LogicalPlan, format: &Arc<dyn FileFormatFactory>) -> Result<LogicalPlan> {
    plan.transform_down(|plan| {
        if let LogicalPlan::Dml(change) = &plan
            && matches!(change.op, WriteOp::Delete | WriteOp::Update | WriteOp::Truncate)
            && let Ok(target) = source_as_provider(&change.target)
            && let Some(table) = target.downcast_ref::<StoredTable>()
        {
            let newest = block_on(Snapshot::required(&table.opened.folder, Some(Arc::clone(&table.opened))))?;
            return as_copy(change, newest, format_as_file_type(Arc::clone(format))).map(Transformed::yes);
        }
        Ok(Transformed::no(plan))
    })
    .data()
}

fn as_copy(change: &DmlStatement, table: Arc<Snapshot>, format: Arc<dyn FileType>) -> Result<LogicalPlan> {
    let is_update = change.op == WriteOp::Update;
    let (values, rows) = match change.input.as_ref() {
        LogicalPlan::Projection(set) if is_update => (set.expr.as_slice(), set.input.as_ref()),
        rows => ([].as_slice(), rows),
    };
    let (condition, source) = match rows {
        LogicalPlan::Filter(filter) => (Some(filter.predicate.clone()), filter.input.as_ref()),
        source => (None, source),
    };
    // The table is scanned anew, which is right only if the plan does nothing else to choose its rows.
    let is_whole = |plan: &LogicalPlan| {
        matches!(plan, LogicalPlan::TableScan(scan)
            if scan.fetch.is_none() && (scan.filters.is_empty() || condition.is_some()))
    };
    let name = match source {
        _ if change.op == WriteOp::Truncate => change.table_name.clone(),
        LogicalPlan::SubqueryAlias(aliased) if is_whole(&aliased.input) => aliased.alias.clone(),
        source if is_whole(source) => change.table_name.clone(),
        _ => {
            return not_impl_err!(
                "this form of change to a stored table, when it is prepared or planned by DataFusion. Run it as a \
                 statement of its own, in Rust with wakeline::sql"
            );
        }
    };

    let old = |column: &str| Expr::Column(Column::new(Some(name.clone()), column));
    let mut columns = vec![old(FILE), old(ROW)];
    for column in carried_columns(&table.layout).filter(|_| is_update) {
        let value = values.iter().find(|value| value.qualified_name().1 == *column);
        columns
            .push(value.map_or_else(|| old(column), |value| value.clone().unalias()).alias(format!("{NEW}{column}")));
    }
    let path = table.folder.name();
    let mut query =
        LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(StoredTable::with_addresses(table))), None)?;
    if let Some(condition) = condition {
        query = query.filter(condition)?;
    }

    let options = HashMap::from([(OPTION.into(), if is_update { UPDATE } else { DELETE }.into())]);
    LogicalPlanBuilder::copy_to(query.project(columns)?.build()?, path, format, options, Vec::new())?.build()
}
