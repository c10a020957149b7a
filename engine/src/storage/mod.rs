//! Object stores, made on demand from the environment.

use std::sync::Arc;

use datafusion::execution::object_store::ObjectStoreRegistry;
use wakeline_planner::Parts;

pub(crate) fn registry(inner: Arc<dyn ObjectStoreRegistry>) -> Arc<dyn ObjectStoreRegistry> {
    inner
}

pub(crate) fn register(_parts: &mut Parts) {}
