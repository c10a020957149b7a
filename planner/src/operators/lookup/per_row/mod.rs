//! Adds to each row what a lookup table says about it. Rows stream through, and are not shuffled.

mod node;

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BooleanArray, Float64Array, RecordBatch, UInt32Array};
use datafusion::arrow::compute::{cast, take};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};

pub(crate) use node::PerRow;

use super::{LookupIndex, OWN, VESSEL_ID, own_columns};

const PLACE: &str = "place_";
pub(crate) const PLACE_DISTANCE: &str = "place_distance_m";
pub(crate) const IS_INSIDE: &str = "is_inside";

/// What is looked up, and by which input columns.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Lookup {
    /// Adds the nearest place's columns and [`PLACE_DISTANCE`], which are NULL if there is none in range.
    Nearest { position: [String; 2], max_distance_m: Option<f64> },
    /// Adds [`IS_INSIDE`]: whether any area holds the position.
    Inside { position: [String; 2] },
    /// Replaces segment ids with vessel ids.
    Vessels { segments: [String; 2] },
}

impl Lookup {
    fn reads(&self) -> &[String; 2] {
        match self {
            Self::Nearest { position, .. } | Self::Inside { position } => position,
            Self::Vessels { segments } => segments,
        }
    }

    fn added(&self, table: &Schema) -> Result<Vec<Field>> {
        Ok(match self {
            Self::Nearest { .. } => {
                let renamed = |(name, field): (&str, &Field)| field.clone().with_name(format!("{PLACE}{name}"));
                let own = own_columns(table).map(renamed).filter(|field| field.name() != PLACE_DISTANCE);
                own.chain([Field::new(PLACE_DISTANCE, DataType::Float64, true)]).collect()
            }
            Self::Inside { .. } => vec![Field::new(IS_INSIDE, DataType::Boolean, true)],
            Self::Vessels { segments } => {
                let vessel = table.field_with_name(VESSEL_ID)?;
                segments.iter().map(|name| vessel.clone().with_name(name)).collect()
            }
        })
    }

    /// The input's columns, then the added ones, which replace any of the same name.
    fn schema(&self, input: &Schema, table: &Schema) -> Result<Schema> {
        let added = self.added(table)?;
        let mut fields: Vec<Field> = input.fields().iter().map(|field| field.as_ref().clone()).collect();
        fields.retain(|field| added.iter().all(|other| other.name() != field.name()));
        fields.extend(added.into_iter().map(|field| field.with_nullable(true)));
        Ok(Schema::new(fields))
    }

    fn apply(&self, batch: &RecordBatch, table: &LookupIndex, schema: &SchemaRef) -> Result<RecordBatch> {
        let input = |name: &str| Result::<_>::Ok(batch.column(batch.schema_ref().index_of(name)?));
        let [first, second] = self.reads();
        let (first, second) = (input(first)?, input(second)?);
        let added: Vec<ArrayRef> = match self {
            Self::Nearest { max_distance_m, .. } => {
                let (places, limit) = (table.places()?, max_distance_m.unwrap_or(f64::INFINITY));
                let nearest = |(lon, lat)| places.nearest(lon, lat).filter(|&(_, metres)| metres <= limit);
                let found: Vec<_> = positions(first, second)?.into_iter().map(|at| at.and_then(nearest)).collect();
                let rows: UInt32Array = found.iter().map(|place| place.map(|(row, _)| row as u32)).collect();
                let metres: Float64Array = found.iter().map(|place| place.map(|(_, metres)| metres)).collect();
                let own = schema.fields().iter().filter(|field| field.name() != PLACE_DISTANCE);
                let own = own.filter_map(|field| table.column(&own_column(field.name())?).ok());
                let own = own.map(|column| take(column, &rows, None));
                own.chain([Ok(Arc::new(metres) as ArrayRef)]).collect::<Result<_, _>>()?
            }
            Self::Inside { .. } => {
                let (areas, mut around) = (table.areas()?, Vec::new());
                let is_inside = |position: Option<(f64, f64)>| {
                    around.clear();
                    position.inspect(|&(lon, lat)| areas.containing(lon, lat, &mut around));
                    Some(!around.is_empty())
                };
                vec![Arc::new(positions(first, second)?.into_iter().map(is_inside).collect::<BooleanArray>())]
            }
            Self::Vessels { .. } => vec![table.vessels_of(first)?, table.vessels_of(second)?],
        };
        let kept = schema.fields()[..schema.fields().len() - added.len()].iter();
        let columns = kept.map(|field| input(field.name()).cloned()).chain(added.into_iter().map(Ok));
        Ok(RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?)?)
    }
}

/// The lookup table's column behind an output such as `place_name`.
fn own_column(output: &str) -> Option<String> {
    output.strip_prefix(PLACE).map(|name| format!("{OWN}{name}"))
}

fn positions(lon: &ArrayRef, lat: &ArrayRef) -> Result<Vec<Option<(f64, f64)>>> {
    let (lon, lat) = (cast(lon, &DataType::Float64)?, cast(lat, &DataType::Float64)?);
    let pairs = lon.as_primitive::<Float64Type>().iter().zip(lat.as_primitive::<Float64Type>());
    Ok(pairs.map(|(lon, lat)| lon.filter(|lon| (-180.0..=360.0).contains(lon)).zip(lat)).collect())
}
