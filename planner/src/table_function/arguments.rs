//! The arguments of one call of a table function.

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;

use datafusion::common::config::ConfigOptions;
use datafusion::common::{DFSchema, DataFusionError, Result, ScalarValue, plan_datafusion_err, plan_err};
use datafusion::logical_expr::planner::RelationPlannerContext;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;
use datafusion::sql::sqlparser::ast::{self, FunctionArg, FunctionArgExpr};
use datafusion::sql::sqlparser::tokenizer::Token;
use wakeline_kernels::suggest::did_you_mean;

use super::{Spec, Tables, values};
use crate::syntax_tree;

/// The options that name the columns of a positions relation.
const COLUMN_OPTIONS: [&str; 4] = ["id", "t", "lon", "lat"];

/// The arguments of one call, by parameter name. A getter gives `None` for an option that is absent or NULL.
pub struct Arguments<'a> {
    spec: Spec,
    given: HashMap<&'static str, ast::Expr>,
    relations: &'a dyn Tables,
    context: &'a mut dyn RelationPlannerContext,
}

impl<'a> Arguments<'a> {
    /// Matches the arguments as written to the parameters of `spec`.
    pub(crate) fn bind(
        spec: Spec,
        written: Vec<FunctionArg>,
        relations: &'a dyn Tables,
        context: &'a mut dyn RelationPlannerContext,
    ) -> Result<Self> {
        let function = spec.name;
        let mut given = HashMap::new();
        let mut positional = spec.arguments.iter();
        for argument in written {
            let (name, value) = name_and_value(argument)
                .ok_or_else(|| plan_datafusion_err!("{function} takes no `*`. Write {}", spec.syntax()))?;
            let parameter = match name {
                Some(name) => {
                    spec.parameters().find(|known| known.name.eq_ignore_ascii_case(&name)).ok_or_else(|| {
                        let hint = did_you_mean(&name, spec.parameters().map(|known| known.name));
                        plan_datafusion_err!("{function} has no option {name}.{hint} It takes {}", spec.syntax())
                    })?
                }
                None => positional.next().ok_or_else(|| {
                    plan_datafusion_err!("{function}: the argument {value} needs a name. Write {}", spec.syntax())
                })?,
            };
            if given.insert(parameter.name, value).is_some() {
                return plan_err!("{function}: {} is given twice. Remove one", parameter.name);
            }
        }
        if let Some(missing) = spec.arguments.iter().find(|argument| !given.contains_key(argument.name)) {
            return plan_err!("{function} needs {} ({}). Write {}", missing.name, missing.help, spec.syntax());
        }
        Ok(Self { spec, given, relations, context })
    }

