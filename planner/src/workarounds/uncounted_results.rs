//! Functions that make a list or a text as long as an argument says take no notice of the memory limit.
//!
//! ```sql
//! SELECT cardinality(range(10000000))  -- 80 MB, under a limit of 1 MB
//! ```
//!
//! One wrong date or count then ends the process. Each such function is wrapped here, so that it works out the size of
//! its result and reserves that first, or else refuses and names the arguments of its largest row.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, FieldRef, Float64Type, Int64Type, IntervalMonthDayNanoType, TimeUnit};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, exec_err, human_readable_size};
use datafusion::execution::SessionStateDefaults;
use datafusion::execution::memory_pool::MemoryPool;
use datafusion::logical_expr::{
    ColumnarValue, Documentation, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
};
use wakeline_kernels::memory::Memory;
use wakeline_udfs::declare::Allowance;

/// A number for each row, or one for all of them. NULL is NaN.
struct Numbers(Vec<f64>);

impl Numbers {
    fn at(&self, row: usize) -> f64 {
        self.0[if self.0.len() == 1 { 0 } else { row }]
    }
}

/// Gives the bytes of each row's result from the arguments, where a constant has one row. NaN stands for none.
type Estimate = fn(&[ArrayRef], usize) -> Result<Vec<f64>>;

const ESTIMATES: [(&str, Estimate); 7] = [
    ("range", series),
    ("generate_series", series),
    ("repeat", copies),
    ("array_repeat", copies),
    ("lpad", padding),
    ("rpad", padding),
    ("array_resize", resized),
];

/// The functions to register in place of DataFusion's, which reserve from `pool`.
pub fn counted_functions(pool: &Arc<dyn MemoryPool>) -> Vec<Arc<ScalarUDF>> {
    let wrap = |inner: Arc<ScalarUDF>| {
        let &(_, estimate) = ESTIMATES.iter().find(|(name, _)| *name == inner.name())?;
        Some(Arc::new(Counted { inner, estimate, pool: Arc::clone(pool) }.into()))
    };
    SessionStateDefaults::default_scalar_functions().into_iter().filter_map(wrap).collect()
}

/// Integers as they are, and times and intervals in seconds.
fn numbers(array: &ArrayRef) -> Result<Numbers> {
    const DAY: f64 = 86_400.0;
    let scaled = |array: &ArrayRef, scale: f64| -> Result<Numbers> {
        let floats = cast(&cast(array, &DataType::Int64)?, &DataType::Float64)?;
        Ok(Numbers(floats.as_primitive::<Float64Type>().iter().map(|n| n.map_or(f64::NAN, |n| n * scale)).collect()))
    };
    match array.data_type() {
        DataType::Date32 => scaled(array, DAY),
        DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => scaled(array, 1e-3),
        DataType::Timestamp(TimeUnit::Microsecond, _) => scaled(array, 1e-6),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => scaled(array, 1e-9),
        DataType::Interval(_) => {
            let steps = array.as_primitive_opt::<IntervalMonthDayNanoType>().into_iter().flatten();
            let seconds = steps.map(|step| {
                step.map_or(f64::NAN, |step| {
                    (30.0 * f64::from(step.months) + f64::from(step.days)) * DAY + step.nanoseconds as f64 / 1e9
                })
            });
            Ok(Numbers(seconds.chain(std::iter::repeat(f64::NAN)).take(array.len()).collect()))
        }
        _ => scaled(array, 1.0),
    }
}

/// The bytes of each row of text, or the mean bytes of a row of another type.
fn sizes(array: &ArrayRef) -> Result<Numbers> {
    if array.data_type().is_string() {
        let lengths = cast(&datafusion::arrow::compute::kernels::length::length(array)?, &DataType::Int64)?;
        return Ok(Numbers(lengths.as_primitive::<Int64Type>().iter().map(|n| n.unwrap_or(0) as f64).collect()));
    }
    Ok(Numbers(vec![array.to_data().get_slice_memory_size()? as f64 / array.len().max(1) as f64]))
}

