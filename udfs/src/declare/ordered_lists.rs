//! Gathers each group's values into a list, in the order of an aggregate's `ORDER BY`.
//!
//! The rows stay in Arrow arrays, as they arrive, and are put in order once. That is done a field at a time, and each
//! field's rows are dropped as soon as they are copied, so the lists cost little more memory than they hold.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, ListArray, StructArray, UInt32Array, make_comparator, new_empty_array,
};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::compute::{SortOptions, concat, is_not_null, take};
use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::common::{DataFusionError, Result, ScalarValue, exec_err};
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, EmitTo, GroupsAccumulator};
use datafusion::physical_expr::aggregate::utils::ordering_fields;
use wakeline_kernels::stop::{checkpoint, interruptible};

/// The accumulator, for many groups or for one. Its state is that of DataFusion's `array_agg`.
#[derive(Debug)]
pub(super) struct OrderedLists {
    value_type: DataType,
    key_fields: Fields,
    key_options: Vec<SortOptions>,
    ignore_nulls: bool,
    group_count: usize,
    chunks: Vec<Chunk>,
    bytes: usize,
}

/// Rows that arrived together.
#[derive(Debug)]
struct Chunk {
    /// The values, and then each key.
    columns: Vec<ArrayRef>,
    groups: Vec<u32>,
}

impl OrderedLists {
    /// Whether a call has `ORDER BY` and no `DISTINCT`.
    pub fn suits(call: &AccumulatorArgs) -> bool {
        !call.order_bys.is_empty() && !call.is_distinct
    }

    /// The accumulator of a call that it [`suits`](Self::suits).
    pub fn new(call: &AccumulatorArgs) -> Result<Self> {
        let key_types = call.order_bys.iter().map(|key| key.expr.data_type(call.schema)).collect::<Result<Vec<_>>>()?;
        // A call that the optimizer has reversed still owes the order that was asked for.
        let key_options = call.order_bys.iter().map(|key| if call.is_reversed { !key.options } else { key.options });
        Ok(Self {
            value_type: call.expr_fields[0].data_type().clone(),
            key_fields: ordering_fields(call.order_bys, &key_types).into(),
            key_options: key_options.collect(),
            ignore_nulls: call.ignore_nulls,
            group_count: 0,
            chunks: Vec::new(),
            bytes: 0,
        })
    }

    /// Copies some rows, each with its group. The arrays may be slices of far larger ones, which must not be kept alive.
    fn push(&mut self, columns: &[ArrayRef], rows: impl Iterator<Item = (usize, usize)>) -> Result<()> {
        let (rows, groups): (Vec<u32>, Vec<u32>) = rows.map(|(row, group)| (row as u32, group as u32)).unzip();
        if rows.is_empty() {
            return Ok(());
        }
        let rows = UInt32Array::from(rows);
        let mut chunk = Chunk { columns: Vec::with_capacity(columns.len()), groups };
        for column in columns {
            let mut copy = without_shared_text(take(column, &rows, None)?)?;
            copy.shrink_to_fit();
            self.bytes += copy.get_array_memory_size();
            chunk.columns.push(copy);
        }
        self.bytes += size_of::<Chunk>() + chunk.groups.capacity() * size_of::<u32>();
        self.chunks.push(chunk);
        Ok(())
    }

    /// Removes the rows of the groups to emit, and gives them with the number of those groups.
    fn remove(&mut self, emit_to: EmitTo) -> Result<(Vec<Chunk>, usize)> {
        let mut chunks = std::mem::take(&mut self.chunks);
        self.bytes = 0;
        let EmitTo::First(count) = emit_to else { return Ok((chunks, std::mem::take(&mut self.group_count))) };
        self.group_count -= count;
        for chunk in &chunks {
            let rows = chunk.groups.iter().enumerate();
            self.push(
                &chunk.columns,
                rows.filter_map(|(row, &group)| Some((row, (group as usize).checked_sub(count)?))),
            )?;
        }
        chunks.retain(|chunk| chunk.groups.iter().any(|&group| (group as usize) < count));
        Ok((chunks, count))
    }

