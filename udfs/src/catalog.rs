//! The list of every declared function.

use std::sync::Arc;

use datafusion::logical_expr::{AggregateUDF, ScalarUDF, WindowUDF};

/// Every function that Wakeline adds to SQL. Each carries its description and example as DataFusion documentation.
#[derive(Debug, Default)]
pub struct Catalog {
    /// The scalar functions.
    pub scalars: Vec<Arc<ScalarUDF>>,
    /// The aggregate functions.
    pub aggregates: Vec<Arc<AggregateUDF>>,
    /// The window functions.
    pub windows: Vec<Arc<WindowUDF>>,
}

impl Catalog {
    /// Collects the declarations.
    pub fn declared() -> Self {
        let mut catalog = Self::default();
        crate::temporal::declare(&mut catalog);
        crate::spatial::declare(&mut catalog);
        crate::tracks::declare(&mut catalog);
        catalog
    }
}
