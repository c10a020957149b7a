//! Rewrites a change to a stored table as a `COPY` of the rows that it matches.

use std::sync::Arc;

use datafusion::common::{Result, plan_err};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::{CopyToSource, CopyToStatement, Statement};
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{Expr, FunctionArg, FunctionArgExpr, TableFactor, Value};
use wakeline_planner::blocking::block_on;

use super::{DELETE, OPTION, UPDATE, carried_columns};
use crate::io::Folder;
use crate::io::plan::scan_of;
use crate::tables::change_query::{Clauses, TARGET, Target, idents};
use crate::tables::log::Snapshot;
use crate::tables::numbered::{FILE, ROW};
use crate::tables::provider::StoredTable;
use crate::tables::read_table;

/// Rewrites a `DELETE`, `UPDATE` or `TRUNCATE` of a stored table, and leaves any other statement as it is.
pub(crate) async fn rewrite_change(ctx: &SessionContext, mut statement: &mut Statement) -> Result<()> {
    while let Statement::Explain(explain) = statement {
        statement = &mut explain.statement;
    }
    let Statement::Statement(written) = statement else { return Ok(()) };
    let Some(clauses) = Clauses::of(written)? else { return Ok(()) };
    let Some(table) = stored_table(&clauses, ctx).await? else { return Ok(()) };
    let kind = if clauses.is_update() { UPDATE } else { DELETE };
    let target = Target {
        argument: table.folder.name(),
        address: &[FILE, ROW],
        visible: table.layout.visible(),
        carried: carried_columns(&table.layout).cloned().collect(),
        with_default: Vec::new(),
    };
    *statement = Statement::CopyTo(CopyToStatement {
        source: CopyToSource::Query(clauses.query(&target)?),
        target: table.folder.name(),
        partitioned_by: Vec::new(),
        stored_as: Some("WAKELINE".into()),
        options: vec![(OPTION.into(), Value::SingleQuotedString(kind.into()))],
    });
    Ok(())
}

/// The newest version of the table to change, if it is named by its path or is a stored one.
async fn stored_table(clauses: &Clauses, ctx: &SessionContext) -> Result<Option<Arc<Snapshot>>> {
    let Some((name, is_call)) = clauses.table() else { return Ok(None) };
    if is_call {
        return match name.to_string().eq_ignore_ascii_case(read_table::NAME) {
            true => plan_err!("only the newest version of a table can change. Name the table, or quote its path"),
            false => Ok(None),
        };
    }
    let normalizes = ctx.copied_config().options().sql_parser.enable_ident_normalization;
    let Ok(reference) = object_name_to_table_reference(name.clone(), normalizes) else { return Ok(None) };
    let (folder, known) = match (ctx.table_provider(reference).await, idents(name).as_slice()) {
        (Ok(table), _) => match table.downcast_ref::<StoredTable>() {
            Some(table) => (table.opened.folder.clone(), Some(Arc::clone(&table.opened))),
            None => return Ok(None),
        },
        (Err(_), [path]) if path.quote_style == Some('\'') => (Folder::at(&ctx.runtime_env(), &path.value)?, None),
        (Err(_), _) => return Ok(None),
    };
    Snapshot::required(&folder, known).await.map(Some)
}

/// Plans the calls of [`TARGET`].
#[derive(Debug)]
pub(in crate::tables) struct TargetPlanner(pub Arc<RuntimeEnv>);

impl RelationPlanner for TargetPlanner {
    fn plan_relation(&self, relation: TableFactor, _: &mut dyn RelationPlannerContext) -> Result<RelationPlanning> {
        if let TableFactor::Table { name, alias, args: Some(call), .. } = &relation
            && name.to_string() == TARGET
            && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(Expr::Value(path)))] = call.args.as_slice()
            && let Value::SingleQuotedString(path) = &path.value
        {
            let opened = block_on(Snapshot::required(&Folder::at(&self.0, path)?, None))?;
            let scan = scan_of(TARGET, Arc::new(StoredTable::with_addresses(opened)))?.build()?;
            return Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(scan, alias.clone()))));
        }
        Ok(RelationPlanning::Original(Box::new(relation)))
    }
}
