//! PostGIS's `ST_` functions on WKB: those of geodatafusion, and some that it lacks.

mod aggregates;
mod construct;
mod formats;
mod from_geodatafusion;
mod relate;
mod validity;

use datafusion::arrow::array::{ArrayRef, BinaryArray};
use wakeline_kernels::Result;

use crate::declare::{Catalog, Function, Overload, Section};
use crate::types::wkb::{common_srid, to_srid};
use crate::types::{Arg, Bytes, Ret, SqlType, Type};

/// A geometry for the examples.
const SQUARE: &str = "ST_MakeEnvelope(0, 0, 2, 2)";

pub(crate) fn declare(catalog: &mut Catalog) {
    construct::declare(catalog);
    formats::declare(catalog);
    relate::declare(catalog);
    from_geodatafusion::declare(catalog);
    validity::declare(catalog);
    aggregates::declare(catalog);
}

/// Declares a function whose example calls it with `arguments`.
fn function<'a>(
    catalog: &'a mut Catalog,
    name: &str,
    description: &str,
    arguments: &str,
    overloads: impl IntoIterator<Item = Overload>,
) -> &'a mut Function {
    catalog.function(Section::Geometry, name, description, &format!("SELECT {name}({arguments})")).with(overloads)
}

/// The marker of a geometry as its bytes, for functions that must keep Z and M.
pub(super) struct Encoded;

impl SqlType for Encoded {
    const TYPE: Type = Type::Geometry;
}

impl Arg for Encoded {
    type Decoded = BinaryArray;
    type Item<'a> = &'a [u8];

    fn decode(array: &ArrayRef) -> Result<BinaryArray> {
        Bytes::decode(array)
    }

    fn item(array: &BinaryArray, row: usize) -> Result<&[u8]> {
        Bytes::item(array, row)
    }
}

impl Ret for Encoded {
    type Value = Vec<u8>;

    fn bytes(value: &Vec<u8>) -> usize {
        value.len()
    }

    fn array(values: Vec<Option<Vec<u8>>>) -> ArrayRef {
        Bytes::array(values)
    }
}
