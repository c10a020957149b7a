//! One signature of a function, with its kernel.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, LargeStringArray, UInt64Array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use wakeline_kernels::{Error, Result};

use crate::types::{Int, Ret, Type, convert};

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

    /// Runs the kernel over `rows` rows. A constant argument has one row.
    pub(super) fn run(&self, fields: &[FieldRef], arguments: &[ArrayRef], rows: usize) -> Result<ArrayRef> {
        let mut converted = Vec::with_capacity(self.parameters.len());
        for (index, parameter) in self.parameters.iter().enumerate() {
            let array = match arguments.get(index) {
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
        match self.kernel {
            Kernel::Rows(kernel) => kernel(&Call { arguments: converted, rows }),
            Kernel::Columns(kernel) => {
                for constant in converted.iter_mut().filter(|array| array.len() != rows) {
                    let repeated = take(constant, &UInt64Array::from_value(0, rows), None);
                    *constant = repeated.map_err(|error| Error(error.to_string()))?;
                }
                kernel(&converted)
            }
        }
    }
}

/// The arguments of one batch of calls.
#[derive(Debug)]
pub struct Call {
    /// An array for each parameter. That of a constant has one row.
    pub arguments: Vec<ArrayRef>,
    rows: usize,
}

impl Call {
    /// The array of what `kernel` gives for each row.
    pub fn each_row<R: Ret>(&self, kernel: &dyn Fn(usize) -> Result<Option<R::Value>>) -> Result<ArrayRef> {
        let mut values = Vec::with_capacity(self.rows);
        for row in 0..self.rows {
            values.push(kernel(row)?);
        }
        Ok(R::array(values))
    }
}

/// Overloads written as a closure over the markers of [`crate::types`].
///
/// `overloads!(T in [TInt, TFloat], |value: T, digits: Int = 15| -> Text { … })` makes one for each `T`. The lists
/// `temporal`, `numbers` and `points` have names, and several `… in …,` give every combination. The body runs for each
/// row without a NULL argument. It may use `?` on a kernel's error, and gives a value or an `Option` of one.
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
    (|$($name:ident: $marker:ty $(= $default:literal)?),+| -> $returns:ty $body:block) => {
        Vec::from([$crate::declare::Overload::by_rows(
            Vec::from([$($crate::declare::Parameter {
                name: stringify!($name),
                kind: <$marker as $crate::types::SqlType>::TYPE,
                default: None$(.or(Some($default.to_string())))?,
            }),+]),
            <$returns as $crate::types::SqlType>::TYPE,
            |call| {
                let [$($name),+] = &call.arguments[..] else { unreachable!("a call has an array for each parameter") };
                $(let $name = $crate::types::Column::<$marker>::new($name)?;)+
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
