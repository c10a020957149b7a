//! A cross join repeats one large value in every row of a batch. Such an argument is as good as a constant.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::DataType;

use crate::types::same_bytes;

/// A smaller value is quicker to read again than to compare.
const LARGE_BYTES: usize = 256;

/// The first row alone if every row holds the same long text or bytes, and otherwise the whole array.
pub(super) fn as_constant(array: &ArrayRef) -> ArrayRef {
    fn all_same<'a, T: AsRef<[u8]> + ?Sized + 'a>(mut rows: impl Iterator<Item = Option<&'a T>>) -> bool {
        let first = rows.next().flatten().map(T::as_ref).filter(|first| first.len() >= LARGE_BYTES);
        first.is_some_and(|first| rows.all(|row| row.is_some_and(|row| same_bytes(first, row.as_ref()))))
    }
    let is_repeated = array.len() > 1
        && match array.data_type() {
            DataType::Binary => all_same(array.as_binary::<i32>().iter()),
            DataType::LargeBinary => all_same(array.as_binary::<i64>().iter()),
            DataType::BinaryView => all_same(array.as_binary_view().iter()),
            DataType::Utf8 => all_same(array.as_string::<i32>().iter()),
            DataType::LargeUtf8 => all_same(array.as_string::<i64>().iter()),
            DataType::Utf8View => all_same(array.as_string_view().iter()),
            _ => false,
        };
    if is_repeated { array.slice(0, 1) } else { Arc::clone(array) }
}
