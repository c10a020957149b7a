//! `fill_static`: what an object says about itself once, on all its rows.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Scalar, StringArray, UInt32Array};
use datafusion::arrow::compute::kernels::zip::zip;
use datafusion::arrow::compute::{cast, is_null};
use datafusion::arrow::datatypes::{DataType, Schema, SchemaRef};
use datafusion::common::Result;
use serde::{Deserialize, Serialize};

use super::TrackFunction;
use crate::operators::per_track::{Batches, Keys, Output, TrackStep, Tracks, step, take_rows};
use crate::table_function::Parameter;

/// What transponders and their archives write for a text that was never set.
const UNKNOWN: [&str; 3] = ["", "Unknown", "Undefined"];

pub(super) const FILL_STATIC: TrackFunction = TrackFunction {
    name: "fill_static",
    description: "The positions with each object's first known value of some columns on every row.",
    example: "WITH p(id, t, lon, lat, name) AS (VALUES (1, '2024-05-04 10:00:00', 10, 57, 'Unknown'), \
              (1, '2024-05-04 10:01:00', 10, 57, 'ANNA')) SELECT t, name FROM fill_static(p, columns => 'name')",
    arguments: &[Parameter::new("columns", "the columns to fill, such as 'name, imo'")],
    options: &[&[Parameter::new("otherwise", "the text for an object with no known value (NULL)")]],
    steps: &[step::<FillStatic>("fill_static")],
    plan: |positions, arguments| {
        let names = arguments.names("columns")?.unwrap_or_default();
        let columns =
            names.iter().map(|name| positions.column(arguments, "columns", name)).collect::<Result<Vec<_>>>()?;
        if columns.is_empty() {
            return Err(arguments.error("columns", "must name at least one column, such as 'name, imo'"));
        }
        if let Some(key) = positions.keys.names().find(|key| columns.iter().any(|column| column == key)) {
            return Err(arguments.error("columns", format_args!("cannot include {key}, which makes the track")));
        }
        positions.apply(FillStatic { columns, otherwise: arguments.text("otherwise")? })
    },
};

#[derive(Debug, Serialize, Deserialize)]
struct FillStatic {
    columns: Vec<String>,
    otherwise: Option<String>,
}

impl TrackStep for FillStatic {
    fn outputs(&self, _: &Keys, input: &Schema) -> Vec<Output> {
        Output::copies_and(input, [])
    }

    fn run<'a>(&'a self, tracks: &'a Tracks<'a>, wanted: &'a SchemaRef) -> Result<Batches<'a>> {
        let mut filled = Vec::new();
        for name in self.columns.iter().filter(|name| wanted.index_of(name).is_ok()) {
            filled.push((name, self.first_known(tracks, tracks.column(name)?)?));
        }
        let track_of: Vec<u32> = tracks.ranges().zip(0..).flat_map(|(rows, track)| rows.map(move |_| track)).collect();
        Ok(tracks.select(wanted, (0..tracks.rows() as u32).collect(), move |name, rows| {
            let values = filled.iter().find(|(filled, _)| *filled == name).map(|(_, values)| values);
            let owners = || rows.values().iter().map(|&row| track_of[row as usize]).collect();
            values.map(|values| take_rows(values, &owners())).transpose()
        }))
    }
}

impl FillStatic {
    /// One value for each track.
    fn first_known(&self, tracks: &Tracks<'_>, column: &ArrayRef) -> Result<ArrayRef> {
        let text = column.data_type().is_string().then(|| cast(column, &DataType::Utf8View)).transpose()?;
        let missing: BooleanArray = is_null(column)?;
        let says_unknown = |row| {
            let value = text.as_ref().map(|text| text.as_string_view().value(row).trim());
            value.is_some_and(|value| UNKNOWN.iter().any(|unknown| value.eq_ignore_ascii_case(unknown)))
        };
        let is_known = |&row: &usize| !missing.value(row) && !says_unknown(row);
        let firsts: UInt32Array = tracks.ranges().map(|mut rows| rows.find(is_known).map(|row| row as u32)).collect();
        let values = take_rows(column, &firsts)?;
        let Some(otherwise) = self.otherwise.as_deref().filter(|_| text.is_some()) else { return Ok(values) };
        let otherwise = Scalar::new(cast(&StringArray::from(vec![otherwise]), column.data_type())?);
        Ok(zip(&is_null(&values)?, &otherwise, &values)?)
    }
}
