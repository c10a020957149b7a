//! Elasticsearch's bulk format: for each row, a line that says where to index it and a line with its document.

use std::sync::Arc;

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, exec_err, plan_datafusion_err, plan_err};
use serde_json::{Value, json};

use super::geojson::write_geometry;
use super::shapes::{Shapes, Source};
use super::text::json_objects;
use super::{Encoder, column_named};
use crate::io::report::{Notice, Tally};
use crate::values::options::CopyOptions;

/// The field made of `lon` and `lat`, in a result with no geometry.
const LOCATION: &str = "location";

pub(super) struct Actions {
    schema: SchemaRef,
    index: String,
    id: Option<usize>,
    sources: Vec<Source>,
    tally: Arc<Tally>,
    rows: usize,
}

impl Actions {
    pub fn new(
        given: &mut CopyOptions,
        schema: &SchemaRef,
        mut sources: Vec<Source>,
        tally: Arc<Tally>,
    ) -> Result<Self> {
        let (index, id) = (given.take("index"), given.take("id"));
        let index = index
            .ok_or_else(|| plan_datafusion_err!("ES_BULK needs the name of an index: OPTIONS (index 'courses')"))?;
        let is_refused = |c: char| c.is_uppercase() || c.is_control() || r#"\/*?"<>| ,#:"#.contains(c);
        if index.is_empty() || index.contains(is_refused) || index.starts_with(['-', '_', '+']) {
            return plan_err!(
                "Elasticsearch refuses the index name '{index}'. Use lower-case letters, digits, - and _"
            );
        }
        let id = id.map(|name| column_named(schema, "id", &name)).transpose()?;
        if sources.len() > 1 || schema.column_with_name(LOCATION).is_some() {
            sources.retain(|source| !matches!(source, Source::Coordinates(..)));
        }
        Ok(Self { schema: Arc::clone(schema), index, id, sources, tally, rows: 0 })
    }

    fn action(&self, batch: &RecordBatch, row: usize) -> Result<Value> {
        let Some(place) = self.id else { return Ok(json!({ "index": { "_index": self.index } })) };
        let id = array_value_to_string(batch.column(place), row)?;
        if batch.column(place).is_null(row) || id.is_empty() {
            let (row, name) = (self.rows + row + 1, self.schema.field(place).name());
            return exec_err!(
                "row {row} has no {name} to be its document's id. Filter such rows out, or leave out the id option"
            );
        }
        Ok(json!({ "index": { "_index": self.index, "_id": id } }))
    }
}

impl Encoder for Actions {
    fn write(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let mut fields = Vec::new();
        for source in &self.sources {
            let name = match source {
                Source::Coordinates(..) => LOCATION,
                _ => self.schema.field(source.column()).name(),
            };
            fields.push((format!("{}:", Value::from(name)), Shapes::new(*source, &self.schema, batch, self.rows)?));
        }
        let is_shape =
            |place| self.sources.iter().any(|source| [Source::Trip(place), Source::Geometry(place)].contains(source));
        let mut text = Vec::new();
        for (row, others) in json_objects(batch, |place| !is_shape(place))?.iter().enumerate() {
            text.extend(format!("{}\n", self.action(batch, row)?).bytes());
            text.extend(&others[..others.len() - 1]);
            let mut lacks_one = false;
            for (key, shapes) in &fields {
                let Some(geometry) = shapes.geometry(row)? else {
                    lacks_one = true;
                    continue;
                };
                text.extend((text.last() != Some(&b'{')).then_some(b',').into_iter().chain(key.bytes()));
                write_geometry(&mut text, geometry)?;
            }
            self.tally.add(Notice::NoGeometry, lacks_one.into());
            text.extend(b"}\n");
        }
        self.rows += batch.num_rows();
        Ok(text)
    }
}