    /// The list of each group's values, and if `with_keys` the list of their keys.
    fn emit(&mut self, emit_to: EmitTo, with_keys: bool) -> Result<Vec<ArrayRef>> {
        let (chunks, group_count) = self.remove(emit_to)?;
        let (mut order, offsets) = rows_by_group(&chunks, group_count)?;
        let mut columns = vec![Vec::new(); 1 + self.key_fields.len()];
        for chunk in chunks {
            columns.iter_mut().zip(chunk.columns).for_each(|(parts, part)| parts.push(part));
        }
        let values = columns.remove(0);
        let keys = columns.into_iter().zip(&self.key_fields).map(|(parts, key)| joined(parts, key.data_type()));
        let mut keys = keys.collect::<Result<Vec<_>>>()?;
        self.sort(&mut order, &offsets, &keys)?;
        keys.retain(|_| with_keys);

        let order = UInt32Array::from(order);
        let list = |items: ArrayRef, nulls| -> Result<ArrayRef> {
            let item = Arc::new(Field::new_list_field(items.data_type().clone(), true));
            Ok(Arc::new(ListArray::try_new(item, offsets.clone(), items, nulls)?))
        };
        let has_rows: NullBuffer = offsets.lengths().map(|length| length > 0).collect();
        let mut lists = vec![list(in_order(values, &self.value_type, &order)?, Some(has_rows))?];
        if with_keys {
            let keys = keys.iter().map(|key| take(key, &order, None)).collect::<Result<_, _>>()?;
            lists.push(list(Arc::new(StructArray::try_new(self.key_fields.clone(), keys, None)?), None)?);
        }
        Ok(lists)
    }

    /// Sorts each group's rows. Rows with equal keys stay as they arrived, so that two lists of one query line up.
    fn sort(&self, order: &mut [u32], offsets: &[i32], keys: &[ArrayRef]) -> Result<()> {
        let comparators = keys.iter().zip(&self.key_options).map(|(key, options)| make_comparator(key, key, *options));
        let comparators = comparators.collect::<Result<Vec<_>, _>>()?;
        for group in offsets.windows(2) {
            order[group[0] as usize..group[1] as usize].sort_by(|&a, &b| {
                checkpoint();
                let mut by_key = comparators.iter().map(|compare| compare(a as usize, b as usize));
                by_key.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
            });
        }
        Ok(())
    }

    fn emit_unless_stopped(&mut self, emit_to: EmitTo, with_keys: bool) -> Result<Vec<ArrayRef>> {
        interruptible(|| self.emit(emit_to, with_keys)).map_err(|error| DataFusionError::Execution(error.0))?
    }
}

/// The rows of the first `group_count` groups, numbered through all chunks, and where each group's start among them.
fn rows_by_group(chunks: &[Chunk], group_count: usize) -> Result<(Vec<u32>, OffsetBuffer<i32>)> {
    if chunks.iter().map(|chunk| chunk.groups.len()).sum::<usize>() > i32::MAX as usize {
        return exec_err!("ordered lists can hold {} values at once. Group the rows more finely", i32::MAX);
    }
    let rows = || {
        let groups = chunks.iter().flat_map(|chunk| &chunk.groups).map(|&group| group as usize);
        groups.zip(0_u32..).filter(|&(group, _)| group < group_count)
    };
    let mut lengths = vec![0; group_count];
    rows().for_each(|(group, _)| lengths[group] += 1);
    let offsets = OffsetBuffer::<i32>::from_lengths(lengths);
    let (mut next, mut order) = (offsets.to_vec(), vec![0; offsets[group_count] as usize]);
    for (group, row) in rows() {
        order[next[group] as usize] = row;
        next[group] += 1;
    }
    Ok((order, offsets))
}

/// The parts end to end. They are dropped.
fn joined(parts: Vec<ArrayRef>, data_type: &DataType) -> Result<ArrayRef> {
    checkpoint();
    if parts.is_empty() {
        return Ok(new_empty_array(data_type));
    }
    Ok(concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())?)
}

/// The rows of `parts` in `order`. A struct is done a field at a time, so that only one field is ever held twice.
fn in_order(parts: Vec<ArrayRef>, data_type: &DataType, order: &UInt32Array) -> Result<ArrayRef> {
    let DataType::Struct(fields) = data_type else {
        let whole = joined(parts, data_type)?;
        return Ok(take(&whole, order, None)?);
    };
    let mut nulls = None;
    if parts.iter().any(|part| part.null_count() > 0) {
        let known = parts.iter().map(|part| Ok(Arc::new(is_not_null(part)?) as ArrayRef)).collect::<Result<_>>()?;
        nulls = Some(NullBuffer::new(in_order(known, &DataType::Boolean, order)?.as_boolean().values().clone()));
    }
    let mut members = vec![Vec::new(); fields.len()];
    for part in parts {
        members.iter_mut().zip(part.as_struct().columns()).for_each(|(parts, part)| parts.push(Arc::clone(part)));
    }
    let members = members.into_iter().zip(fields).map(|(parts, field)| in_order(parts, field.data_type(), order));
    let members = members.collect::<Result<_>>()?;
    Ok(Arc::new(StructArray::try_new_with_length(fields.clone(), members, nulls, order.len())?))
}

