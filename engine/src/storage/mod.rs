//! Object stores, made on demand from the environment, and output that appears whole or not at all.

mod clouds;
mod network;
mod remote;
mod staged;
mod whole;
mod wording;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::object_store::ObjectStoreRegistry;
use object_store::ObjectStore;
use url::Url;

pub(crate) use whole::write_whole_files;

/// Adds `s3://`, `gs://`, `az://` and `http(s)://` stores to those of `inner`, which take precedence.
pub(crate) fn registry(inner: Arc<dyn ObjectStoreRegistry>) -> Arc<dyn ObjectStoreRegistry> {
    Arc::new(OnDemand(inner))
}

#[derive(Debug)]
struct OnDemand(Arc<dyn ObjectStoreRegistry>);

impl ObjectStoreRegistry for OnDemand {
    fn register_store(&self, url: &Url, store: Arc<dyn ObjectStore>) -> Option<Arc<dyn ObjectStore>> {
        self.0.register_store(url, store)
    }

    fn deregister_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        self.0.deregister_store(url)
    }

    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        clouds::refuse_password(url)?;
        self.0.get_store(url).or_else(|_| {
            let store: Arc<dyn ObjectStore> = Arc::new(clouds::open(url)?);
            self.0.register_store(url, Arc::clone(&store));
            Ok(store)
        })
    }
}
