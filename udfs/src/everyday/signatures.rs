//! Signatures, which are written once, as the reference shows them: `dayname(t timestamp) → text`.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Fields, IntervalUnit, TimeUnit};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{Documentation, Expr, ExprSchemable, ident};

use crate::declare::{Section, no_overload};

/// The signatures of one function, one a line. A last parameter whose type ends in `…` takes any number of values.
#[derive(Debug, Clone)]
pub(super) struct Signatures {
    pub name: String,
    text: String,
    overloads: Vec<Overload>,
}

/// One signature.
#[derive(Debug, Clone)]
pub(super) struct Overload {
    /// The name and the type of each parameter.
    parameters: Vec<(String, String)>,
    is_variadic: bool,
    returns: String,
}

impl Signatures {
    pub fn new(text: &str) -> Self {
        let overload = |line: &str| {
            let (parameters, returns) = line.split_once('(')?.1.split_once(") → ")?;
            let pairs = parameters.trim_end_matches('…').split(", ").filter_map(|pair| pair.split_once(' '));
            Some(Overload {
                parameters: pairs.map(|(name, kind)| (name.into(), kind.into())).collect(),
                is_variadic: parameters.ends_with('…'),
                returns: returns.into(),
            })
        };
        let lines: Vec<_> = text.lines().map(str::trim).collect();
        let overloads =
            lines.iter().map(|line| overload(line).unwrap_or_else(|| unreachable!("{line} is a signature")));
        Self {
            name: text.split('(').next().unwrap_or(text).into(),
            text: lines.join("\n"),
            overloads: overloads.collect(),
        }
    }

    /// The entry in the reference, whose example is a query.
    pub fn documentation(&self, section: Section, description: &str, example: &str) -> Documentation {
        section.documentation(description, &self.text, example)
    }

    /// The signature that fits best. Of two that fit equally, it is the first.
    pub fn choose(&self, types: &[DataType]) -> Result<&Overload> {
        let fitting = self.overloads.iter().filter_map(|overload| Some((overload.cost(types)?, overload)));
        let best = fitting.min_by_key(|(cost, _)| *cost).map(|(_, overload)| overload);
        best.ok_or_else(|| no_overload(&self.name, types.iter(), &self.text))
    }
}

impl Overload {
    /// The name and type of the parameter that takes an argument.
    pub fn parameter(&self, index: usize) -> (&str, &str) {
        let (name, kind) = &self.parameters[index.min(self.parameters.len() - 1)];
        (name, kind)
    }

    /// The place of the parameter with this name.
    pub fn place(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|(known, _)| known == name)
    }

    fn cost(&self, types: &[DataType]) -> Option<u32> {
        let count = self.parameters.len();
        let is_counted = if self.is_variadic { types.len() + 1 >= count } else { types.len() == count };
        let costs = types.iter().enumerate().map(|(index, found)| cost(self.parameter(index).1, found));
        if is_counted { costs.sum() } else { None }
    }

    /// The type of the result.
    pub fn returns(&self, types: &[DataType]) -> DataType {
        let of = |name: &str| {
            let place = self.place(name).unwrap_or_else(|| unreachable!("{name} is a parameter"));
            match (self.parameter(place).1, &types[place]) {
                ("timestamp", DataType::Timestamp(..) | DataType::Date32) | ("any", _) => types[place].clone(),
                ("interval", DataType::Duration(_)) => named("duration"),
                (kind, _) => named(kind),
            }
        };
        match self.returns.split_once(" of ") {
            Some(("type", name)) => of(name),
            Some(("list", name)) => DataType::new_list(of(name), true),
            Some((_, name)) => counts_of(of(name)),
            None => named(&self.returns),
        }
    }
}

fn named(kind: &str) -> DataType {
    match kind {
        "boolean" => DataType::Boolean,
        "bigint" => DataType::Int64,
        "ubigint" => DataType::UInt64,
        "double" => DataType::Float64,
        "large text" => DataType::LargeUtf8,
        "text" => DataType::Utf8,
        "text[]" => DataType::new_list(DataType::Utf8, true),
        "date" => DataType::Date32,
        "timestamp" => DataType::Timestamp(TimeUnit::Microsecond, None),
        "interval" => DataType::Interval(IntervalUnit::MonthDayNano),
        "duration" => DataType::Duration(TimeUnit::Microsecond),
        _ => unreachable!("{kind} is a type that a kernel gives"),
    }
}

/// A map from values to how often each occurs.
fn counts_of(value: DataType) -> DataType {
    let pair = Fields::from(vec![Field::new("key", value, false), Field::new("value", DataType::Int64, true)]);
    DataType::Map(Arc::new(Field::new("entries", DataType::Struct(pair), false)), false)
}

/// How badly an argument suits a parameter, if it suits at all.
fn cost(kind: &str, found: &DataType) -> Option<u32> {
    use DataType::{Boolean, Date32, Date64, Dictionary, Duration, Interval, Null, Time32, Time64, Timestamp};
    match (kind, found) {
        (_, Dictionary(_, values)) => cost(kind, values),
        ("any", _) | (_, Null) => Some(1),
        ("timestamp", Timestamp(..) | Date32 | Date64)
        | ("time", Time32(_) | Time64(_))
        | ("interval", Interval(_) | Duration(_))
        | ("boolean", Boolean) => Some(0),
        ("timestamp" | "interval", _) if found.is_string() => Some(4),
        ("text", _) if found.is_string() => Some(0),
        ("bigint", _) if found.is_integer() => Some(0),
        ("double", _) if found.is_numeric() => Some(1),
        _ if kind.ends_with("[]") && found.is_list() => Some(0),
        _ => None,
    }
}

pub(super) fn types_of(arguments: &[Expr], schema: &DFSchema) -> Result<Vec<DataType>> {
    arguments.iter().map(|argument| argument.get_type(schema)).collect()
}

/// Columns of these types, which stand in for the arguments of a call while only its type is asked for.
pub(super) fn stand_ins(types: &[DataType]) -> Result<(Vec<Expr>, DFSchema)> {
    let fields = types.iter().enumerate().map(|(index, found)| Field::new(index.to_string(), found.clone(), true));
    let columns = (0..types.len()).map(|index| ident(index.to_string()));
    Ok((columns.collect(), DFSchema::from_unqualified_fields(fields.collect(), Default::default())?))
}
