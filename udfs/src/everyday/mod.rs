//! The functions that people know from DuckDB and PostgreSQL, and that DataFusion lacks.
//!
//! Unlike those of [`crate::declare`], they take values of any type and keep a time's zone. Many only stand for an
//! expression of DataFusion's functions, which [`expand`] puts in their place. A name that starts with `__` is called by
//! rewrites alone, and no session lists it.

mod aggregate;
mod aggregates;
mod call;
mod casts;
mod intervals;
mod json;
mod lists;
mod mean;
mod numbers;
mod scalar;
mod shorthands;
mod signatures;
mod spelling;
mod summaries;
mod texts;
mod times;
mod variables;

use std::sync::{Arc, LazyLock};

use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{AggregateUDF, Expr, ScalarUDF};

pub use self::aggregates::widened;
pub use self::call::{session_zone, zone_of};
pub use self::casts::{converted, like};
use self::scalar::Scalar;
pub use self::variables::Variables;
use crate::Catalog;

static SCALARS: LazyLock<Vec<Arc<ScalarUDF>>> = LazyLock::new(|| {
    let all = [
        times::all(),
        intervals::all(),
        casts::all(),
        texts::all(),
        spelling::all(),
        numbers::all(),
        lists::all(),
        json::all(),
        shorthands::all(),
    ];
    all.into_iter().flatten().map(|function| Arc::new(function.into())).collect()
});

pub(crate) fn declare(catalog: &mut Catalog) {
    catalog.scalars.extend(SCALARS.iter().filter(|function| !function.name().starts_with("__")).cloned());
    catalog.scalars.push(Arc::new(Variables::default().into()));
    catalog.aggregates.extend(aggregates::all().into_iter().map(|function| Arc::new(function.into())));
}

/// The scalar function of this module that has this name, listed or not.
pub fn scalar_function(name: &str) -> Option<Arc<ScalarUDF>> {
    SCALARS.iter().find(|function| function.name() == name).cloned()
}

/// The unlisted aggregate of this name.
pub fn hidden_aggregate(name: &str) -> Option<Arc<AggregateUDF>> {
    if name == mean::NAME { Some(mean::function()) } else { summaries::function(name) }
}

/// A call of one of this module's scalar functions, which must exist.
pub fn call(name: &str, arguments: Vec<Expr>) -> Expr {
    scalar_function(name).unwrap_or_else(|| unreachable!("{name} is declared")).call(arguments)
}

/// What a call stands for, if it is one of those that are not run as they are written.
pub fn expand(expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    let expanded = match &expr {
        Expr::ScalarFunction(call) => match call.func.inner().downcast_ref::<Scalar>() {
            Some(function) => function.expand(&call.args, schema)?,
            None => None,
        },
        Expr::AggregateFunction(call) => aggregate::expand(call, schema)?,
        Expr::WindowFunction(call) => aggregate::expand_window(call, schema)?,
        _ => None,
    };
    Ok(expanded.map_or_else(|| Transformed::no(expr), Transformed::yes))
}
