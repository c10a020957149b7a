//! The plan of `merge_encounters`: map the ids, put the lower first, merge, then drop what is near a port or on land.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, ident, when};

use super::columns::{MEAN_POSITION, POINT_COUNTS, STATISTICS, VESSELS};
use super::merge::{IS_SWAPPED, Merge, NAME};
use crate::functions::HOUR;
use crate::functions::event_columns::{END_TIME, START_TIME};
use crate::operators::lookup::{IS_INSIDE, Lookup, LookupTable, PLACE_DISTANCE};
use crate::operators::per_track::{Keys, StepType, per_track, step, time_type};
use crate::table_function::{Arguments, Holds, Parameter, Spec, TableFunction, find_column};

const INPUT: &str = "e";
pub(crate) const MERGE_STEPS: &[StepType] = &[step::<Merge>(NAME)];

#[derive(Debug)]
pub(crate) struct MergeEncounters;

impl TableFunction for MergeEncounters {
    fn spec(&self) -> Spec {
        Spec {
            name: NAME,
            description: "Encounters, with those of one pair that follow each other closely joined into one.",
            example: "SELECT vessel_1_id, vessel_2_id, start_time, end_time \
                      FROM merge_encounters(encounters('examples/data/noaa_new_york_week.csv.zst')) LIMIT 5",
            arguments: vec![Parameter::new(INPUT, "the encounters: a table, view, CTE, subquery, path or call")],
            options: vec![
                Parameter::new("within", "encounters less than this far apart are joined ('4 hours')"),
                Parameter::new("min_duration", "the shortest joined encounter to report (no limit)"),
                Parameter::new("vessels", "a table or path with segment_id and vessel_id, by which ids are mapped"),
                Parameter::new("ports", "a table or path with lon and lat, near which encounters are dropped"),
                Parameter::new("min_port_distance_m", "how near, in metres (10000)"),
                Parameter::new("land", "a table with geometry, or a path for read_areas, in which they are dropped"),
            ],
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let merge = Merge {
            within: arguments.duration("within")?.unwrap_or(4 * HOUR),
            min_duration: arguments.duration("min_duration")?.unwrap_or(0),
        };
        let max_distance_m = Some(arguments.magnitude("min_port_distance_m")?.unwrap_or(10_000.0));
        let (ports, land) = (arguments.table("ports")?, arguments.table_read_by("land", "read_areas")?);
        let input = arguments.table(INPUT)?;
        let input = arguments.required(INPUT, input)?;
        let mut plan = standard_columns(arguments, input, ports.is_some() || land.is_some())?;

        if let Some(vessels) = arguments.table("vessels")? {
            let vessels = LookupTable::vessels(arguments, "vessels", vessels)?;
            plan = Lookup::Vessels { segments: VESSELS.map(String::from) }.plan(plan, vessels)?;
        }
        let keys = Keys { id: VESSELS.map(String::from).into(), t: START_TIME.into(), position: None };
        plan = per_track(lower_id_first(plan)?, keys, merge, MERGE_STEPS, None)?;

        let position = MEAN_POSITION.map(String::from);
        if let Some(ports) = ports {
            let nearest = Lookup::Nearest { position: position.clone(), max_distance_m };
            let ports = LookupTable::places(arguments, "ports", ports)?;
            plan = keep_where(plan, nearest, ports, ident(PLACE_DISTANCE).is_null())?;
        }
        if let Some(land) = land {
            let land = LookupTable::areas(arguments, "land", land)?;
            plan = keep_where(plan, Lookup::Inside { position }, land, !ident(IS_INSIDE))?;
        }
        Ok(plan)
    }
}

/// The ids, the times and those statistics that the input has, in the types that `encounters` gives them.
fn standard_columns(arguments: &Arguments<'_>, input: LogicalPlan, needs_position: bool) -> Result<LogicalPlan> {
    arguments.refuse_repeated_names(&input, INPUT)?;
    let field = |name: &str, holds: Holds| arguments.fixed_column(&input, INPUT, name, holds);
    let (first, second) = (field(VESSELS[0], Holds::ANYTHING)?, field(VESSELS[1], Holds::ANYTHING)?);
    let id_type = match (first.data_type(), second.data_type()) {
        (first, second) if first == second => first.clone(),
        (first, second) if first.is_integer() && second.is_integer() => DataType::Int64,
        _ => DataType::Utf8,
    };
    let mut wanted = Vec::from(VESSELS.map(|name| (name, Holds::ANYTHING, id_type.clone())));
    wanted.extend([START_TIME, END_TIME].map(|name| (name, Holds::TIMES, time_type())));
    let has = |name: &str| find_column(&input, name).is_some();
    for (name, statistic) in STATISTICS {
        // Putting the lower id first may swap the two point counts, so an input that has one must have both.
        let is_required = (needs_position && MEAN_POSITION.contains(&name))
            || (POINT_COUNTS.contains(&name) && POINT_COUNTS.iter().any(|count| has(count)));
        if has(name) || is_required {
            wanted.push((name, Holds::NUMBERS, statistic.data_type()));
        }
    }
    let column = |(name, holds, data_type): (&str, Holds, DataType)| {
        field(name, holds).map(|field| cast(ident(field.name()), data_type).alias(name))
    };
    let columns = wanted.into_iter().map(column).collect::<Result<Vec<_>>>()?;
    LogicalPlanBuilder::from(input).project(columns)?.build()
}

/// Also drops the rows in which a vessel meets itself, or which have no end.
fn lower_id_first(plan: LogicalPlan) -> Result<LogicalPlan> {
    let [first, second] = VESSELS.map(ident);
    let is_swapped = first.clone().gt(second.clone());
    let mut columns = vec![ident(START_TIME), ident(END_TIME), is_swapped.clone().alias(IS_SWAPPED)];
    for name in VESSELS.into_iter().chain(STATISTICS.map(|(name, _)| name)) {
        if find_column(&plan, name).is_none() {
            continue;
        }
        columns.push(match [VESSELS, POINT_COUNTS].into_iter().find(|sides| sides.contains(&name)) {
            Some([a, b]) => {
                let other = ident(if name == a { b } else { a });
                when(is_swapped.clone(), other).otherwise(ident(name))?.alias(name)
            }
            None => ident(name),
        });
    }
    let is_encounter = first.not_eq(second).and(ident(END_TIME).is_not_null());
    LogicalPlanBuilder::from(plan).filter(is_encounter)?.project(columns)?.build()
}

/// The rows of `plan` for which a condition on the result of a lookup holds.
fn keep_where(plan: LogicalPlan, lookup: Lookup, table: LookupTable, condition: Expr) -> Result<LogicalPlan> {
    let columns: Vec<Expr> = plan.schema().fields().iter().map(|field| ident(field.name())).collect();
    LogicalPlanBuilder::from(lookup.plan(plan, table)?).filter(condition)?.project(columns)?.build()
}
