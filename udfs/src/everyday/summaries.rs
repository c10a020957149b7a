//! Aggregates that need all the values of a group: the mode, quantiles and their kin.

use std::cmp::Reverse;
use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Float64Array, Int64Array, MapArray, RecordBatch, StructArray, UInt64Array,
    new_empty_array,
};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::compute::{SortOptions, cast, concat, partition, sort_to_indices, take};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Float64Type, Int64Type, Schema};
use datafusion::common::utils::SingleRowListArrayBuilder;
use datafusion::common::{Result, ScalarValue, exec_err, plan_err};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, ColumnarValue, Signature, Volatility};

use super::signatures::Signatures;

/// The rows of a group in which no column is NULL. There is at least one.
struct Group<'a> {
    /// The values in ascending order, or for `__extremes` as they came, with their keys.
    columns: &'a [ArrayRef],
    /// The other arguments.
    constants: &'a [ScalarValue],
    returns: &'a DataType,
}

/// Gives the one value of the result, or the items of one that is a list.
type Summarize = fn(&Group) -> Result<ArrayRef>;

pub(super) fn function(name: &str) -> Option<Arc<AggregateUDF>> {
    let quantiles = "(value any, fraction double, descending boolean) → type of value
                     (value any, fractions double[], descending boolean) → list of value";
    let extremes = "(value any, key any, descending boolean) → type of value
                    (value any, key any, descending boolean, n bigint) → list of value";
    let (signatures, summarize): (&str, Summarize) = match name {
        "__mode" => ("(value any) → type of value", mode),
        "__top_k" => ("(value any, n bigint) → list of value", most_frequent),
        "__joined" => ("(value any, separator text, descending boolean) → large text", joined),
        "__binned" => ("(value any, bounds double[]) → map of value", binned),
        "__histogram" => ("(value any) → map of value", histogram),
        "__quantile_disc" => (quantiles, discrete_quantiles),
        "__quantile_cont" => (quantiles, continuous_quantiles),
        "__extremes" => (extremes, at_extremes),
        "__geomean" => ("(value any) → double", |group| Ok(float(mean_of(group, f64::ln).exp()))),
        "__skewness" => ("(value any) → double", skewness),
        "__kurtosis" => ("(value any) → double", kurtosis),
        "__entropy" => ("(value any) → double", entropy),
        "__mad" => ("(value any) → double", median_deviation),
        "__product" => ("(value any) → double", |group| Ok(float(floats(&group.columns[0]).iter().product()))),
        _ => return None,
    };
    let lines: Vec<_> = signatures.lines().map(|line| format!("{name}{}", line.trim())).collect();
    let (signatures, signature) = (Signatures::new(&lines.join("\n")), Signature::variadic_any(Volatility::Immutable));
    let column_count = if name == "__extremes" { 2 } else { 1 };
    Some(Arc::new(Summary { signatures, summarize, column_count, signature }.into()))
}

fn floats(values: &ArrayRef) -> &[f64] {
    values.as_primitive::<Float64Type>().values()
}

fn float(value: f64) -> ArrayRef {
    Arc::new(Float64Array::from(vec![value]))
}

fn pick(values: &ArrayRef, rows: impl IntoIterator<Item = usize>) -> Result<ArrayRef> {
    Ok(take(values, &UInt64Array::from_iter_values(rows.into_iter().map(|row| row as u64)), None)?)
}

fn mode(group: &Group) -> Result<ArrayRef> {
    let longest = partition(group.columns)?.ranges().into_iter().min_by_key(|run| Reverse(run.len()));
    pick(&group.columns[0], longest.map(|run| run.start))
}

fn most_frequent(group: &Group) -> Result<ArrayRef> {
    let ScalarValue::Int64(Some(count @ 1..)) = group.constants[0].cast_to(&DataType::Int64)? else {
        return exec_err!("the n of approx_top_k must be 1 or more, unlike {}", group.constants[0]);
    };
    let mut runs = partition(group.columns)?.ranges();
    runs.sort_by_key(|run| Reverse(run.len()));
    pick(&group.columns[0], runs.iter().take(count as usize).map(|run| run.start))
}

