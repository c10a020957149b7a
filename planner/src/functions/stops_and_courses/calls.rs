//! The SQL side of these functions: their declarations and options.

use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use wakeline_kernels::tracks::hmm::Model;
use wakeline_kernels::tracks::motion::Rules;

use super::{Cut, ID, Motion, Stretches};
use crate::functions::{HOUR, MINUTE, Positions, TrackFunction};
use crate::operators::per_track::step;
use crate::table_function::{Arguments, Holds, Parameter};

const USUALLY_AVERAGED: [&str; 3] = ["sog", "cog", "heading"];

const FRAGMENT_OPTIONS: &[Parameter] = &[
    Parameter::new("max_gap", "a longer fragment is invisible ('30 minutes')"),
    Parameter::new("average", "the columns to average ('sog, cog, heading', where they exist)"),
];
const MOTION_OPTIONS: &[Parameter] = &[
    Parameter::new("model", "the path of a still/move model (the built-in one)"),
    Parameter::new("min_stop", "a shorter still run is only a pause ('10 minutes')"),
    Parameter::new("speed", "the column of reported speeds, in knots (sog, if it exists)"),
    Parameter::new("gps_speed_after", "a longer fragment is judged by its GPS speed ('5 minutes')"),
    Parameter::new("lost_after", "a longer fragment is a gap ('12 hours')"),
    Parameter::new("tempo_model", "the path of a tempo model, which adds each label's share"),
    Parameter::new("keep", "columns to carry along, such as 'name, imo'"),
];

pub(in crate::functions) const FRAGMENTS: TrackFunction = TrackFunction {
    name: "fragments",
    description: "A row for each two consecutive positions.",
    example: "SELECT track_id, distance_m, gps_speed_kn FROM fragments('examples/data/noaa_new_york_week.csv.zst') LIMIT 5",
    arguments: &[],
    options: &[FRAGMENT_OPTIONS],
    steps: &[step::<Stretches>("fragments")],
    plan: |positions, arguments| plan(Cut::Fragments, positions, arguments),
};

pub(in crate::functions) const TEMPO: TrackFunction = TrackFunction {
    name: "tempo",
    description: "Fragments, each labelled with its reporting rate.",
    example: "SELECT tempo, count(*) FROM tempo('examples/data/noaa_new_york_week.csv.zst', \
              model => 'examples/data/ais_tempo.json') GROUP BY tempo",
    arguments: &[Parameter::new("model", "the path of a hidden Markov model over durations in seconds")],
    options: &[FRAGMENT_OPTIONS],
    steps: &[step::<Stretches>("tempo")],
    plan: |positions, arguments| plan(Cut::Tempo, positions, arguments),
};

pub(in crate::functions) const MOTIONS: TrackFunction = TrackFunction {
    name: "motions",
    description: "Fragments, each labelled still or moving, and as part of a stop, a course or a gap.",
    example: "SELECT moving_state, count(*) FROM motions('examples/data/noaa_new_york_week.csv.zst') GROUP BY 1",
    arguments: &[],
    options: &[MOTION_OPTIONS, FRAGMENT_OPTIONS],
    steps: &[step::<Stretches>("motions")],
    plan: |positions, arguments| plan(Cut::Motions, positions, arguments),
};

pub(in crate::functions) const STOPS: TrackFunction = TrackFunction {
    name: "stops",
    description: "A row for each stop.",
    example: "SELECT id, start_time, duration_s, lon, lat FROM stops('examples/data/noaa_new_york_week.csv.zst') LIMIT 5",
    arguments: &[],
    options: &[MOTION_OPTIONS, FRAGMENT_OPTIONS, &[Parameter::new("pauses", "also give a row for each pause (false)")]],
    steps: &[step::<Stretches>("stops")],
    plan: |positions, arguments| {
        plan(Cut::Stops { pauses: arguments.boolean("pauses")?.unwrap_or(false) }, positions, arguments)
    },
};

pub(in crate::functions) const COURSES: TrackFunction = TrackFunction {
    name: "courses",
    description: "A row for each course from one stop to the next, with its trip.",
    example: "SELECT id, start_time, distance_m FROM courses(clean('examples/data/noaa_new_york_week.csv.zst')) LIMIT 5",
    arguments: &[],
    options: &[MOTION_OPTIONS, FRAGMENT_OPTIONS],
    steps: &[step::<Stretches>("courses")],
    plan: |positions, arguments| plan(Cut::Courses, positions, arguments),
};

pub(in crate::functions) const MISSIONS: TrackFunction = TrackFunction {
    name: "missions",
    description: "A row for each run of courses that keeps getting farther from its first departure.",
    example: "SELECT id, n_courses, distance_m FROM missions('examples/data/noaa_new_york_week.csv.zst') LIMIT 5",
    arguments: &[],
    options: &[MOTION_OPTIONS, FRAGMENT_OPTIONS],
    steps: &[step::<Stretches>("missions")],
    plan: |positions, arguments| plan(Cut::Missions, positions, arguments),
};

