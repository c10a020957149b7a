//! `visits` and `port_visits`: stays in areas and calls at ports.

use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::events::{Stay, stays};
use wakeline_kernels::tracks::Track;

use super::TrackFunction;
use super::event_columns::{Event, copies, copy_as, event_outputs};
use crate::operators::lookup::{AREA_ID, LookupTable, own_columns};
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step};
use crate::table_function::{Holds, Parameter};

const MIN_DURATION: Parameter = Parameter::new("min_duration", "the shortest stay to report ('0 seconds')");

pub(super) const VISITS: TrackFunction = TrackFunction {
    name: "visits",
    description: "A row for each stay in a polygon.",
    example: "FROM visits('examples/data/noaa_new_york_week.csv.zst', \
              (SELECT 'Upper Bay' AS area_id, ST_MakeEnvelope(-74.07, 40.64, -74.01, 40.70) AS geometry)) LIMIT 5",
    arguments: &[Parameter::new("areas", "a table with area_id and geometry, or a path for read_areas")],
    options: &[&[MIN_DURATION]],
    steps: &[step::<Visits>("visits")],
    plan: |positions, arguments| {
        let areas = arguments.table_read_by("areas", "read_areas")?;
        let areas = arguments.required("areas", areas)?;
        arguments.fixed_column(&areas, "areas", "area_id", Holds::ANYTHING)?;
        let visits = Visits { of: Visited::Areas, min_duration: arguments.duration(MIN_DURATION.name)?.unwrap_or(0) };
        positions.apply_with(visits, LookupTable::areas(arguments, "areas", areas)?)
    },
};

pub(super) const PORT_VISITS: TrackFunction = TrackFunction {
    name: "port_visits",
    description: "A row for each call at a port.",
    example: "FROM port_visits('examples/data/noaa_new_york_week.csv.zst', 'examples/data/new_york_ports.csv') LIMIT 5",
    arguments: &[Parameter::new("ports", "a table or path with lon and lat")],
    options: &[&[
        Parameter::new("enter_m", "a call starts within this many metres of a port (3000)"),
        Parameter::new("exit_m", "and ends beyond this many (4000, or enter_m if that is more)"),
        MIN_DURATION,
    ]],
    steps: &[step::<Visits>("port_visits")],
    plan: |positions, arguments| {
        let enter_m = arguments.magnitude("enter_m")?.unwrap_or(3000.0);
        let exit_m = arguments.magnitude("exit_m")?.unwrap_or(enter_m.max(4000.0));
        if exit_m < enter_m {
            return Err(arguments.error("exit_m", format_args!("must be at least enter_m ({enter_m}), not {exit_m}")));
        }
        let ports = arguments.table("ports")?;
        let ports = LookupTable::places(arguments, "ports", arguments.required("ports", ports)?)?;
        let min_duration = arguments.duration(MIN_DURATION.name)?.unwrap_or(0);
        let visits = Visits { of: Visited::Ports { enter_m, exit_m }, min_duration };
        positions.apply_with(visits, ports)
    },
};

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Visited {
    Areas,
    Ports { enter_m: f64, exit_m: f64 },
}

#[derive(Debug, Serialize, Deserialize)]
struct Visits {
    of: Visited,
    min_duration: i64,
}

impl TrackStep for Visits {
    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output> {
        let mut outputs = event_outputs(keys, input);
        if let Some(area_id) = copy_as(input, AREA_ID, "area_id") {
            outputs.insert(1, area_id);
        }
        for (name, field) in own_columns(input) {
            let is_taken = outputs.iter().any(|output| output.name() == name);
            outputs.push(Output::copy(field).named(&if is_taken { format!("port_{name}") } else { name.to_string() }));
        }
        outputs
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let table = tracks.lookup_table()?;
        let find: Box<dyn Fn(Track<'_>) -> Vec<Stay> + Send + 'a> = match self.of {
            Visited::Areas => {
                let areas = table.areas()?;
                Box::new(move |track| stays(track, areas))
            }
            Visited::Ports { enter_m, exit_m } => {
                let ports = table.places()?;
                Box::new(move |track| ports.calls(track, enter_m, exit_m))
            }
        };
        let visits = tracks.each().flat_map(move |(row, track)| {
            let event = move |stay: Stay| Event { row, start: stay.start, end: stay.end, detail: stay.place as usize };
            find(track).into_iter().map(event)
        });
        let long = visits.filter(move |visit| visit.micros() >= self.min_duration);
        Ok(tracks.streamed(wanted, long, move |name, visits| {
            Event::column(tracks, name, visits, || copies(tracks.copied(name)?, visits, |visit| visit.detail))
        }))
    }
}