fn joined(group: &Group) -> Result<ArrayRef> {
    let texts = cast(&group.columns[0], &DataType::LargeUtf8)?;
    let mut texts: Vec<_> = texts.as_string::<i64>().iter().flatten().collect();
    if group.is_descending() {
        texts.reverse();
    }
    let separator = group.constants[0].try_as_str().flatten().unwrap_or_default();
    ScalarValue::LargeUtf8(Some(texts.join(separator))).to_array()
}

fn histogram(group: &Group) -> Result<ArrayRef> {
    let runs = partition(group.columns)?.ranges();
    counts_by(pick(&group.columns[0], runs.iter().map(|run| run.start))?, runs.iter().map(|run| run.len()), group)
}

fn binned(group: &Group) -> Result<ArrayRef> {
    let lists = cast(&group.constants[0].to_array()?, &DataType::new_list(DataType::Float64, true))?;
    let mut bounds: Vec<f64> = lists.as_list::<i32>().values().as_primitive::<Float64Type>().iter().flatten().collect();
    bounds.sort_by(f64::total_cmp);
    bounds.dedup();
    let values = floats(&group.columns[0]);
    let mut ends: Vec<_> = bounds.iter().map(|bound| values.partition_point(|value| value <= bound)).collect();
    if ends.last() != Some(&values.len()) {
        bounds.push(f64::INFINITY);
        ends.push(values.len());
    }
    let counts = ends.iter().zip([&0].into_iter().chain(&ends)).map(|(end, start)| end - start);
    counts_by(Arc::new(Float64Array::from(bounds)), counts, group)
}

/// One map from `keys` to `counts`.
fn counts_by(keys: ArrayRef, counts: impl Iterator<Item = usize>, group: &Group) -> Result<ArrayRef> {
    let DataType::Map(entry, _) = group.returns else { unreachable!("the signature gives a map") };
    let DataType::Struct(pair) = entry.data_type() else { unreachable!("a map's entries are structs") };
    let counts: ArrayRef = Arc::new(counts.map(|count| count as i64).collect::<Int64Array>());
    let (lengths, entries) = ([keys.len()], StructArray::try_new(pair.clone(), vec![keys, counts], None)?);
    Ok(Arc::new(MapArray::try_new(Arc::clone(entry), OffsetBuffer::from_lengths(lengths), entries, None, false)?))
}

impl Group<'_> {
    fn is_descending(&self) -> bool {
        self.constants.contains(&ScalarValue::from(true))
    }

    fn fractions(&self) -> Result<Vec<f64>> {
        let lists = cast(&self.constants[0].to_array()?, &DataType::new_list(DataType::Float64, true))?;
        let fractions = lists.as_list::<i32>().value(0);
        let is_valid = |fraction: &f64| (0.0..=1.0).contains(fraction);
        if self.constants[0].is_null() || fractions.null_count() > 0 || !floats(&fractions).iter().all(is_valid) {
            return exec_err!("the fraction of a quantile must be from 0 to 1, unlike {}", self.constants[0]);
        }
        Ok(floats(&fractions).to_vec())
    }
}

fn discrete_quantiles(group: &Group) -> Result<ArrayRef> {
    let count = group.columns[0].len();
    let rows = group.fractions()?.into_iter().map(|fraction| {
        // 0.07 of 100 values is 7 of them, although the product comes out a hair above.
        let rank = ((fraction * count as f64 * (1.0 - 4.0 * f64::EPSILON)).ceil() as usize).clamp(1, count);
        if group.is_descending() { count - rank } else { rank - 1 }
    });
    pick(&group.columns[0], rows)
}

/// The two rows between which a fraction of `count` sorted values lies, and how far it is from the first to the second.
fn neighbours(fraction: f64, count: usize) -> (usize, usize, f64) {
    let place = fraction * (count - 1) as f64;
    (place.floor() as usize, place.ceil() as usize, place.fract())
}

