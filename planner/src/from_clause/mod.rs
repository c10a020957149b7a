//! The planner of what stands in `FROM`: our table functions, their table arguments, and paths.

mod asof;
mod sample;

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::catalog::{CatalogProviderList, TableProvider};
use datafusion::common::{Result, TableReference, plan_datafusion_err, plan_err};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, TableType};
use datafusion::sql::sqlparser::ast::{
    self, FunctionArg, FunctionArguments, ObjectName, TableFactor, TableFunctionArgs,
};
use wakeline_kernels::suggest::nearest;

use self::asof::as_of;
pub(crate) use self::asof::nest_asof_joins;
use self::sample::sampled;
use crate::blocking::block_on;
use crate::syntax_tree::table;
use crate::table_function::{Arguments, FileAccess, TableFunction, Tables};
use crate::workarounds::{Origin, Origins, identified, own_scan, with_current_tables, with_same_rows};

/// Plans calls of our table functions, and `FROM 'path'`.
#[derive(Debug)]
pub struct Relations {
    functions: BTreeMap<&'static str, Arc<dyn TableFunction>>,
    files: Arc<dyn FileAccess>,
    catalogs: Arc<dyn CatalogProviderList>,
    origins: Origins,
}

impl Relations {
    /// A planner of `functions`, whose table arguments are looked up in `catalogs`.
    pub fn new(
        functions: Vec<Arc<dyn TableFunction>>,
        files: Arc<dyn FileAccess>,
        catalogs: Arc<dyn CatalogProviderList>,
    ) -> Self {
        let functions = functions.into_iter().map(|function| (function.spec().name, function)).collect();
        Self { functions, files, catalogs, origins: Origins::default() }
    }

    fn open(&self, origin: Origin, context: &mut dyn RelationPlannerContext) -> Result<LogicalPlan> {
        let plan = match &origin {
            Origin::Path(path) => scan(
                TableReference::bare(self.files.table_name(path)),
                self.files.open_table(path, context.context_provider().options())?,
            )?,
            Origin::Call(name, written) => {
                let function =
                    self.functions.get(&**name).ok_or_else(|| plan_datafusion_err!("no table function {name}"))?;
                function.plan(&mut Arguments::bind(function.spec(), written.clone(), self, context)?)?
            }
        };
        self.origins.remember(&plan, origin);
        Ok(plan)
    }

    /// A view over its files and tables as they are now.
    fn refresh_view(
        &self,
        view: LogicalPlan,
        name: &TableReference,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<LogicalPlan> {
        with_current_tables(view, name.table(), |old| match self.origins.of(old) {
            Some(origin) => Ok(own_scan(&self.open(origin, context)?).map(|new| Arc::clone(&new.source))),
            None if old.source.table_type() == TableType::Base => {
                let table = self.look_up(&old.table_name, context)?;
                Ok(table.filter(|table| table.table_type() == TableType::Base).map(provider_as_source))
            }
            None => Ok(None),
        })
    }

    fn look_up(
        &self,
        name: &TableReference,
        context: &dyn RelationPlannerContext,
    ) -> Result<Option<Arc<dyn TableProvider>>> {
        let defaults = &context.context_provider().options().catalog;
        let full = name.clone().resolve(&defaults.default_catalog, &defaults.default_schema);
        let schema = self.catalogs.catalog(&full.catalog).and_then(|catalog| catalog.schema(&full.schema));
        schema.map_or(Ok(None), |schema| block_on(schema.table(&full.table)))
    }

    /// DataFusion loads only the tables that it sees in a `FROM`, so one named as an argument is looked up here.
    fn plan_named(&self, name: ObjectName, context: &mut dyn RelationPlannerContext) -> Result<LogicalPlan> {
        let not_loaded = match context.plan(table(name.clone(), None)) {
            Ok(plan) => return Ok(plan),
            Err(error) => error,
        };
        let reference = context.object_name_to_table_reference(name)?;
        match self.look_up(&reference, context)? {
            Some(view) if view.get_logical_plan().is_some() => {
                self.refresh_view(scan(reference.clone(), view)?, &reference, context)
            }
            Some(table) => scan(reference, table),
            None => Err(not_loaded),
        }
    }

    /// Adds the nearest of our names to DataFusion's refusal of a table function that it does not know.
    fn refuse_misspelt(&self, name: &str, context: &dyn RelationPlannerContext) -> Result<()> {
        let Some(meant) = nearest(name, self.functions.keys().copied()) else { return Ok(()) };
        match context.context_provider().get_table_function_source(name, vec![]) {
            Err(error) if error.to_string().contains(&format!("table function '{name}' not found")) => {
                plan_err!("table function '{name}' not found. Did you mean {meant}?")
            }
            _ => Ok(()),
        }
    }
}

impl Tables for Relations {
    fn files(&self) -> &dyn FileAccess {
        self.files.as_ref()
    }

