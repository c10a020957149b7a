//! Object stores, made on demand from the environment, and output that appears whole or not at all.

mod clouds;
mod error_messages;
mod growing_parts;
mod links;
mod network;
mod rangeless;
mod region;
mod remote;
mod staged;
mod stalls;
mod web;
mod whole;

use std::sync::{Arc, OnceLock};

use datafusion::common::{DataFusionError, Result};
use datafusion::execution::object_store::ObjectStoreRegistry;
use object_store::ObjectStore;
use url::{Position, Url};

#[cfg(feature = "kafka")]
pub(crate) use error_messages::is_passing;
pub use growing_parts::GrowingParts;
use links::Link;
pub use links::hide_signatures;
#[cfg(feature = "cluster")]
pub(crate) use links::is_link;
pub(crate) use links::{alias, open_link, open_links_of, without_number, without_query};
use network::Network;
pub(crate) use whole::write_whole_files;

/// Adds `s3://`, `gs://`, `az://`, `abfss://` and `http(s)://` stores to those of `inner`, which take precedence.
pub(crate) fn registry(inner: Arc<dyn ObjectStoreRegistry>) -> Arc<dyn ObjectStoreRegistry> {
    Arc::new(OnDemand { inner, network: OnceLock::new() })
}

#[derive(Debug)]
struct OnDemand {
    inner: Arc<dyn ObjectStoreRegistry>,
    /// It is started for the first store, and shared by all.
    network: OnceLock<Network>,
}

impl OnDemand {
    fn network(&self) -> Result<Network> {
        if let Some(running) = self.network.get() {
            return Ok(running.clone());
        }
        let started = Network::start()?;
        Ok(self.network.get_or_init(|| started).clone())
    }
}

impl ObjectStoreRegistry for OnDemand {
    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        clouds::refuse_password(url)?;
        let link = Link::of(url);
        let key = match &link {
            Some(link) => link.store_url(),
            None => match self.inner.get_store(url) {
                Ok(known) => return Ok(known),
                // The registry ignores a URL's user, and that is the container in `abfss://container@account…`.
                Err(_) if clouds::AZURE_SCHEMES.contains(&url.scheme()) => {
                    url[..Position::BeforePath].replace('@', ".at.")
                }
                Err(_) => url[..Position::BeforePath].into(),
            },
        };
        let key = Url::parse(&key).map_err(|error| DataFusionError::External(error.into()))?;
        self.inner.get_store(&key).or_else(|_| {
            let store: Arc<dyn ObjectStore> = Arc::new(clouds::open(url, link, self.network()?)?);
            self.inner.register_store(&key, Arc::clone(&store));
            Ok(store)
        })
    }

    wakeline_udfs::forward! {
        to self.inner;
        fn register_store(&self, url: &Url, store: Arc<dyn ObjectStore>) -> Option<Arc<dyn ObjectStore>>;
        fn deregister_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>>;
    }
}