pub(in crate::functions) const SUMMARIZE: TrackFunction = TrackFunction {
    name: "summarize",
    description: "Fewer fragments: one for each still run, and pieces of the moving ones.",
    example: "SELECT count(*) FROM summarize('examples/data/noaa_new_york_week.csv.zst', every => '15 minutes')",
    arguments: &[],
    options: &[
        &[Parameter::new("every", "the length of a moving piece ('5 minutes')")],
        MOTION_OPTIONS,
        FRAGMENT_OPTIONS,
    ],
    steps: &[step::<Stretches>("summarize")],
    plan: |positions, arguments| match arguments.duration("every")?.unwrap_or(5 * MINUTE) {
        0 => Err(arguments.error("every", "must be longer than zero")),
        every => plan(Cut::Summary { every }, positions, arguments),
    },
};

fn plan(cut: Cut, positions: Positions, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
    let has_motion = !matches!(cut, Cut::Fragments | Cut::Tempo);
    let tempo_option = if cut == Cut::Tempo { "model" } else { "tempo_model" };
    let keep = arguments.names("keep")?.unwrap_or_default();
    let stretches = Stretches {
        cut,
        max_gap: arguments.duration("max_gap")?.unwrap_or(30 * MINUTE),
        average: averaged(&positions, arguments)?,
        keep: keep.iter().map(|name| positions.column(arguments, "keep", name)).collect::<Result<_>>()?,
        motion: has_motion.then(|| motion(&positions, arguments)).transpose()?,
        tempo: model(arguments, tempo_option)?.or_else(|| positions.tempo.clone()),
    };
    if cut == Cut::Tempo && stretches.tempo.is_none() {
        return Err(arguments.error("model", "must be the path of a model, not NULL"));
    }
    refuse_clashes(&stretches, arguments)?;
    positions.apply(stretches)
}

/// The columns to average. `sog`, `cog` and `heading` are skipped where they are absent, even if the call names them.
fn averaged(positions: &Positions, arguments: &mut Arguments<'_>) -> Result<Vec<String>> {
    let Some(mut names) = arguments.names("average")? else {
        let present = USUALLY_AVERAGED.iter().filter_map(|name| positions.find(name));
        return Ok(present.filter(|field| (Holds::NUMBERS.accepts)(field)).map(|field| field.name().clone()).collect());
    };
    names.retain(|name| positions.find(name).is_some() || !USUALLY_AVERAGED.contains(&name.as_str()));
    names.iter().map(|name| positions.numeric_column(arguments, "average", name)).collect()
}

fn motion(positions: &Positions, arguments: &mut Arguments<'_>) -> Result<Motion> {
    let speed = match arguments.text("speed")? {
        Some(name) if name == "gps_speed_kn" && positions.find(&name).is_none() => None,
        Some(name) => Some(name),
        None => positions.find("sog").map(|field| field.name().clone()),
    };
    let model = model(arguments, "model")?.unwrap_or_else(Model::still_move);
    let min_stop = arguments.duration("min_stop")?.unwrap_or(10 * MINUTE);
    let lost_after = arguments.duration("lost_after")?.unwrap_or(12 * HOUR);
    Ok(Motion {
        rules: Rules::new(model, min_stop, lost_after)
            .map_err(|error| arguments.error("model", format_args!("is not a still/move model: {error}")))?,
        speed: speed.map(|name| positions.numeric_column(arguments, "speed", &name)).transpose()?,
        gps_speed_after: arguments.duration("gps_speed_after")?.unwrap_or(5 * MINUTE),
    })
}

/// Reads a model now, so that it travels in the plan and executors need no access to its file.
fn model(arguments: &mut Arguments<'_>, option: &str) -> Result<Option<Model>> {
    let Some(path) = arguments.text(option)? else { return Ok(None) };
    let model = Model::from_json(&arguments.read_text(&path)?);
    model.map(Some).map_err(|error| arguments.error(option, format_args!("'{path}' is malformed: {error}")))
}

/// Refuses to average or keep a column under a name that the result already has.
fn refuse_clashes(stretches: &Stretches, arguments: &Arguments<'_>) -> Result<()> {
    let computed = stretches.computed();
    let names: Vec<&str> = computed.iter().map(|output| output.name()).chain([ID]).collect();
    for (option, columns, own_uses) in [("average", &stretches.average, 1), ("keep", &stretches.keep, 0)] {
        if let Some(name) = columns.iter().find(|column| names.iter().filter(|name| *name == column).count() > own_uses)
        {
            let problem = format_args!("names {name}, which the result already has. Leave it out, or rename it first");
            return Err(arguments.error(option, problem));
        }
    }
    Ok(())
}
