//! The columns of a table: the user's, and those that we add.

use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use datafusion::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::arrow::ipc::convert::try_schema_from_ipc_buffer;
use datafusion::parquet::arrow::encode_arrow_schema;
use deltalake_core::kernel::StructField;
use deltalake_core::kernel::engine::arrow_conversion::{TryFromArrow, TryFromKernel};
use serde::{Deserialize, Serialize};
use wakeline_kernels::column_names::PLACES;
use wakeline_udfs::types::Type;

use super::types;

const ADDED: &str = "_wl_";
/// The UTC day of a row, by which files are split.
pub(super) const DATE: &str = "_wl_date";
/// The name of the write that a row came from. As a column it outlives a compaction, even another tool's.
pub(super) const BATCH: &str = "_wl_batch";

const TIMES: [&str; 2] = ["t", "start_time"];

/// The columns that hold a trip column's box: the least x, y and time, then the greatest.
pub(super) fn box_columns(trip: &str) -> [String; 6] {
    ["xmin", "ymin", "tmin", "xmax", "ymax", "tmax"].map(|edge| format!("{ADDED}{trip}_{edge}"))
}

pub(super) fn is_added(name: &str) -> bool {
    name.to_lowercase().starts_with(ADDED)
}

pub(super) fn is_trip(field: &Field) -> bool {
    matches!(Type::of(field.data_type()), Some(Type::TGeogPoint | Type::TGeomPoint))
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Layout {
    /// Every column, with the type that it has in SQL.
    #[serde(with = "as_text")]
    pub columns: SchemaRef,
    /// The same columns, as Delta Lake has them.
    #[serde(with = "as_text")]
    pub stored: SchemaRef,
    /// The columns whose values stand in the log, and not in the files.
    pub partitioned_by: Vec<String>,
}

impl Layout {
    /// That of a table which has no columns yet.
    pub fn blank() -> Self {
        let none = Arc::new(Schema::empty());
        Self { columns: Arc::clone(&none), stored: none, partitioned_by: vec![DATE.into()] }
    }

    /// Each column has its `recorded` type, unless another tool has changed the column since.
    pub fn of(stored: Schema, recorded: &Schema, partitioned_by: Vec<String>) -> Self {
        let column = |stored: &Arc<Field>| {
            let is_current = |own: &&Field| stored_field(own).is_some_and(|own| own.data_type() == stored.data_type());
            let recorded = recorded.field_with_name(stored.name()).ok().filter(is_current).cloned();
            recorded.unwrap_or_else(|| Field::new(stored.name(), types::for_new_column(stored.data_type()), true))
        };
        let columns = Schema::new(stored.fields().iter().map(column).collect::<Vec<_>>());
        Self { columns: Arc::new(columns), stored: Arc::new(stored), partitioned_by }
    }

    /// The columns of `SELECT *`.
    pub fn visible(&self) -> SchemaRef {
        let fields = self.columns.fields().iter().filter(|field| !is_added(field.name()));
        Arc::new(Schema::new(fields.cloned().collect::<Vec<_>>()))
    }

    /// The column that gives a row its day.
    pub fn time(&self) -> Option<&Field> {
        let is_time =
            |field: &&Field| matches!(field.data_type(), DataType::Timestamp(..) | DataType::Date32 | DataType::Date64);
        let temporal = || self.fields().find(|field| Type::of(field.data_type()).is_some_and(Type::is_temporal));
        let named = TIMES.iter().find_map(|name| find(&self.columns, name).filter(is_time));
        named.or_else(|| self.trips().next()).or_else(temporal)
    }

    /// The columns that give a row its place. Without them, a trip does.
    pub fn position(&self) -> Option<[&Field; 2]> {
        let number = |name| find(&self.columns, name).filter(|field| field.data_type().is_numeric());
        PLACES.iter().find_map(|[lon, lat]| Some([number(lon)?, number(lat)?]))
    }

    pub fn trips(&self) -> impl Iterator<Item = &Field> {
        self.fields().filter(|field| is_trip(field))
    }

    fn fields(&self) -> impl Iterator<Item = &Field> {
        self.columns.fields().iter().map(AsRef::as_ref)
    }

    /// The layout after a write of the `given` columns, or all that keeps them from being written.
    pub fn taking(&self, given: &Schema, is_batch: bool) -> Result<Self, String> {
        let (mut new, mut problems) = (Vec::new(), self.missing_from(given));
        for (place, field) in given.fields().iter().enumerate() {
            let (name, kind) = (field.name(), types::describe(field.data_type()));
            let own = Field::new(name, types::for_new_column(field.data_type()), true);
            if is_added(name) {
                problems
                    .push(format!("{name} starts with {ADDED}, as only the table's own do. Rename it or leave it out"));
            } else if given.fields()[..place].iter().any(|earlier| is_named(earlier, name)) {
                problems.push(format!("two are named {name}. Rename one"));
            } else if let Some(column) = find(&self.columns, name) {
                if !types::fits(field.data_type(), column.data_type()) {
                    let wanted = types::describe(column.data_type());
                    problems.push(format!("{name} is {kind}, but {wanted} in the table. CAST it, or rename it"));
                }
            } else if stored_field(&own).is_none() {
                problems.push(format!("{name} is {kind}, which a table cannot hold. CAST it"));
            } else {
                // Only metadata tells a GeoArrow column from a plain struct or list.
                let marks = field.extension_type_name().map(|_| field.metadata().clone());
                new.push(own.with_metadata(marks.unwrap_or_default()));
            }
        }
        if !problems.is_empty() {
            return Err(problems.join("; "));
        }
        let boxes = new.iter().filter(|field| is_trip(field)).flat_map(|trip| {
            let kinds = [Type::Float, Type::Float, Type::Timestamp].into_iter().cycle();
            box_columns(trip.name()).into_iter().zip(kinds).map(|(name, kind)| Field::new(name, kind.data_type(), true))
        });
        let mut added: Vec<Field> = boxes.collect();
        added.extend(self.partitioned_by.contains(&DATE.into()).then(|| Field::new(DATE, DataType::Date32, true)));
        added.extend(is_batch.then(|| Field::new(BATCH, DataType::Utf8, true)));
        Ok(self.with(new.into_iter().chain(added)))
    }

    /// Other columns may be left out, but without these a write is likelier a mistake.
    fn missing_from(&self, given: &Schema) -> Vec<String> {
        let visible = self.visible();
        let is_given = |field: &Field| find(given, field.name()).is_some();
        if given.fields().is_empty() {
            return vec!["there are none. Select some".into()];
        }
        if !visible.fields().is_empty() && !visible.fields().iter().any(|field| is_given(field)) {
            let [given, own] =
                [given, &visible].map(|schema| schema.fields().iter().map(|field| field.name().as_str()));
            let (given, own) = (given.collect::<Vec<_>>().join(", "), own.collect::<Vec<_>>().join(", "));
            return vec![format!("none of {given} is among the table's {own}. Check the path")];
        }
        let missing = self.time().into_iter().chain(self.position().into_iter().flatten()).filter(|key| !is_given(key));
        missing.map(|key| format!("{0} is missing. Select it, or NULL AS {0}", key.name())).collect()
    }

    /// The layout that also holds files written for `other`, unless the two disagree.
    pub fn including(&self, other: &Self) -> Option<Self> {
        let agrees = |field: &Field| {
            find(&self.columns, field.name())
                .is_none_or(|own| own.name() == field.name() && types::fits(field.data_type(), own.data_type()))
        };
        let is_stored_alike = |field: &Arc<Field>| {
            find(&self.stored, field.name()).is_none_or(|own| own.data_type() == field.data_type())
        };
        // Those files were checked for NULL only where `other` forbids it.
        let is_filled = |own: &Arc<Field>| own.is_nullable() || other.stored.fields().iter().any(|field| field == own);
        let is_alike = self.stored.fields().iter().all(is_filled)
            && other.fields().all(agrees)
            && other.stored.fields().iter().all(is_stored_alike);
        (is_alike && self.partitioned_by == other.partitioned_by).then(|| self.with(other.fields().cloned()))
    }

    /// With those of `fields` that it lacks.
    fn with(&self, fields: impl Iterator<Item = Field>) -> Self {
        let (mut columns, mut stored) = (self.columns.fields().to_vec(), self.stored.fields().to_vec());
        for field in fields.filter(|field| find(&self.columns, field.name()).is_none()) {
            if let Some(as_stored) = stored_field(&field) {
                columns.push(field.into());
                stored.push(as_stored.into());
            }
        }
        let [columns, stored] = [columns, stored].map(|fields| Arc::new(Schema::new(fields)));
        Self { columns, stored, partitioned_by: self.partitioned_by.clone() }
    }
}

/// The column of this name. Delta Lake's names ignore case.
pub(super) fn find<'a>(schema: &'a Schema, name: &str) -> Option<&'a Field> {
    schema.fields().iter().map(AsRef::as_ref).find(|field| is_named(field, name))
}

fn is_named(field: &Field, name: &str) -> bool {
    field.name().to_lowercase() == name.to_lowercase()
}

/// A column as it comes back from Delta Lake's schema, whose lists and maps have names of their own.
pub(super) fn stored_field(own: &Field) -> Option<Field> {
    let field = StructField::try_from_arrow(&Field::new(own.name(), types::stored(own.data_type())?, true)).ok()?;
    Field::try_from_kernel(&field).ok()
}

/// A schema in Arrow's IPC format, which stays readable across its versions, as base64.
pub(super) fn schema_to_text(schema: &Schema) -> String {
    encode_arrow_schema(schema)
}

pub(super) fn schema_from_text(text: &str) -> Option<Schema> {
    try_schema_from_ipc_buffer(&BASE64_STANDARD.decode(text).ok()?).ok()
}

mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{SchemaRef, schema_from_text, schema_to_text};

    pub fn serialize<S: Serializer>(schema: &SchemaRef, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&schema_to_text(schema))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SchemaRef, D::Error> {
        let schema = schema_from_text(&String::deserialize(deserializer)?);
        schema.map(Into::into).ok_or_else(|| D::Error::custom("not an Arrow schema"))
    }
}
