//! Reference tables: the areas, places or vessel ids that a function reads whole and indexes, once in each process.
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
pub(crate) use per_row::{IS_INSIDE, Lookup, LookupNode, PLACE_DISTANCE};
pub(crate) use table::LookupTable;

use crate::plugins::Plugins;

// A reference table's columns are renamed, so that they can stand beside those of any other table.
const LON: &str = "__reference_lon";
const LAT: &str = "__reference_lat";
pub(crate) const GEOMETRY: &str = "__reference_geometry";
pub(crate) const AREA_ID: &str = "__reference_area_id";
const SEGMENT_ID: &str = "__reference_segment_id";
const VESSEL_ID: &str = "__reference_vessel_id";
/// The prefix of a place's own columns, which are read only if the query uses them.
const OWN: &str = "__reference_own_";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Hash, Serialize, Deserialize)]
enum Kind {
    Places,
    Areas,
    Vessels,
}

/// What a reference table holds, and how messages name it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Hash, Serialize, Deserialize)]
pub(crate) struct Role {
    kind: Kind,
    /// Such as `visits: areas`.
    label: String,
}

impl Role {
    /// The columns that the index is built from, where the table has them.
    pub fn keys(&self) -> &'static [&'static str] {
        match self.kind {
            Kind::Places => &[LON, LAT],
            Kind::Areas => &[GEOMETRY, AREA_ID],
            Kind::Vessels => &[SEGMENT_ID, VESSEL_ID],
        }
    }
}

/// The places' own columns among these, each with the name that it had.
pub(crate) fn own_columns(columns: &Schema) -> impl Iterator<Item = (&str, &Field)> {
    columns.fields().iter().filter_map(|field| Some((field.name().strip_prefix(OWN)?, field.as_ref())))
}

/// The columns of a node's input, then those of its reference table.
pub(crate) fn side_by_side(input: &Schema, reference: Option<&Schema>) -> Schema {
    let fields = input.fields().iter().chain(reference.into_iter().flat_map(|schema| schema.fields()));
    Schema::new(fields.cloned().collect::<Vec<_>>())
}

pub(crate) fn register(plugins: &mut Plugins) {
    plugins.extension_planners.push(Arc::new(per_row::LookupPlanner));
    plugins.codecs.push(Arc::new(per_row::LookupCodec));
}