pub(super) fn interpolated(sorted: &[f64], fraction: f64) -> f64 {
    let (low, high, ratio) = neighbours(fraction, sorted.len());
    if sorted[low] == sorted[high] { sorted[low] } else { sorted[low] + (sorted[high] - sorted[low]) * ratio }
}

fn continuous_quantiles(group: &Group) -> Result<ArrayRef> {
    let values = &group.columns[0];
    let fractions = group.fractions()?.into_iter().map(|part| if group.is_descending() { 1.0 - part } else { part });
    if values.data_type().is_floating() {
        return Ok(Arc::new(Float64Array::from_iter_values(fractions.map(|part| interpolated(floats(values), part)))));
    }
    let counts = cast(values, &DataType::Int64)?;
    let counts = counts.as_primitive::<Int64Type>().values();
    let quantiles = Int64Array::from_iter_values(fractions.map(|fraction| {
        let (low, high, ratio) = neighbours(fraction, counts.len());
        counts[low].saturating_add((counts[high].abs_diff(counts[low]) as f64 * ratio).round() as i64)
    }));
    Ok(cast(&quantiles, values.data_type())?)
}

fn median_deviation(group: &Group) -> Result<ArrayRef> {
    let values = floats(&group.columns[0]);
    let median = interpolated(values, 0.5);
    let mut distances: Vec<_> = values.iter().map(|value| (value - median).abs()).collect();
    distances.sort_by(f64::total_cmp);
    Ok(float(interpolated(&distances, 0.5)))
}

fn mean_of(group: &Group, term: impl Fn(f64) -> f64) -> f64 {
    let values = floats(&group.columns[0]);
    values.iter().map(|value| term(*value)).sum::<f64>() / values.len() as f64
}

/// What `correct` makes of the number of values and their standardized moment, or NULL if they are too few or all equal.
fn from_moment(group: &Group, power: i32, correct: fn(f64, f64) -> f64) -> ArrayRef {
    let (values, mean) = (floats(&group.columns[0]), mean_of(group, |value| value));
    let moment = |power| mean_of(group, |value| (value - mean).powi(power));
    let is_defined = values.len() >= power as usize && values.first() != values.last();
    let result = is_defined.then(|| correct(values.len() as f64, moment(power) / moment(2).sqrt().powi(power)));
    Arc::new(Float64Array::from(vec![result]))
}

fn skewness(group: &Group) -> Result<ArrayRef> {
    Ok(from_moment(group, 3, |n, moment| (n * (n - 1.0)).sqrt() / (n - 2.0) * moment))
}

fn kurtosis(group: &Group) -> Result<ArrayRef> {
    Ok(from_moment(group, 4, |n, moment| (n - 1.0) * ((n + 1.0) * moment - 3.0 * (n - 1.0)) / ((n - 2.0) * (n - 3.0))))
}

fn entropy(group: &Group) -> Result<ArrayRef> {
    let shares =
        partition(group.columns)?.ranges().into_iter().map(|run| run.len() as f64 / group.columns[0].len() as f64);
    Ok(float(shares.map(|share| share * share.recip().log2()).sum()))
}

fn at_extremes(group: &Group) -> Result<ArrayRef> {
    let count = match group.constants.get(1).map(|count| count.cast_to(&DataType::Int64)).transpose()? {
        None => 1,
        Some(ScalarValue::Int64(Some(count @ 1..))) => count as usize,
        Some(other) => return exec_err!("the n of arg_max or arg_min must be 1 or more, unlike {other}"),
    };
    let order = SortOptions { descending: group.is_descending(), nulls_first: false };
    Ok(take(&group.columns[0], &sort_to_indices(&group.columns[1], Some(order), Some(count))?, None)?)
}

#[derive(Debug)]
struct Summary {
    signatures: Signatures,
    summarize: Summarize,
    /// How many of the first arguments differ from row to row.
    column_count: usize,
    signature: Signature,
}

crate::known_by_name!(Summary.signatures.name);

