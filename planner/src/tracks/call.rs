//! What the calls of all track functions share: a positions relation, and the names of its columns.

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use wakeline_kernels::suggest::did_you_mean;
use wakeline_kernels::tracks::hmm::Model;

use super::Step;
use super::operator::{Keys, TrackNode, per_track};
use crate::relation::{Arguments, Parameter, Spec, TableFunction};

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
    pub plan: fn(Positions, &mut Arguments<'_>) -> Result<LogicalPlan>,
}

impl TableFunction for TrackFunction {
    fn spec(&self) -> Spec {
        let (name, description, example) = (self.name, self.description, self.example);
        let options = self.options.concat().into_iter().chain(KEY_OPTIONS).collect();
        Spec { name, description, example, arguments: [&[POSITIONS], self.arguments].concat(), options }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        (self.plan)(Positions::new(arguments)?, arguments)
    }
}

/// A relation whose id, time and position columns have been found and checked.
#[derive(Clone)]
pub(crate) struct Positions {
    pub plan: LogicalPlan,
    pub keys: Keys,
    /// The model of a `tempo` call that stood in place of its own positions, as in `courses(tempo(p, …))`.
    pub(super) tempo: Option<Model>,
}

impl Positions {
    fn new(arguments: &mut Arguments<'_>) -> Result<Self> {
        let plan = arguments.positions(POSITIONS.name)?;
        let inner = TrackNode::of(&plan);
        if let Some(node) = inner
            && let Step::Legs(legs) = &node.job.step
            && let Some(model) = legs.tempo_for(arguments.function())
            && !KEY_OPTIONS.iter().any(|option| arguments.has(option.name))
        {
            return Ok(Self { plan: node.input.clone(), keys: node.job.keys.clone(), tempo: Some(model.clone()) });
        }
        let fields = plan.schema().fields();
        if let Some(twice) = (1..fields.len()).find(|&at| fields[..at].iter().any(|f| f.name() == fields[at].name())) {
            let problem = format!("has two columns named {}. Rename or leave out one", fields[twice].name());
            return Err(arguments.error(POSITIONS.name, problem));
        }
        // Columns that were named for an inner call need not be named again.
        let inherited: Vec<&str> = inner.into_iter().flat_map(|node| node.job.keys.names()).collect();
        let mut key = |place: usize, wanted: &str, accepts: fn(&DataType) -> bool| {
            let option = KEY_OPTIONS[place].name;
            let inherited = inherited.get(place).filter(|name| inherited.len() == 4 && find(&plan, name).is_some());
            let name = arguments.text(option)?.unwrap_or_else(|| inherited.unwrap_or(&option).to_string());
            typed_column(&plan, arguments, option, &name, wanted, accepts)
        };
        let id = key(0, "", |_| true)?;
        let t = key(1, "a timestamp. Convert it with to_timestamp", is_time)?;
        let position = [key(2, NUMBER, is_number)?, key(3, NUMBER, is_number)?];
        let keys = Keys { id: vec![id], t, position: Some(position) };
        let names: Vec<&str> = keys.names().collect();
        if let Some(twice) = (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
            let problem = format!("needs a column of its own, but {} is used twice", names[twice]);
            return Err(arguments.error(KEY_OPTIONS[twice].name, problem));
        }
        Ok(Self { plan, keys, tempo: None })
    }

    /// The column of this name, if there is one.
    pub fn find(&self, name: &str) -> Option<&Field> {
        find(&self.plan, name)
    }

    /// The exact name of the column that `option` names.
    pub fn column(&self, arguments: &Arguments<'_>, option: &str, name: &str) -> Result<String> {
        typed_column(&self.plan, arguments, option, name, "", |_| true)
    }

    /// The exact name of the numeric column that `option` names.
    pub fn numeric_column(&self, arguments: &Arguments<'_>, option: &str, name: &str) -> Result<String> {
        typed_column(&self.plan, arguments, option, name, NUMBER, is_number)
    }

    /// Runs a step on each track.
    pub fn apply(self, step: Step) -> Result<LogicalPlan> {
        per_track(self.plan, self.keys, step)
    }
}

const NUMBER: &str = "a number. Convert it with CAST(… AS DOUBLE)";

pub(super) fn is_number(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => values.is_numeric(),
        other => other.is_numeric() || other.is_null(),
    }
}

fn is_time(data_type: &DataType) -> bool {
    data_type.is_string()
        || matches!(data_type, DataType::Timestamp(..) | DataType::Date32 | DataType::Date64 | DataType::Null)
}

/// The column of exactly this name, or else of this name in another letter case.
fn find<'a>(plan: &'a LogicalPlan, name: &str) -> Option<&'a Field> {
    let fields = || plan.schema().fields().iter().map(AsRef::as_ref);
    let exact = fields().find(|field: &&Field| field.name() == name);
    exact.or_else(|| fields().find(|field: &&Field| field.name().eq_ignore_ascii_case(name)))
}

fn typed_column(
    plan: &LogicalPlan,
    arguments: &Arguments<'_>,
    option: &str,
    name: &str,
    wanted: &str,
    accepts: fn(&DataType) -> bool,
) -> Result<String> {
    let problem = match find(plan, name) {
        Some(field) if accepts(field.data_type()) => return Ok(field.name().clone()),
        Some(field) => format!("is the column {name} of type {}, but must be {wanted}", field.data_type()),
        None => {
            let names: Vec<&str> = plan.schema().fields().iter().map(|field| field.name().as_str()).collect();
            let (hint, names) = (did_you_mean(name, names.iter().copied()), names.join(", "));
            format!("needs a column, and there is no column {name}.{hint} Name one with {option} => '…', from: {names}")
        }
    };
    Err(arguments.error(option, problem))
}