    /// The name of the function called.
    pub fn function(&self) -> &'static str {
        self.spec.name
    }

    /// The session's settings.
    pub fn settings(&self) -> &ConfigOptions {
        self.context.context_provider().options()
    }

    /// An error about one parameter: `function: name problem`.
    pub fn error(&self, name: &str, problem: impl Display) -> DataFusionError {
        plan_datafusion_err!("{}: {name} {problem}", self.spec.name)
    }

    /// Whether the call gives this parameter, even as NULL.
    pub fn has(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    /// A text option.
    pub fn text(&mut self, name: &str) -> Result<Option<String>> {
        self.constant_as(name, "text in single quotes", values::text)
    }

    /// One text or a list of them, such as paths.
    pub fn texts(&mut self, name: &str) -> Result<Option<Vec<String>>> {
        self.constant_as(name, "text in single quotes, or a list of such", values::texts)
    }

    /// One path or a list of them, of which there must be one at least.
    pub fn paths(&mut self, name: &str) -> Result<Vec<String>> {
        let paths = self.texts(name)?.filter(|paths| !paths.is_empty());
        paths.ok_or_else(|| self.error(name, "is empty. Name a file, a folder or a glob"))
    }

    /// Names with a text for each, written `{'a': 'x', 'b': 'y'}`.
    pub fn pairs(&mut self, name: &str) -> Result<Option<Vec<(String, String)>>> {
        self.constant_as(name, "written like {'mmsi': 'BIGINT'}", values::pairs)
    }

    /// A column of `schema` as the SQL type that a user's text names.
    pub fn cast_column(&mut self, schema: &DFSchema, column: &str, type_name: &str) -> Result<Expr> {
        let mut parser = syntax_tree::parser(type_name)?;
        let wanted = parser.parse_data_type().ok().filter(|_| parser.peek_token().token == Token::EOF);
        let wanted =
            wanted.ok_or_else(|| self.error("types", format_args!("gives {column} the unknown type '{type_name}'")))?;
        self.context.sql_to_expr(syntax_tree::cast(ast::Expr::Identifier(syntax_tree::quoted(column)), &wanted), schema)
    }

    /// Column names, written `'a, b'` or `['a', 'b']`.
    pub fn names(&mut self, name: &str) -> Result<Option<Vec<String>>> {
        Ok(self.texts(name)?.map(|texts| {
            let names = texts.iter().flat_map(|text| text.split(',')).map(str::trim);
            names.filter(|name| !name.is_empty()).map(str::to_string).collect()
        }))
    }

    /// A finite number.
    pub fn number(&mut self, name: &str) -> Result<Option<f64>> {
        self.constant_as(name, "a number", values::number)
    }

    /// A distance or a speed: a finite number, zero or more.
    pub fn magnitude(&mut self, name: &str) -> Result<Option<f64>> {
        match self.number(name)? {
            Some(number) if number < 0.0 => Err(self.mismatch(name, "a number that is not negative")),
            number => Ok(number),
        }
    }

    /// A true or false option.
    pub fn boolean(&mut self, name: &str) -> Result<Option<bool>> {
        self.constant_as(name, "true or false", values::boolean)
    }

    /// A duration in microseconds, zero or more.
    pub fn duration(&mut self, name: &str) -> Result<Option<i64>> {
        match self.constant_as(name, "a duration in days or less, such as '15 minutes'", values::duration)? {
            Some(micros) if micros < 0 => Err(self.mismatch(name, "a duration that is not negative")),
            micros => Ok(micros),
        }
    }

    /// A time in microseconds since the epoch.
    pub fn timestamp(&mut self, name: &str) -> Result<Option<i64>> {
        self.constant_as(name, "a time such as '2024-05-04 12:00:00'", values::timestamp)
    }

    /// The text of a small file that an option names.
    pub fn read_text(&self, path: &str) -> Result<String> {
        self.relations.files().read_text(path)
    }

    /// A relation: a table, view, CTE, subquery or call. A path is read with its own columns.
    pub fn table(&mut self, name: &str) -> Result<Option<LogicalPlan>> {
        self.relation_or(name, |this| {
            let path = this.text(name)?.unwrap_or_default();
            this.relations.plan_file(&path, this.context)
        })
    }

    /// What a getter gave for an argument that must not be NULL.
    pub fn required(&self, name: &str, table: Option<LogicalPlan>) -> Result<LogicalPlan> {
        table.ok_or_else(|| self.error(name, "must be a table, a subquery or a path, not NULL"))
    }

    /// A relation, where a path stands for a call of the table function `reader` on it.
    pub fn table_read_by(&mut self, name: &str, reader: &str) -> Result<Option<LogicalPlan>> {
        self.relation_or(name, |this| this.call_reader(name, reader, &[]))
    }

    /// A positions relation. A path is given to `read_positions`, which then uses up the options `id`, `t`, `lon` and
    /// `lat`, since it returns those columns under their standard names.
    pub fn positions(&mut self, name: &str) -> Result<LogicalPlan> {
        let table = self.relation_or(name, |this| this.call_reader(name, "read_positions", &COLUMN_OPTIONS))?;
        self.required(name, table)
    }

    fn relation_or(
        &mut self,
        name: &str,
        plan_path: impl FnOnce(&mut Self) -> Result<LogicalPlan>,
    ) -> Result<Option<LogicalPlan>> {
        let Some(written) = self.given.get(name).cloned() else { return Ok(None) };
        if let Some(plan) = self.relations.plan_argument(written, self.context)? {
            return Ok(Some(plan));
        }
        let path = self.constant_as(name, "a table, a subquery in parentheses or a path", values::texts)?;
        path.map(|_| plan_path(self)).transpose()
    }

    fn call_reader(&mut self, name: &str, reader: &str, handed_on: &[&'static str]) -> Result<LogicalPlan> {
        let mut written = vec![FunctionArg::Unnamed(FunctionArgExpr::Expr(self.given[name].clone()))];
        for option in handed_on {
            written.extend(self.given.remove(option).map(|value| FunctionArg::Named {
                name: ast::Ident::new(*option),
                arg: FunctionArgExpr::Expr(value),
                operator: ast::FunctionArgOperator::RightArrow,
            }));
        }
        self.relations.plan_call(reader, written, self.context)
    }

    fn constant_as<T>(
        &mut self,
        name: &str,
        wanted: &str,
        convert: fn(&ScalarValue) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(written) = self.given.get(name).cloned() else { return Ok(None) };
        if matches!(written, ast::Expr::Identifier(_) | ast::Expr::CompoundIdentifier(_)) {
            return Err(self.mismatch(name, wanted));
        }
        let no_columns = DFSchema::empty();
        let expr = self.context.sql_to_expr(written, &no_columns)?;
        let context = SimplifyContext::builder().with_config_options(Arc::new(self.settings().clone()));
        let simplifier = ExprSimplifier::new(context.with_current_time().build());
        match simplifier.simplify(simplifier.coerce(expr, &no_columns)?)? {
            Expr::Literal(value, _) if value.is_null() => Ok(None),
            Expr::Literal(value, _) => convert(&value).map(Some).ok_or_else(|| self.mismatch(name, wanted)),
            _ => Err(self.mismatch(name, wanted)),
        }
    }

    fn mismatch(&self, name: &str, wanted: &str) -> DataFusionError {
        self.error(name, format_args!("must be {wanted}, not {}", self.given[name]))
    }
}

/// An argument's name, if it has one, and its value. `None` for a wildcard.
fn name_and_value(argument: FunctionArg) -> Option<(Option<String>, ast::Expr)> {
    let (name, value) = match argument {
        // DuckDB writes an option as `name = value`.
        FunctionArg::Unnamed(FunctionArgExpr::Expr(ast::Expr::BinaryOp {
            left,
            op: ast::BinaryOperator::Eq,
            right,
        })) if matches!(*left, ast::Expr::Identifier(_)) => (Some(left.to_string()), FunctionArgExpr::Expr(*right)),
        FunctionArg::Unnamed(value) => (None, value),
        FunctionArg::Named { name, arg, .. } => (Some(name.value), arg),
        FunctionArg::ExprNamed { name, arg, .. } => (Some(name.to_string()), arg),
    };
    match value {
        FunctionArgExpr::Expr(value) => Some((name, value)),
        _ => None,
    }
}