impl AggregateUDFImpl for Summary {
    crate::from_fields!(name: signatures.name, signature);

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(self.signatures.choose(types)?.returns(types))
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        let lists = call.input_fields[..self.column_count].iter().enumerate().map(|(index, field)| {
            Field::new(format!("{}[{index}]", call.name), DataType::new_list(field.data_type().clone(), true), true)
        });
        Ok(lists.map(Arc::new).collect())
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let no_rows = RecordBatch::new_empty(Arc::new(Schema::empty()));
        let constants = call.exprs[self.column_count..].iter().map(|argument| match argument.evaluate(&no_rows) {
            Ok(ColumnarValue::Scalar(value)) => Ok(value),
            _ => {
                plan_err!("the fraction of a quantile, a separator, and the n of arg_max or its kin must be constants")
            }
        });
        if call.is_distinct && self.column_count > 1 {
            return plan_err!("arg_max and arg_min take no DISTINCT here. Use SELECT DISTINCT in a subquery");
        }
        let columns =
            call.expr_fields[..self.column_count].iter().map(|field| vec![new_empty_array(field.data_type())]);
        Ok(Box::new(Gathered {
            columns: columns.collect(),
            bytes: 0,
            constants: constants.collect::<Result<_>>()?,
            is_distinct: call.is_distinct,
            summarize: self.summarize,
            returns: call.return_field.data_type().clone(),
        }))
    }
}

/// The rows of one group, as pieces of each column.
#[derive(Debug)]
struct Gathered {
    columns: Vec<Vec<ArrayRef>>,
    bytes: usize,
    constants: Vec<ScalarValue>,
    is_distinct: bool,
    summarize: Summarize,
    returns: DataType,
}

impl Gathered {
    fn whole_columns(&self) -> Result<Vec<ArrayRef>> {
        let whole = |pieces: &Vec<ArrayRef>| Ok(concat(&pieces.iter().map(AsRef::as_ref).collect::<Vec<_>>())?);
        self.columns.iter().map(whole).collect()
    }
}

impl Accumulator for Gathered {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        /// About what an array takes beside its values.
        const OVERHEAD: usize = 128;
        for (pieces, piece) in self.columns.iter_mut().zip(values) {
            self.bytes += OVERHEAD + piece.to_data().get_slice_memory_size()?;
            pieces.push(Arc::clone(piece));
        }
        Ok(())
    }

    /// Rows leave a window's frame in the order in which they came.
    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let gone = values[0].len();
        self.columns =
            self.whole_columns()?.iter().map(|column| vec![column.slice(gone, column.len() - gone)]).collect();
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(self
            .whole_columns()?
            .into_iter()
            .map(|column| SingleRowListArrayBuilder::new(column).build_list_scalar())
            .collect())
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        for row in (0..states[0].len()).filter(|row| states[0].is_valid(*row)) {
            self.update_batch(&states.iter().map(|lists| lists.as_list::<i32>().value(row)).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let mut columns = self.whole_columns()?;
        let nulls =
            columns.iter().fold(None, |all, column| NullBuffer::union(all.as_ref(), column.logical_nulls().as_ref()));
        if let Some(nulls) = nulls {
            columns = columns.iter().map(|column| pick(column, nulls.valid_indices())).collect::<Result<_>>()?;
        }
        if columns[0].is_empty() {
            return ScalarValue::try_new_null(&self.returns);
        }
        if let [values] = &mut columns[..] {
            let is_interval = matches!(values.data_type(), DataType::Interval(_));
            let keys = if is_interval { super::intervals::lengths(values)? } else { Arc::clone(values) };
            *values = take(values, &sort_to_indices(&keys, None, None)?, None)?;
            if self.is_distinct {
                let runs = partition(std::slice::from_ref(values))?.ranges();
                *values = pick(values, runs.into_iter().map(|run| run.start))?;
            }
        }
        let result =
            (self.summarize)(&Group { columns: &columns, constants: &self.constants, returns: &self.returns })?;
        if *result.data_type() == self.returns {
            return ScalarValue::try_from_array(&result, 0);
        }
        Ok(SingleRowListArrayBuilder::new(result).build_list_scalar())
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.bytes
    }
}