/// Views that were picked from a larger array keep all of its text alive until they are given their own.
fn without_shared_text(array: ArrayRef) -> Result<ArrayRef> {
    Ok(match array.data_type() {
        DataType::Utf8View => Arc::new(array.as_string_view().gc()),
        DataType::BinaryView => Arc::new(array.as_binary_view().gc()),
        DataType::Struct(fields) => {
            let members = array.as_struct().columns().iter().cloned().map(without_shared_text);
            let (members, nulls) = (members.collect::<Result<_>>()?, array.nulls().cloned());
            Arc::new(StructArray::try_new_with_length(fields.clone(), members, nulls, array.len())?)
        }
        DataType::List(item) => {
            let lists = array.as_list::<i32>();
            let items = without_shared_text(Arc::clone(lists.values()))?;
            Arc::new(ListArray::try_new(Arc::clone(item), lists.offsets().clone(), items, lists.nulls().cloned())?)
        }
        _ => array,
    })
}

impl GroupsAccumulator for OrderedLists {
    fn update_batch(
        &mut self,
        columns: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        group_count: usize,
    ) -> Result<()> {
        self.group_count = group_count;
        let unwanted = columns[0].logical_nulls().filter(|_| self.ignore_nulls);
        let is_wanted = |&(row, _): &(usize, usize)| {
            filter.is_none_or(|filter| filter.is_valid(row) && filter.value(row))
                && unwanted.as_ref().is_none_or(|nulls| nulls.is_valid(row))
        };
        self.push(columns, groups.iter().copied().enumerate().filter(is_wanted))
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], group_count: usize) -> Result<()> {
        self.group_count = group_count;
        let (values, keys) = (states[0].as_list::<i32>(), states[1].as_list::<i32>());
        // The two lists of a row are equally long, but slicing may have left them at different places among their items.
        let items = |lists: &ListArray| {
            let (first, last) = (lists.offsets()[0] as usize, lists.offsets()[lists.len()] as usize);
            lists.values().slice(first, last - first)
        };
        let mut columns = vec![items(values)];
        columns.extend_from_slice(items(keys).as_struct().columns());
        let of_items =
            values.offsets().lengths().zip(groups).flat_map(|(count, &group)| std::iter::repeat_n(group, count));
        self.push(&columns, of_items.enumerate())
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        self.emit_unless_stopped(emit_to, true)
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        Ok(self.emit_unless_stopped(emit_to, false)?.remove(0))
    }

    fn convert_to_state(&self, columns: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        let mut each_alone = Self {
            value_type: self.value_type.clone(),
            key_fields: self.key_fields.clone(),
            key_options: self.key_options.clone(),
            chunks: Vec::new(),
            bytes: 0,
            ..*self
        };
        let rows = columns[0].len();
        GroupsAccumulator::update_batch(&mut each_alone, columns, &Vec::from_iter(0..rows), filter, rows)?;
        each_alone.emit(EmitTo::All, true)
    }

    fn size(&self) -> usize {
        self.bytes
    }
}

impl Accumulator for OrderedLists {
    fn update_batch(&mut self, columns: &[ArrayRef]) -> Result<()> {
        GroupsAccumulator::update_batch(self, columns, &vec![0; columns[0].len()], None, 1)
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        GroupsAccumulator::merge_batch(self, states, &vec![0; states[0].len()], 1)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        // The one group exists even if no row came.
        self.group_count = 1;
        Ok(self.emit_unless_stopped(EmitTo::All, true)?.iter().map(as_scalar).collect())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.group_count = 1;
        Ok(as_scalar(&GroupsAccumulator::evaluate(self, EmitTo::All)?))
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.bytes
    }
}

fn as_scalar(list: &ArrayRef) -> ScalarValue {
    ScalarValue::List(Arc::new(list.as_list::<i32>().clone()))
}
