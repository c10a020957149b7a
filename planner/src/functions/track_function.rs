//! What the calls of all track functions share: a positions relation, and the names of its columns.

use std::any::Any;

use datafusion::arrow::datatypes::Field;
use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, ident};
use serde::Serialize;
use wakeline_kernels::column_names;
use wakeline_kernels::tracks::hmm::Model;

use super::stops_and_courses::Stretches;
use crate::operators::lookup::LookupTable;
use crate::operators::per_track::{Keys, PerTrack, StepType, TrackStep, per_track};
use crate::plans::node::Node;
use crate::table_function::{Arguments, Holds, Parameter, Spec, TableFunction, find_column};

const POSITIONS: Parameter = Parameter::new("p", "the positions: a table, view, CTE, subquery, path or another call");
const KEY_OPTIONS: [Parameter; 4] = [
    Parameter::new("id", "the column that names the moving object (id)"),
    Parameter::new("t", "the time column (t)"),
    Parameter::new("lon", "the longitude column (lon)"),
    Parameter::new("lat", "the latitude column (lat)"),
];

/// The declaration of a table function whose first argument is positions. It also takes `id`, `t`, `lon` and `lat`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TrackFunction {
    pub name: &'static str,
    pub description: &'static str,
    pub example: &'static str,
    /// The required arguments after the positions.
    pub arguments: &'static [Parameter],
    /// The options, in groups that functions can share.
    pub options: &'static [&'static [Parameter]],
    /// The steps that `plan` uses. Most functions have one, under their own name.
    pub steps: &'static [StepType],
    pub plan: fn(Positions, &mut Arguments<'_>) -> Result<LogicalPlan>,
}

impl TableFunction for TrackFunction {
    fn spec(&self) -> Spec {
        let (name, description, example) = (self.name, self.description, self.example);
        let options = self.options.concat().into_iter().chain(KEY_OPTIONS).collect();
        Spec { name, description, example, arguments: [&[POSITIONS], self.arguments].concat(), options }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        (self.plan)(Positions::new(arguments, self.steps)?, arguments)
    }
}

/// A relation whose id, time and position columns have been found and checked.
#[derive(Clone)]
pub(crate) struct Positions {
    pub plan: LogicalPlan,
    pub keys: Keys,
    /// The model of a `tempo` call that stood in place of its own positions, as in `courses(tempo(p, …))`.
    pub tempo: Option<Model>,
    /// The steps that the called function declares.
    pub steps: &'static [StepType],
}

impl Positions {
    fn new(arguments: &mut Arguments<'_>, steps: &'static [StepType]) -> Result<Self> {
        let plan = arguments.positions(POSITIONS.name)?;
        let names_keys = KEY_OPTIONS.iter().any(|option| arguments.has(option.name));
        let plan = if names_keys { plan } else { with_key_names(plan)? };
        let inner = Node::<PerTrack>::of(&plan);
        if let Some(node) = inner
            && let Some(stretches) = (&*node.operator.step as &dyn Any).downcast_ref::<Stretches>()
            && let Some(model) = stretches.tempo_for(arguments.function())
            && !names_keys
        {
            let (plan, keys) = (node.inputs[0].clone(), node.operator.keys.clone());
            return Ok(Self { plan, keys, tempo: Some(model.clone()), steps });
        }
        arguments.refuse_repeated_names(&plan, POSITIONS.name)?;
        // Columns that were named for an inner call need not be named again.
        let inherited: Vec<&str> = inner.into_iter().flat_map(|node| node.operator.keys.names()).collect();
        let mut key = |place: usize, holds: Holds| {
            let option = KEY_OPTIONS[place].name;
            let inherited =
                inherited.get(place).filter(|name| inherited.len() == 4 && find_column(&plan, name).is_some());
            let usual = || usual_column(&plan, place).filter(|_| find_column(&plan, option).is_none());
            let name = arguments
                .text(option)?
                .unwrap_or_else(|| inherited.copied().or_else(usual).unwrap_or(option).to_string());
            arguments.named_column(&plan, option, &name, holds)
        };
        let id = key(0, Holds::ANYTHING)?;
        let t = key(1, Holds::TIMES)?;
        let position = [key(2, Holds::NUMBERS)?, key(3, Holds::NUMBERS)?];
        let keys = Keys { id: vec![id], t, position: Some(position) };
        let names: Vec<&str> = keys.names().collect();
        if let Some(twice) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
            let problem = format!("needs a column of its own, but {} is used twice", names[twice]);
            return Err(arguments.error(KEY_OPTIONS[twice].name, problem));
        }
        Ok(Self { plan, keys, tempo: None, steps })
    }

    /// The column of this name, if there is one.
    pub fn find(&self, name: &str) -> Option<&Field> {
        find_column(&self.plan, name)
    }

    /// The exact name of the column that `option` names.
    pub fn column(&self, arguments: &Arguments<'_>, option: &str, name: &str) -> Result<String> {
        arguments.named_column(&self.plan, option, name, Holds::ANYTHING)
    }

    /// The exact name of the numeric column that `option` names.
    pub fn numeric_column(&self, arguments: &Arguments<'_>, option: &str, name: &str) -> Result<String> {
        arguments.named_column(&self.plan, option, name, Holds::NUMBERS)
    }

    /// Runs a step on each track.
    pub fn apply(self, step: impl TrackStep + Serialize) -> Result<LogicalPlan> {
        per_track(self.plan, self.keys, step, self.steps, None)
    }

    /// Runs a step that also consults a lookup table.
    pub fn apply_with(self, step: impl TrackStep + Serialize, table: LookupTable) -> Result<LogicalPlan> {
        per_track(self.plan, self.keys, step, self.steps, Some(table))
    }
}

/// The column that has the likeliest of the usual names for a key, as in a file.
fn usual_column(plan: &LogicalPlan, place: usize) -> Option<&str> {
    let names = || plan.schema().fields().iter().map(|field| field.name().as_str());
    column_names::USUAL[place].iter().find_map(|usual| names().find(|name| column_names::key(name) == *usual))
}

/// `VALUES` may come without names for its columns. Its first four are then taken for the id, time, longitude and
/// latitude.
fn with_key_names(plan: LogicalPlan) -> Result<LogicalPlan> {
    let names: Vec<&String> = plan.schema().fields().iter().map(|field| field.name()).collect();
    if names.len() < KEY_OPTIONS.len() || names.iter().zip(1..).any(|(name, at)| **name != format!("column{at}")) {
        return Ok(plan);
    }
    let named = |(at, name): (usize, &String)| ident(name).alias(KEY_OPTIONS.get(at).map_or(&**name, |key| key.name));
    let columns: Vec<Expr> = names.into_iter().enumerate().map(named).collect();
    LogicalPlanBuilder::from(plan).project(columns)?.build()
}
