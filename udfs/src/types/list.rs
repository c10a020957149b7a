//! Lists and records of other types.

use std::marker::PhantomData;
use std::ops::Range;

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::buffer::OffsetBuffer;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use wakeline_kernels::Result;

use super::layout::{list_array, nulls_of};
use super::{Arg, Column, Ret, SqlType, Type};

/// A list of `T`, as a `Vec`. A kernel is not given the NULLs in it.
#[derive(Debug)]
pub struct List<T>(PhantomData<T>);

impl<T: SqlType> SqlType for List<T> {
    const TYPE: Type = Type::List(&T::TYPE);
}

impl<T: Arg> Arg for List<T> {
    type Decoded = (OffsetBuffer<i64>, Column<T>);
    type Item<'a> = Vec<T::Item<'a>>;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        let lists = array.as_list::<i64>();
        Ok((lists.offsets().clone(), Column::new(lists.values())?))
    }

    fn item((offsets, items): &Self::Decoded, row: usize) -> Result<Self::Item<'_>> {
        row_range(offsets, row).filter_map(|index| items.get(index).transpose()).collect()
    }
}

/// A list of `T` that may have millions of items, as an iterator. A kernel is not given the NULLs in it.
#[derive(Debug)]
pub struct LongList<T>(PhantomData<T>);

impl<T: SqlType> SqlType for LongList<T> {
    const TYPE: Type = List::<T>::TYPE;
}

impl<T: Arg> Arg for LongList<T> {
    type Decoded = <List<T> as Arg>::Decoded;
    type Item<'a> = Box<dyn Iterator<Item = Result<T::Item<'a>>> + 'a>;

    fn decode(array: &ArrayRef) -> Result<Self::Decoded> {
        List::<T>::decode(array)
    }

    fn item((offsets, items): &Self::Decoded, row: usize) -> Result<Self::Item<'_>> {
        Ok(Box::new(row_range(offsets, row).filter_map(move |index| items.get(index).transpose())))
    }
}

impl<T: Ret> Ret for List<T> {
    type Value = Vec<T::Value>;

    fn array(lists: Vec<Option<Self::Value>>) -> ArrayRef {
        let offsets = OffsetBuffer::from_lengths(lists.iter().map(|list| list.as_ref().map_or(0, Vec::len)));
        let nulls = nulls_of(&lists);
        list_array(&offsets, T::array(lists.into_iter().flatten().flatten().map(Some).collect()), nulls)
    }
}

/// The array of a [`Type::Record`] with these fields, none of whose rows is NULL.
pub fn record_array(record: Type, fields: Vec<ArrayRef>) -> ArrayRef {
    record.struct_array(fields, None)
}

/// The items of a list type.
pub(super) fn item_field(data_type: &DataType) -> Option<&FieldRef> {
    match data_type {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

#[inline]
fn row_range(offsets: &OffsetBuffer<i64>, row: usize) -> Range<usize> {
    offsets[row] as usize..offsets[row + 1] as usize
}

/// The items of all rows of a list array: an Arrow buffer where they can be read in place, or else a `Vec`.
pub type Items<T> = Box<dyn AsRef<[T]> + Send + Sync>;

/// A list array whose rows are read as slices.
pub struct Slices<T> {
    offsets: OffsetBuffer<i64>,
    items: Items<T>,
}

impl<T> Slices<T> {
    pub(super) fn new(lists: &ArrayRef, read: impl FnOnce(&ArrayRef) -> Result<Items<T>>) -> Result<Self> {
        let lists = lists.as_list::<i64>();
        Ok(Self { offsets: lists.offsets().clone(), items: read(lists.values())? })
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[T] {
        &(*self.items).as_ref()[row_range(&self.offsets, row)]
    }
}