    fn plan_call(
        &self,
        name: &str,
        written: Vec<FunctionArg>,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<LogicalPlan> {
        identified(self.open(Origin::Call(name.to_string(), written.clone()), context)?, &written)
    }

    fn plan_file(&self, path: &str, context: &mut dyn RelationPlannerContext) -> Result<LogicalPlan> {
        self.open(Origin::Path(path.to_string()), context)
    }

    fn plan_argument(
        &self,
        argument: ast::Expr,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<Option<LogicalPlan>> {
        match argument {
            ast::Expr::Nested(inner) => self.plan_argument(*inner, context),
            ast::Expr::Identifier(name) => self.plan_named(vec![name].into(), context).map(Some),
            ast::Expr::CompoundIdentifier(name) => self.plan_named(name.into(), context).map(Some),
            ast::Expr::Subquery(subquery) => {
                context.plan(TableFactor::Derived { lateral: false, subquery, alias: None, sample: None }).map(Some)
            }
            ast::Expr::Function(ast::Function { name, args: FunctionArguments::List(list), .. }) => {
                let lower_case = name.to_string().to_lowercase();
                let is_scalar = context.context_provider().get_function_meta(&lower_case).is_some();
                if is_scalar && !self.functions.contains_key(lower_case.as_str()) {
                    return Ok(None);
                }
                context.plan(table(name, Some(TableFunctionArgs { args: list.args, settings: None }))).map(Some)
            }
            _ => Ok(None),
        }
    }
}

impl RelationPlanner for Relations {
    fn plan_relation(
        &self,
        mut relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        let planned = |plan, alias| RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, alias)));
        if let TableFactor::Table { sample, .. } | TableFactor::Derived { sample, .. } = &mut relation
            && let Some(sample) = sample.take()
        {
            return Ok(planned(sampled(context.plan(relation)?, sample)?, None));
        }
        let (name, args, alias) = match &mut relation {
            TableFactor::Table { with_hints, .. } if with_hints.last() == Some(&left_to_datafusion()) => {
                with_hints.pop();
                return Ok(RelationPlanning::Original(Box::new(relation)));
            }
            TableFactor::Table { name, args, alias, .. } => (name.clone(), args.clone(), alias.take()),
            TableFactor::NestedJoin { table_with_joins, alias }
                if table_with_joins.joins.last().is_some_and(|join| join.global) =>
            {
                let alias = alias.take();
                table_with_joins.joins.iter_mut().for_each(|join| join.global = false);
                return Ok(planned(as_of(context.plan(relation)?)?, alias));
            }
            _ => return Ok(RelationPlanning::Original(Box::new(relation))),
        };
        let word = if let [part] = name.0.as_slice() { part.as_ident().cloned() } else { None };
        let plan = match (args, word) {
            (Some(call), word) => match word.map(|word| context.normalize_ident(word)) {
                Some(name) if self.functions.contains_key(name.as_str()) => {
                    self.plan_call(&name, call.args, context)?
                }
                other => {
                    other.map_or(Ok(()), |name| self.refuse_misspelt(&name, context))?;
                    identified(plan_as_usual(relation, context)?, &call.args)?
                }
            },
            (None, Some(word))
                if word.quote_style == Some('\'')
                    && context.context_provider().get_table_source(TableReference::bare(&*word.value)).is_err() =>
            {
                self.plan_file(&word.value, context)?
            }
            (None, _) => {
                let (reference, plan) =
                    (context.object_name_to_table_reference(name)?, plan_as_usual(relation, context)?);
                match context.context_provider().get_table_source(reference.clone()) {
                    // A CTE may hide a table of the same name.
                    Ok(table) if table.get_logical_plan().is_some_and(|view| plan.inputs() == [view.as_ref()]) => {
                        self.refresh_view(plan, &reference, context)?
                    }
                    _ if matches!(plan, LogicalPlan::SubqueryAlias(_)) => with_same_rows(plan),
                    _ => plan,
                }
            }
        };
        Ok(planned(plan, alias))
    }
}

/// What the other planners make of a table or call.
fn plan_as_usual(mut relation: TableFactor, context: &mut dyn RelationPlannerContext) -> Result<LogicalPlan> {
    if let TableFactor::Table { with_hints, .. } = &mut relation {
        with_hints.push(left_to_datafusion());
    }
    context.plan(relation)
}

/// DataFusion asks us about every relation, even one that we hand to it. This hint tells us to pass.
fn left_to_datafusion() -> ast::Expr {
    ast::Expr::Identifier(ast::Ident::with_quote('"', "left to DataFusion"))
}

fn scan(name: TableReference, table: Arc<dyn TableProvider>) -> Result<LogicalPlan> {
    LogicalPlanBuilder::scan(name, provider_as_source(table), None)?.build()
}