fn series(arguments: &[ArrayRef], rows: usize) -> Result<Vec<f64>> {
    let given = arguments.iter().map(numbers).collect::<Result<Vec<_>>>()?;
    let count = |row| match &given[..] {
        [stop] => stop.at(row),
        [start, stop] => stop.at(row) - start.at(row),
        // A step of zero has an error of its own.
        [start, stop, step] if step.at(row) != 0.0 => (stop.at(row) - start.at(row)) / step.at(row),
        _ => 0.0,
    };
    Ok((0..rows).map(|row| count(row) * size_of::<i64>() as f64).collect())
}

fn copies(arguments: &[ArrayRef], rows: usize) -> Result<Vec<f64>> {
    let (size, count) = (sizes(&arguments[0])?, numbers(&arguments[1])?);
    Ok((0..rows).map(|row| size.at(row) * count.at(row)).collect())
}

fn padding(arguments: &[ArrayRef], rows: usize) -> Result<Vec<f64>> {
    let length = numbers(&arguments[1])?;
    Ok((0..rows).map(|row| length.at(row)).collect())
}

fn resized(arguments: &[ArrayRef], rows: usize) -> Result<Vec<f64>> {
    let (length, filler) = (numbers(&arguments[1])?, arguments.get(2).map(sizes).transpose()?);
    let item = |row| filler.as_ref().map_or(0.0, |size| size.at(row)).max(size_of::<i64>() as f64);
    Ok((0..rows).map(|row| length.at(row) * item(row)).collect())
}

#[derive(Debug)]
struct Counted {
    inner: Arc<ScalarUDF>,
    estimate: Estimate,
    pool: Arc<dyn MemoryPool>,
}

impl Counted {
    /// Room for the result of a call, which lasts until it is dropped.
    fn reserve(&self, call: &ScalarFunctionArgs) -> Result<Allowance> {
        /// A result is copied as it grows, and again when it is finished or repeated for each row.
        const COPIES: f64 = 2.0;
        /// Rows of this size could as well come from a file, whose batches are not refused either.
        const ORDINARY_ROW_BYTES: f64 = 8192.0;
        let arguments = call.args.iter().map(|argument| argument.to_array(1)).collect::<Result<Vec<_>>>()?;
        let is_constant = call.args.iter().all(|argument| matches!(argument, ColumnarValue::Scalar(_)));
        let rows = if is_constant { 1 } else { call.number_rows };
        let bytes: Vec<f64> = (self.estimate)(&arguments, rows)?.into_iter().map(|bytes| bytes.max(0.0)).collect();
        let total: f64 = bytes.iter().sum();
        let allowance = Allowance::new(Some(Arc::clone(&self.pool)), 0);
        if bytes.iter().all(|&row| row <= ORDINARY_ROW_BYTES) || allowance.reserve((COPIES * total) as usize) {
            return Ok(allowance);
        }
        let largest = (0..rows).max_by(|&a, &b| bytes[a].total_cmp(&bytes[b])).unwrap_or(0);
        let shown = arguments.iter().map(|argument| {
            let text = array_value_to_string(argument, largest.min(argument.len() - 1))?;
            Ok(text.char_indices().nth(40).map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end])))
        });
        let others = match rows {
            1 => String::new(),
            _ => format!(", and its batch of {rows} rows {}", human_readable_size(total as usize)),
        };
        exec_err!(
            "{}({}) would make {}{others}, and the memory limit has no room for that. \
             If an argument is wrong, filter its row out. Otherwise raise --memory-limit",
            self.name(),
            shown.collect::<Result<Vec<_>>>()?.join(", "),
            human_readable_size(bytes[largest] as usize)
        )
    }
}

impl ScalarUDFImpl for Counted {
    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let _room = self.reserve(&call)?;
        self.inner.invoke_with_args(call)
    }

    wakeline_udfs::forward! {
        to self.inner;
        fn name(&self) -> &str;
        fn aliases(&self) -> &[String];
        fn signature(&self) -> &Signature;
        fn documentation(&self) -> Option<&Documentation>;
        fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>>;
        fn return_type(&self, types: &[DataType]) -> Result<DataType>;
        fn return_field_from_args(&self, call: ReturnFieldArgs) -> Result<FieldRef>;
    }
}

wakeline_udfs::known_by_name!(Counted.inner);
