//! `nearest`: each row with the nearest of some places.

use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;

use crate::operators::lookup::{Lookup, LookupTable};
use crate::table_function::{Arguments, Holds, Parameter, Spec, TableFunction};

#[derive(Debug)]
pub(super) struct Nearest;

impl TableFunction for Nearest {
    fn spec(&self) -> Spec {
        Spec {
            name: "nearest",
            description: "Each row, with the columns of its nearest place and the distance to it.",
            example: "SELECT id, start_time, place_name, place_distance_m FROM nearest(\
                      stops('examples/data/noaa_new_york_week.csv.zst'), 'examples/data/new_york_ports.csv') LIMIT 5",
            arguments: vec![
                Parameter::new("p", "any table, subquery, path or call with lon and lat"),
                Parameter::new("places", "a table or path with lon and lat"),
            ],
            options: vec![
                Parameter::new("max_distance_m", "a row with no place this near gets NULLs (no limit)"),
                Parameter::new("lon", "the longitude column of p (lon)"),
                Parameter::new("lat", "the latitude column of p (lat)"),
            ],
        }
    }

    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let (rows, [lon, lat]) = rows_and_position(arguments)?;
        arguments.refuse_repeated_names(&rows, "p")?;
        let column = |option, name: Option<String>| {
            arguments.named_column(&rows, option, name.as_deref().unwrap_or(option), Holds::NUMBERS)
        };
        let position = [column("lon", lon)?, column("lat", lat)?];
        let places = arguments.table("places")?;
        let places = LookupTable::places(arguments, "places", arguments.required("places", places)?)?;
        Lookup::Nearest { position, max_distance_m: arguments.magnitude("max_distance_m")? }.plan(rows, places)
    }
}

/// A path is read as positions if it holds them, and else with its own columns.
fn rows_and_position(arguments: &mut Arguments<'_>) -> Result<(LogicalPlan, [Option<String>; 2])> {
    let named = [arguments.text("lon")?, arguments.text("lat")?];
    match arguments.positions("p") {
        // Reading a path as positions renames these columns and uses up their options, so we look at what is left.
        Ok(rows) => Ok((rows, [arguments.text("lon")?, arguments.text("lat")?])),
        Err(not_positions) => match arguments.table("p") {
            Ok(Some(rows)) => Ok((rows, named)),
            _ => Err(not_positions),
        },
    }
}
