//! The planner of what stands in `FROM`: our table functions, their table arguments, and paths.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::catalog::{CatalogProviderList, TableProvider};
use datafusion::common::{Result, TableReference, plan_datafusion_err, plan_err};
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{
    self, FunctionArg, FunctionArguments, ObjectName, TableFactor, TableFunctionArgs,
};
use wakeline_kernels::suggest::nearest;

use super::{Arguments, FileAccess, TableFunction, block_on};

/// Plans calls of our table functions, and `FROM 'path'`.
#[derive(Debug)]
pub struct Relations {
    functions: BTreeMap<&'static str, Arc<dyn TableFunction>>,
    files: Arc<dyn FileAccess>,
    catalogs: Arc<dyn CatalogProviderList>,
}

impl Relations {
    /// A planner of `functions`, whose table arguments are looked up in `catalogs`.
    pub fn new(
        functions: Vec<Arc<dyn TableFunction>>,
        files: Arc<dyn FileAccess>,
        catalogs: Arc<dyn CatalogProviderList>,
    ) -> Self {
        let functions = functions.into_iter().map(|function| (function.spec().name, function)).collect();
        Self { functions, files, catalogs }
    }

    pub(super) fn files(&self) -> &dyn FileAccess {
        self.files.as_ref()
    }

    pub(super) fn plan_call(
        &self,
        name: &str,
        written: Vec<FunctionArg>,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<LogicalPlan> {
        let function = self.functions.get(name).ok_or_else(|| plan_datafusion_err!("no table function {name}"))?;
        function.plan(&mut Arguments::bind(function.spec(), written, self, context)?)
    }

    pub(super) fn plan_file(&self, path: &str, context: &dyn RelationPlannerContext) -> Result<LogicalPlan> {
        let name = TableReference::bare(self.files.table_name(path));
        scan(name, self.files.open_table(path, context.context_provider().options())?)
    }

    /// The relation that an argument names, or `None` when it is a value such as a path.
    pub(super) fn plan_argument(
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
                context.plan(table_factor(name, Some(TableFunctionArgs { args: list.args, settings: None }))).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// DataFusion loads only the tables that it sees in a `FROM`, so one named as an argument is looked up here.
    fn plan_named(&self, name: ObjectName, context: &mut dyn RelationPlannerContext) -> Result<LogicalPlan> {
        let not_loaded = match context.plan(table_factor(name.clone(), None)) {
            Ok(plan) => return Ok(plan),
            Err(error) => error,
        };
        let reference = context.object_name_to_table_reference(name)?;
        let defaults = &context.context_provider().options().catalog;
        let full = reference.clone().resolve(&defaults.default_catalog, &defaults.default_schema);
        let Some(schema) = self.catalogs.catalog(&full.catalog).and_then(|catalog| catalog.schema(&full.schema)) else {
            return Err(not_loaded);
        };
        match block_on(schema.table(&full.table))? {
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

impl RelationPlanner for Relations {
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        if let TableFactor::Table { name, alias, args, .. } = &relation
            && let [part] = name.0.as_slice()
            && let Some(name) = part.as_ident()
        {
            let planned = |plan| RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, alias.clone())));
            match args {
                Some(call) => {
                    let name = context.normalize_ident(name.clone());
                    if self.functions.contains_key(name.as_str()) {
                        return self.plan_call(&name, call.args.clone(), context).map(planned);
                    }
                    self.refuse_misspelt(&name, context)?;
                }
                None if name.quote_style == Some('\'') => {
                    let registered = context.context_provider().get_table_source(TableReference::bare(&*name.value));
                    if registered.is_err() {
                        return self.plan_file(&name.value, context).map(planned);
                    }
                }
                None => {}
            }
        }
        Ok(RelationPlanning::Original(Box::new(relation)))
    }
}

fn scan(name: TableReference, table: Arc<dyn TableProvider>) -> Result<LogicalPlan> {
    LogicalPlanBuilder::scan(name, provider_as_source(table), None)?.build()
}

fn table_factor(name: ObjectName, args: Option<TableFunctionArgs>) -> TableFactor {
    TableFactor::Table {
        name,
        alias: None,
        args,
        with_hints: vec![],
        version: None,
        with_ordinality: false,
        partitions: vec![],
        json_path: None,
        sample: None,
        index_hints: vec![],
    }
}
