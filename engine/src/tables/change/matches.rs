//! The rows that a `DELETE` or `UPDATE` has matched, as one bit for each row of the files that hold any.

use std::collections::HashMap;

use datafusion::arrow::array::{AsArray, BooleanArray, BooleanBufferBuilder, RecordBatch};
use datafusion::arrow::compute::filter_record_batch;
use datafusion::arrow::datatypes::{Int64Type, UInt64Type};
use datafusion::common::{Result, internal_datafusion_err};

use crate::tables::data_file::DataFile;
use crate::tables::numbered::{FILE, ROW};

#[derive(Default)]
pub(super) struct Matches(HashMap<u64, InFile>);

struct InFile {
    is_matched: BooleanBufferBuilder,
    count: u64,
}

impl Matches {
    /// Adds these rows. It gives whether any of them was there already, as happens in a join.
    pub fn add(&mut self, rows: &RecordBatch) -> Result<bool> {
        let mut has_repeat = false;
        for (file, row) in addresses(rows)? {
            let file =
                self.0.entry(file).or_insert_with(|| InFile { is_matched: BooleanBufferBuilder::new(0), count: 0 });
            if row >= file.is_matched.len() {
                file.is_matched.resize(row + 1);
            }
            let is_repeat = file.is_matched.get_bit(row);
            file.is_matched.set_bit(row, true);
            file.count += u64::from(!is_repeat);
            has_repeat |= is_repeat;
        }
        Ok(has_repeat)
    }

    pub fn rows(&self) -> u64 {
        self.0.values().map(|file| file.count).sum()
    }

    pub fn rows_in(&self, file: &DataFile) -> u64 {
        self.0.get(&file.key()).map_or(0, |file| file.count)
    }

    /// Those of the rows that were not matched.
    pub fn others(&self, rows: &RecordBatch) -> Result<RecordBatch> {
        let is_other = addresses(rows)?.map(|(file, row)| {
            Some(!self.0.get(&file).is_some_and(|file| row < file.is_matched.len() && file.is_matched.get_bit(row)))
        });
        Ok(filter_record_batch(rows, &is_other.collect::<BooleanArray>())?)
    }
}

fn addresses(rows: &RecordBatch) -> Result<impl Iterator<Item = (u64, usize)>> {
    let files = rows.column_by_name(FILE).and_then(|files| files.as_primitive_opt::<UInt64Type>());
    let places = rows.column_by_name(ROW).and_then(|places| places.as_primitive_opt::<Int64Type>());
    let (files, places) = files.zip(places).ok_or_else(|| internal_datafusion_err!("matched rows lack addresses"))?;
    // An outer join among the other tables can give a row that is none of ours.
    Ok(files.iter().zip(places).filter_map(|(file, row)| Some((file?, row? as usize))))
}
