//! One signature of a function, with its kernel.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, LargeStringArray, UInt64Array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::execution::memory_pool::{MemoryLimit, MemoryPool};
use wakeline_kernels::memory::Memory;
use wakeline_kernels::stop::{checkpoint, interruptible};
use wakeline_kernels::{Error, Result, refuse};

use super::Allowance;
use super::repeated::as_constant;
use crate::types::{Int, Ret, ShapeCache, Type, convert};

/// What the functions of one session share. The default has no memory limit and keeps nothing.
#[derive(Debug, Default)]
pub struct Resources {
    pool: Option<Arc<dyn MemoryPool>>,
    shapes: ShapeCache,
}

impl Resources {
    /// For a session whose memory is `pool`, if that is known.
    pub fn new(pool: Option<Arc<dyn MemoryPool>>) -> Self {
        let limit = match pool.as_ref().map(|pool| pool.memory_limit()) {
            Some(MemoryLimit::Finite(bytes)) => bytes,
            _ => usize::MAX,
        };
        Self { pool, shapes: ShapeCache::within(limit) }
    }
}

/// A parameter of an overload.
#[derive(Debug, Clone)]
pub struct Parameter {
    /// Its name in the reference.
    pub name: &'static str,
    /// Its type.
    pub kind: Type,
    /// The text of the value that it has when it is left out, or `NULL`.
    pub default: Option<String>,
}

#[derive(Debug, Clone, Copy)]
enum Kernel {
    Rows(fn(&Call) -> Result<ArrayRef>),
    Columns(fn(&[ArrayRef]) -> Result<ArrayRef>),
}

/// One signature of a function, with its kernel.
#[derive(Debug, Clone)]
pub struct Overload {
    /// What it takes.
    pub parameters: Vec<Parameter>,
    /// What it gives.
    pub returns: Type,
    kernel: Kernel,
    /// The value of a last argument that the kernel takes and SQL does not see.
    variant: Option<i64>,
}

impl Overload {
    /// An overload whose kernel works a row at a time. The `overloads!` macro writes the calls to this.
    pub fn by_rows(parameters: Vec<Parameter>, returns: Type, kernel: fn(&Call) -> Result<ArrayRef>) -> Self {
        Self { parameters, returns, kernel: Kernel::Rows(kernel), variant: None }
    }

    /// An overload whose kernel takes whole arrays, converted and all of one length. It deals with NULLs itself.
    pub fn columnar(
        parameters: &[(&'static str, Type)],
        returns: Type,
        kernel: fn(&[ArrayRef]) -> Result<ArrayRef>,
    ) -> Self {
        let parameters = parameters.iter().map(|&(name, kind)| Parameter { name, kind, default: None }).collect();
        Self { parameters, returns, kernel: Kernel::Columns(kernel), variant: None }
    }

    /// The overloads with their last parameter, an integer, fixed at `variant`.
    ///
    /// A family of functions, such as the comparisons, thus shares kernels that are compiled once.
    pub fn variant(overloads: &[Self], variant: usize) -> Vec<Self> {
        let mut fixed = overloads.to_vec();
        for overload in &mut fixed {
            overload.parameters.pop();
            overload.variant = Some(variant as i64);
        }
        fixed
    }

    /// The signature as the reference and errors show it.
    pub fn signature(&self, function: &str) -> String {
        let written = self.parameters.iter().map(|Parameter { name, kind, default }| match default {
            Some(default) if default == "NULL" || matches!(kind, Type::Bool | Type::Int | Type::Float) => {
                format!("{name} {kind} = {default}")
            }
            Some(default) => format!("{name} {kind} = '{default}'"),
            None => format!("{name} {kind}"),
        });
        format!("{function}({}) → {}", written.collect::<Vec<_>>().join(", "), self.returns)
    }

    /// Runs the kernel over `rows` rows, unless the query is stopped first. A constant argument has one row.
    pub(super) fn run(
        &self,
        fields: &[FieldRef],
        arguments: &[ArrayRef],
        rows: usize,
        resources: &Resources,
    ) -> Result<ArrayRef> {
        interruptible(|| {
            let memory = Allowance::new(resources.pool.clone(), arguments.iter().map(bytes_used).sum());
            let arguments: Vec<_> = arguments.iter().map(as_constant).collect();
            let are_constants = rows > 1 && arguments.iter().all(|argument| argument.len() == 1);
            let (arguments, shapes) = (self.converted(fields, &arguments)?, &resources.shapes);
            let call = Call { arguments, shapes, memory: &memory, rows: if are_constants { 1 } else { rows } };
            let result = match self.kernel {
                Kernel::Rows(kernel) => kernel(&call)?,
                Kernel::Columns(kernel) => {
                    let whole = call.arguments.iter().map(|array| repeated(array, call.rows, &memory));
                    kernel(&whole.collect::<Result<Vec<_>>>()?)?
                }
            };
            repeated(&result, rows, &memory)
        })?
    }

    /// An array for each parameter, in the type in which the kernel reads it.
    fn converted(&self, fields: &[FieldRef], arguments: &[ArrayRef]) -> Result<Vec<ArrayRef>> {
        let mut converted = Vec::with_capacity(self.parameters.len());
        for (index, parameter) in self.parameters.iter().enumerate() {
            let reads_views = parameter.kind == Type::Geometry && matches!(self.kernel, Kernel::Rows(_));
            let array = match arguments.get(index) {
                // Many views may share one large geometry, which converting would copy for each of them.
                Some(views) if reads_views && *views.data_type() == DataType::BinaryView => Ok(Arc::clone(views)),
                Some(argument) => convert(&fields[index], argument, parameter.kind),
                None => {
                    let default = parameter.default.as_deref().filter(|default| *default != "NULL");
                    let default: ArrayRef = Arc::new(LargeStringArray::from(vec![default]));
                    convert(&Field::new("", DataType::LargeUtf8, true), &default, parameter.kind)
                }
            };
            let place =
                |error| if arguments.len() > 1 { Error(format!("argument {}: {error}", index + 1)) } else { error };
            converted.push(array.map_err(place)?);
        }
        converted.extend(self.variant.map(|variant| Int::array(vec![Some(variant)])));
        Ok(converted)
    }
}

/// The buffers of a shuffled array share one allocation, which Arrow counts for each. This counts only what is used.
fn bytes_used(array: &ArrayRef) -> usize {
    match array.data_type() {
        DataType::Utf8View | DataType::BinaryView => array.get_buffer_memory_size(),
        other => other
            .primitive_width()
            .map_or_else(|| array.to_data().get_slice_memory_size().unwrap_or_default(), |width| width * array.len()),
    }
}

/// The array with `rows` rows. One that has another number is a constant, and is repeated.
fn repeated(array: &ArrayRef, rows: usize, memory: &dyn Memory) -> Result<ArrayRef> {
    if array.len() == rows {
        return Ok(Arc::clone(array));
    }
    if !memory.reserve(bytes_used(array).saturating_mul(rows)) {
        return Err(too_large(bytes_used(array), rows));
    }
    take(array, &UInt64Array::from_value(0, rows), None).map_err(|error| Error(error.to_string()))
}

fn too_large(bytes_a_row: usize, rows: usize) -> Error {
    Error(format!(
        "a batch of {rows} results of about {} each does not fit in memory. \
         Lower datafusion.execution.batch_size with SET, or raise --memory-limit",
        datafusion::common::human_readable_size(bytes_a_row)
    ))
}

/// The arguments of one batch of calls.
pub struct Call<'a> {
    /// An array for each parameter. That of a constant has one row.
    pub arguments: Vec<ArrayRef>,
    /// The geometries that earlier batches held.
    pub shapes: &'a ShapeCache,
    /// Where a kernel that multiplies its input reserves room first.
    pub memory: &'a dyn Memory,
    rows: usize,
}

impl Call<'_> {
    /// The array of what `kernel` gives for each row.
    pub fn each_row<R: Ret>(&self, kernel: &dyn Fn(usize) -> Result<Option<R::Value>>) -> Result<ArrayRef> {
        let (mut values, mut total) = (Vec::with_capacity(self.rows), 0);
        for row in 0..self.rows {
            checkpoint();
            let value = kernel(row)?;
            // A large constant can make every row's result large. Each is copied once more, into the array.
            let bytes = value.as_ref().map_or(0, R::bytes);
            total += bytes;
            if bytes > 0 && self.rows > 1 && !self.memory.reserve(2 * bytes) {
                return Err(too_large(total / (row + 1), self.rows));
            }
            values.push(value);
        }
        if total > i32::MAX as usize && R::TYPE.data_type() == DataType::Binary {
            refuse!("a batch of results is over 2 GB. Lower datafusion.execution.batch_size with SET");
        }
        Ok(R::array(values))
    }
}

