//! Lookup tables: the areas, places or vessel ids that a function reads whole and indexes, once in each process.
//!
//! One is the second input of the per-track operator, or of a [`Lookup`] for a function that needs no tracks.

mod index;
mod load;
mod per_row;
mod table;

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, Schema};
use serde::{Deserialize, Serialize};

pub(crate) use index::LookupIndex;
pub(crate) use load::Loader;
pub(crate) use per_row::{IS_INSIDE, Lookup, PLACE_DISTANCE, PerRow};
pub(crate) use table::LookupTable;

use crate::codec::codec_of;
use crate::plans::exec::PhysicalOperator;
use crate::plans::rules::NodePlanner;
use crate::plugins::Plugins;

// A lookup table's columns are renamed, so that they can stand beside those of any other table.
const LON: &str = "__lookup_lon";
const LAT: &str = "__lookup_lat";
pub(crate) const GEOMETRY: &str = "__lookup_geometry";
pub(crate) const AREA_ID: &str = "__lookup_area_id";
const SEGMENT_ID: &str = "__lookup_segment_id";
const VESSEL_ID: &str = "__lookup_vessel_id";
/// The prefix of the columns that the user gave a place, which are read only if the query uses them.
const OWN: &str = "__lookup_own_";

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
enum Contents {
    Places,
    Areas,
    Vessels,
}

/// What a lookup table holds, and how messages name it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Role {
    contents: Contents,
    /// The function and its argument, such as `visits: areas`.
    label: String,
}

impl Role {
    /// The columns that the index is built from, where the table has them.
    pub fn keys(&self) -> &'static [&'static str] {
        match self.contents {
            Contents::Places => &[LON, LAT],
            Contents::Areas => &[GEOMETRY, AREA_ID],
            Contents::Vessels => &[SEGMENT_ID, VESSEL_ID],
        }
    }
}

/// The places' own columns among these, each with the name that it had.
pub(crate) fn own_columns(columns: &Schema) -> impl Iterator<Item = (&str, &Field)> {
    columns.fields().iter().filter_map(|field| Some((field.name().strip_prefix(OWN)?, field.as_ref())))
}

/// The columns of a node's input, then those of its lookup table.
pub(crate) fn side_by_side(input: &Schema, table: Option<&Schema>) -> Schema {
    let fields = input.fields().iter().chain(table.into_iter().flat_map(|schema| schema.fields()));
    Schema::new(fields.cloned().collect::<Vec<_>>())
}

pub(crate) fn register(plugins: &mut Plugins) {
    let planner = NodePlanner::<PerRow>(|node, inputs, _| PhysicalOperator::over(node.operator.clone(), inputs));
    plugins.extension_planners.push(Arc::new(planner));
    plugins.codecs.push(codec_of::<PerRow>());
}
