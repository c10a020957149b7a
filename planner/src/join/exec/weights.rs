//! Weighs rows, since one may hold a trip of a million points, and a batch may be a slice of far larger buffers.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::{ArrowNativeType, DataType};

/// What a value counts for, apart from the bytes that vary with it.
const VALUE_BYTES: usize = 8;

/// The bytes of each row in those columns whose values vary in size. Empty if there are no such columns.
pub(super) fn varying_bytes<'a>(columns: impl IntoIterator<Item = &'a ArrayRef>) -> Vec<usize> {
    let mut weights = Vec::new();
    columns.into_iter().for_each(|column| add(column, &mut weights));
    weights
}

/// About what a copy of these columns takes.
pub(super) fn total_bytes(columns: &[ArrayRef]) -> usize {
    columns.iter().map(|column| column.len() * VALUE_BYTES).chain(varying_bytes(columns)).sum()
}

fn add(column: &ArrayRef, weights: &mut Vec<usize>) {
    let mut add_each = |lengths: &mut dyn Iterator<Item = usize>| {
        weights.resize(column.len(), 0);
        weights.iter_mut().zip(lengths).for_each(|(weight, length)| *weight += length);
    };
    let view_length = |view: &u128| *view as u32 as usize + VALUE_BYTES;
    match column.data_type() {
        DataType::Utf8 => add_each(&mut column.as_string::<i32>().offsets().lengths()),
        DataType::LargeUtf8 => add_each(&mut column.as_string::<i64>().offsets().lengths()),
        DataType::Binary => add_each(&mut column.as_binary::<i32>().offsets().lengths()),
        DataType::LargeBinary => add_each(&mut column.as_binary::<i64>().offsets().lengths()),
        DataType::Utf8View => add_each(&mut column.as_string_view().views().iter().map(view_length)),
        DataType::BinaryView => add_each(&mut column.as_binary_view().views().iter().map(view_length)),
        DataType::List(item) => add_each(&mut list_bytes(column.as_list::<i32>().offsets(), item.data_type())),
        DataType::LargeList(item) => add_each(&mut list_bytes(column.as_list::<i64>().offsets(), item.data_type())),
        DataType::Struct(fields) => {
            add_each(&mut std::iter::repeat(fields.len() * VALUE_BYTES));
            column.as_struct().columns().iter().for_each(|child| add(child, weights));
        }
        _ => {}
    }
}

fn list_bytes<O: ArrowNativeType>(offsets: &OffsetBuffer<O>, item: &DataType) -> impl Iterator<Item = usize> {
    let item_bytes = item.primitive_width().unwrap_or(4 * VALUE_BYTES);
    offsets.lengths().map(move |length| length * item_bytes)
}