/// Overloads written as a closure over the markers of [`crate::types`].
///
/// `overloads!(T in [TInt, TFloat], |value: T, digits: Int = 15| -> Text { … })` makes one for each `T`. The lists
/// `temporal`, `numbers` and `points` have names, and several `… in …,` give every combination. The body runs for each
/// row without a NULL argument. It may use `?` on a kernel's error, and gives a value or an `Option` of one.
/// After its parameters, `; memory` names the call's [`Memory`].
macro_rules! overloads {
    ($alias:ident in temporal, $($rest:tt)+) => {{
        use $crate::types as all;
        $crate::declare::overloads!(
            $alias in [all::TFloat, all::TInt, all::TBool, all::TGeomPoint, all::TGeogPoint, all::TText], $($rest)+
        )
    }};
    ($alias:ident in numbers, $($rest:tt)+) => {
        $crate::declare::overloads!($alias in [$crate::types::TFloat, $crate::types::TInt], $($rest)+)
    };
    ($alias:ident in points, $($rest:tt)+) => {
        $crate::declare::overloads!($alias in [$crate::types::TGeomPoint, $crate::types::TGeogPoint], $($rest)+)
    };
    ($alias:ident in [$($marker:ty),+], $($rest:tt)+) => {
        $crate::declare::overloads!(@each $alias [$($marker),+] ($($rest)+))
    };
    (@each $alias:ident [$($marker:ty),+] $rest:tt) => {
        [$({
            type $alias = $marker;
            $crate::declare::overloads! $rest
        }),+].concat()
    };
    (|$($name:ident: $marker:ty $(= $default:literal)?),+ $(; $memory:ident)?| -> $returns:ty $body:block) => {
        Vec::from([$crate::declare::Overload::by_rows(
            Vec::from([$($crate::declare::Parameter {
                name: stringify!($name),
                kind: <$marker as $crate::types::SqlType>::TYPE,
                default: None$(.or(Some($default.to_string())))?,
            }),+]),
            <$returns as $crate::types::SqlType>::TYPE,
            |call| {
                let [$($name),+] = &call.arguments[..] else { unreachable!("a call has an array for each parameter") };
                $(let $name = $crate::types::Column::<$marker>::with_cache($name, call.shapes)?;)+
                $(let $memory = call.memory;)?
                call.each_row::<$returns>(&|row| {
                    $(let Some($name) = $name.get(row)? else { return Ok(None) };)+
                    let value = $body;
                    Ok(value.into())
                })
            },
        )])
    };
}
pub(crate) use overloads;
