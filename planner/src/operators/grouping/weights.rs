//! Weighs rows, since one may hold a trip of a million points, and a batch may be a slice of far larger buffers.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, OffsetSizeTrait};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::DataType;

/// What a value counts for, apart from the bytes that vary with it.
const VALUE_BYTES: usize = 8;

/// Whether a value of this type can be as large as a trip or a polygon. Text is taken to be short.
pub(crate) fn may_be_large(kind: &DataType) -> bool {
    use DataType::{Binary, FixedSizeList, LargeBinary, LargeList, List, Map, Struct};
    match kind {
        Binary | LargeBinary | List(_) | LargeList(_) | FixedSizeList(..) | Map(..) => true,
        Struct(fields) => fields.iter().any(|field| may_be_large(field.data_type())),
        _ => false,
    }
}

/// The bytes of each row in those columns whose values vary in size. Empty if there are no such columns.
pub(crate) fn varying_bytes<'a>(columns: impl IntoIterator<Item = &'a ArrayRef>) -> Vec<usize> {
    let mut weights = Vec::new();
    columns.into_iter().for_each(|column| add(column.as_ref(), &mut weights));
    weights
}

/// About what a copy of these columns takes.
pub(crate) fn total_bytes(columns: &[ArrayRef]) -> usize {
    columns.iter().map(|column| bytes_of(column.as_ref())).sum()
}

fn bytes_of(column: &dyn Array) -> usize {
    let varying = match column.data_type() {
        DataType::Utf8 => span(column.as_string::<i32>().offsets()).1,
        DataType::LargeUtf8 => span(column.as_string::<i64>().offsets()).1,
        DataType::Binary => span(column.as_binary::<i32>().offsets()).1,
        DataType::LargeBinary => span(column.as_binary::<i64>().offsets()).1,
        DataType::Utf8View => column.as_string_view().total_buffer_bytes_used() + column.len() * VALUE_BYTES,
        DataType::BinaryView => column.as_binary_view().total_buffer_bytes_used() + column.len() * VALUE_BYTES,
        DataType::FixedSizeBinary(width) => column.len() * *width as usize,
        DataType::Struct(_) => total_bytes(column.as_struct().columns()),
        DataType::Dictionary(..) => bytes_of(column.as_any_dictionary().values().as_ref()),
        other => match (other.primitive_width(), items_of(column)) {
            (Some(width), _) => return width * column.len(),
            (_, Some(items)) => bytes_of(items.as_ref()),
            _ if other.is_nested() => column.get_buffer_memory_size(),
            _ => return column.len(),
        },
    };
    varying + column.len() * VALUE_BYTES
}

fn add(column: &dyn Array, weights: &mut Vec<usize>) {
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
        DataType::List(_) => add_each(&mut list_bytes(column, column.as_list::<i32>().offsets().lengths())),
        DataType::LargeList(_) => add_each(&mut list_bytes(column, column.as_list::<i64>().offsets().lengths())),
        DataType::Map(..) => add_each(&mut list_bytes(column, column.as_map().offsets().lengths())),
        DataType::FixedSizeList(_, length) => add_each(&mut list_bytes(column, std::iter::repeat(*length as usize))),
        DataType::Struct(fields) => {
            add_each(&mut std::iter::repeat(fields.len() * VALUE_BYTES));
            column.as_struct().columns().iter().for_each(|child| add(child.as_ref(), weights));
        }
        _ => {}
    }
}

/// The bytes of each list, from their `lengths`. An item may be a whole trip itself.
fn list_bytes(lists: &dyn Array, lengths: impl Iterator<Item = usize>) -> impl Iterator<Item = usize> {
    let items = items_of(lists);
    let width = items.as_ref().and_then(|items| items.data_type().primitive_width()).unwrap_or(VALUE_BYTES);
    let mut weights = varying_bytes(&items).into_iter();
    lengths.map(move |length| length * width + weights.by_ref().take(length).sum::<usize>())
}

/// The items of all the lists or maps of a column, without those that were sliced off.
fn items_of(column: &dyn Array) -> Option<ArrayRef> {
    let (items, (start, length)): (&dyn Array, _) = match column.data_type() {
        DataType::List(_) => (column.as_list::<i32>().values().as_ref(), span(column.as_list::<i32>().offsets())),
        DataType::LargeList(_) => (column.as_list::<i64>().values().as_ref(), span(column.as_list::<i64>().offsets())),
        DataType::Map(..) => (column.as_map().entries(), span(column.as_map().offsets())),
        DataType::FixedSizeList(..) => return Some(column.as_fixed_size_list().values().clone()),
        _ => return None,
    };
    Some(items.slice(start, length))
}

/// Where the first value starts, and the length of all.
fn span<O: OffsetSizeTrait>(offsets: &OffsetBuffer<O>) -> (usize, usize) {
    let start = offsets[0].as_usize();
    (start, offsets[offsets.len() - 1].as_usize() - start)
}
