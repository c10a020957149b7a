//! Our table functions in DataFusion's own list, which `SHOW FUNCTIONS` reads.

use std::sync::Arc;

use datafusion::catalog::{TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::common::{Result, plan_err};

use super::Spec;

/// Holds a table function's name. DataFusion calls it only where [`crate::Relations`] does not plan the call.
#[derive(Debug)]
pub struct Listed(pub Spec);

impl TableFunctionImpl for Listed {
    fn call_with_args(&self, _: TableFunctionArgs<'_, '_>) -> Result<Arc<dyn TableProvider>> {
        plan_err!("{} must stand in FROM, without LATERAL: FROM {}", self.0.name, self.0.syntax())
    }
}
