//! `fragments`, `tempo`, `motions`, `stops`, `courses`, `missions` and `summarize`.
//!
//! A fragment is the part of a track between two consecutive positions. Each row of these functions is a stretch: one
//! fragment, or a run of them such as a stop or a course. So they are all one step. They differ in how they cut a track
//! into stretches, and in which of the columns they offer.

mod calls;
mod columns;
mod measures;
mod shapes;
mod table;

use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};
use wakeline_kernels::tracks::hmm::Model;
use wakeline_kernels::tracks::motion::Rules;

pub(super) use calls::{COURSES, FRAGMENTS, MISSIONS, MOTIONS, STOPS, SUMMARIZE, TEMPO};
use measures::Measures;
use table::Table;

use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks};

const ID: &str = "id";

/// How a track is cut into stretches.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Cut {
    Fragments,
    Tempo,
    Motions,
    Stops { pauses: bool },
    Courses,
    Missions,
    Summary { every: i64 },
}

/// How fragments get their moving state.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Motion {
    rules: Rules,
    /// The column of reported speeds, if there is one.
    speed: Option<String>,
    gps_speed_after: i64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Stretches {
    cut: Cut,
    max_gap: i64,
    average: Vec<String>,
    keep: Vec<String>,
    motion: Option<Motion>,
    tempo: Option<Model>,
}

impl Stretches {
    /// In `courses(tempo(p, …))`, the outer function adds the share of each of the inner one's labels. This gives the
    /// model of those labels, if this step is such an inner call and `function` such an outer one.
    pub(super) fn tempo_for(&self, function: &str) -> Option<&Model> {
        let gives_shares = [MOTIONS, STOPS, COURSES, MISSIONS, SUMMARIZE].iter().any(|other| other.name == function);
        self.tempo.as_ref().filter(|_| self.cut == Cut::Tempo && gives_shares)
    }

    /// The name of each tempo label's column.
    fn share_names(&self) -> impl Iterator<Item = String> {
        self.tempo.iter().flat_map(Model::states).map(|label| format!("{label}_share"))
    }

    /// The columns that are computed, rather than carried along.
    fn computed(&self) -> Vec<Output> {
        let standard = columns::offered(self).map(|column| Output::computed(column.name, (column.data_type)()));
        let means = self.average.iter().map(|name| Output::computed(name, DataType::Float64).reading(name));
        let shares = self.share_names().map(|name| Output::computed(&name, DataType::Float64));
        standard.chain(means).chain(shares).collect()
    }
}

impl TrackStep for Stretches {
    fn reads(&self) -> Vec<&str> {
        self.motion.iter().filter_map(|motion| motion.speed.as_deref()).collect()
    }

    fn outputs(&self, keys: &Keys, input: &Schema) -> Vec<Output> {
        let id = input.field_with_name(&keys.id[0]).map(|id| Output::copy(id).named(ID));
        let mut outputs: Vec<Output> = id.into_iter().chain(self.computed()).collect();
        let carries_all = !matches!(self.cut, Cut::Stops { .. } | Cut::Courses | Cut::Missions);
        let kept = self.keep.iter().filter_map(|name| input.field_with_name(name).ok());
        let others = input.fields().iter().filter(|field| carries_all && keys.names().all(|key| key != field.name()));
        for field in kept.chain(others.map(AsRef::as_ref)) {
            if outputs.iter().all(|output| output.name() != field.name()) {
                outputs.push(Output::copy(field));
            }
        }
        outputs
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let measures = Measures::new(self, tracks)?;
        let stretches = measures.stretches();
        let bytes_a_point = shapes::bytes_a_point(wanted);
        let sizes: Vec<usize> = stretches.iter().map(|stretch| stretch.len() * bytes_a_point).collect();
        let column = move |name: &str, rows: std::ops::Range<usize>| {
            Table { measures: &measures, stretches: &stretches[rows] }.column(name)
        };
        Ok(tracks.result(wanted, sizes.len(), |row| sizes[row], column))
    }
}
