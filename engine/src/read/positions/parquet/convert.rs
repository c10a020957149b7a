//! Typed source columns as standard ones.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, TimestampMicrosecondArray};
use datafusion::arrow::compute::{cast, filter};
use datafusion::arrow::datatypes::{
    DataType, Field, Float64Type, Int64Type, Schema, TimeUnit, TimestampMicrosecondType,
};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, exec_datafusion_err};
use serde::{Deserialize, Serialize};
use wakeline_udfs::types::time_type;

use crate::io::report::{Notice, Tally};
use crate::values::column_type::ColumnType;
use crate::values::layout::{Column, Role};
use crate::values::measures::standard_coordinates;
use crate::values::numbers;
use crate::values::time::{Count, Moment, Spelling, TimeReader, Unread};

/// How the columns of some Parquet files become ours.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Conversion {
    /// The files, for messages.
    pub name: String,
    /// A column without a kind keeps its type.
    pub columns: Vec<Column>,
    pub is_ais: bool,
    pub times: TimeReader,
    pub skips_malformed: bool,
}

/// Our field for a column stored as `source`.
pub(super) fn field(column: &Column, source: &Field) -> Field {
    Field::new(&column.name, column.kind.map_or_else(|| source.data_type().clone(), ColumnType::data_type), true)
}

impl Conversion {
    /// The same, for only the wanted columns and those that decide their values or which rows are skipped.
    pub fn narrowed(&self, wanted: &[&str], schema: &Schema) -> Self {
        let needs_position = wanted.contains(&"lon") || wanted.contains(&"lat");
        let is_needed = |column: &&Column| {
            let is_parsed = column.kind.is_some() && schema.field(column.source_index).data_type().is_string();
            wanted.contains(&column.name.as_str())
                || (needs_position && matches!(column.role, Role::Lon | Role::Lat))
                || (self.skips_malformed && (is_parsed || column.role == Role::Time))
        };
        Self { columns: self.columns.iter().filter(is_needed).cloned().collect(), ..self.clone() }
    }

    /// The places in the files of the columns to read. Points are read once, for both coordinates.
    pub fn stored_places(&self) -> Vec<usize> {
        let mut places: Vec<usize> = self.columns.iter().map(|column| column.source_index).collect();
        places.dedup();
        places
    }

    /// Where among those a column's source is.
    pub fn input_of(&self, column: &Column) -> usize {
        self.stored_places().iter().position(|place| *place == column.source_index).unwrap_or_default()
    }

    /// Converts one array for each stored place. It also gives the number of rows left.
    pub fn apply(&self, sources: &[ArrayRef], rows: usize, tally: &Tally) -> Result<(Vec<ArrayRef>, usize)> {
        let (mut arrays, mut kept) = (Vec::new(), None);
        for column in &self.columns {
            let source = &sources[self.input_of(column)];
            let array = self.typed(column, source, tally).map_err(|error| {
                exec_datafusion_err!("{}, column '{}': {}", self.name, column.source_name, error.message())
            })?;
            if column.kind.is_some() && array.logical_null_count() > source.logical_null_count() {
                self.refuse_lost_values(column, source, &array, kept.get_or_insert_with(|| vec![true; rows]))?;
            }
            arrays.push(match column.role {
                Role::Measure(measure) => Arc::new(
                    array.as_primitive::<Float64Type>().unary_opt::<_, Float64Type>(|value| measure.read(value)),
                ),
                _ => array,
            });
        }
        let place = |role| self.columns.iter().position(|column| column.role == role);
        if let (Some(lon), Some(lat)) = (place(Role::Lon), place(Role::Lat)) {
            [arrays[lon], arrays[lat]] = standard_coordinates(&arrays[lon], &arrays[lat], self.is_ais, tally);
        }
        let Some(kept) = kept.map(BooleanArray::from) else { return Ok((arrays, rows)) };
        tally.add(Notice::SkippedRows, kept.false_count());
        Ok((arrays.iter().map(|array| filter(array, &kept)).collect::<Result<_, _>>()?, kept.true_count()))
    }

    /// A column as its kind, with NULL for a value that is not one.
    fn typed(&self, column: &Column, source: &ArrayRef, tally: &Tally) -> Result<ArrayRef> {
        let Some(kind) = column.kind else { return Ok(Arc::clone(source)) };
        if matches!(column.role, Role::Lon | Role::Lat) {
            return super::points::coordinates(source, column.role);
        }
        let counted = |moment: Result<Moment, Unread>| {
            let moment = moment.ok()?;
            if moment.is_repeated {
                tally.add(Notice::RepeatedLocalTime, 1);
            }
            Some(moment.micros)
        };
        let times: TimestampMicrosecondArray = match (kind, source.data_type()) {
            (ColumnType::Time, DataType::Timestamp(_, Some(_))) => return Ok(cast(source, &time_type())?),
            (ColumnType::Time, DataType::Timestamp(_, None) | DataType::Date32 | DataType::Date64) => {
                let clock = cast(source, &DataType::Timestamp(TimeUnit::Microsecond, None))?;
                let clock = clock.as_primitive::<TimestampMicrosecondType>();
                self.times
                    .zone
                    .map_or_else(|| clock.clone(), |zone| clock.unary_opt(|micros| counted(zone.moment(micros))))
            }
            (ColumnType::Time, integer)
                if integer.is_integer()
                    && let Spelling::Epoch(unit) = self.times.spelling =>
            {
                let counts = cast(source, &DataType::Int64)?;
                counts.as_primitive::<Int64Type>().unary_opt(|count| Count::whole(count, unit).micros())
            }
            (ColumnType::Time, _) => {
                let texts = cast(source, &DataType::Utf8)?;
                texts
                    .as_string::<i32>()
                    .iter()
                    .map(|text| counted(self.times.read(text?.as_bytes().trim_ascii())))
                    .collect()
            }
            _ => return Ok(cast(source, &kind.data_type())?),
        };
        Ok(Arc::new(times.with_timezone("UTC")))
    }

    /// Fails at the first value that became NULL, or marks its row as skipped.
    fn refuse_lost_values(
        &self,
        column: &Column,
        source: &ArrayRef,
        typed: &ArrayRef,
        kept: &mut [bool],
    ) -> Result<()> {
        for row in (0..source.len()).filter(|row| typed.is_null(*row)) {
            let value = array_value_to_string(source, row)?;
            if numbers::is_missing(value.trim().as_bytes()) {
                continue;
            }
            if !self.skips_malformed {
                let problem = match column.role {
                    Role::Time => {
                        self.times.explain(self.times.read(value.as_bytes()).err().unwrap_or(Unread::Malformed))
                    }
                    _ => format!("is not a {}", typed.data_type()),
                };
                let (file, name) = (&self.name, &column.source_name);
                return Err(exec_datafusion_err!(
                    "{file}, column '{name}': '{value}' {problem}. To leave such rows out, give on_error => 'skip'"
                ));
            }
            kept[row] = false;
        }
        Ok(())
    }
}
