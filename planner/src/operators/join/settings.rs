//! The settings under `wakeline.`.

use std::any::Any;

use datafusion::common::config::{ConfigEntry, ConfigExtension, ConfigOptions, ExtensionOptions, Extensions};
use datafusion::common::{Result, config_datafusion_err, config_err};
use wakeline_kernels::suggest::did_you_mean;

const SPATIOTEMPORAL: &str = "spatiotemporal";
const BROADCAST_ROWS: &str = "broadcast_rows";

#[derive(Debug, Clone, Copy)]
pub(super) struct Settings {
    pub spatiotemporal: bool,
    pub broadcast_rows: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { spatiotemporal: true, broadcast_rows: 100_000 }
    }
}

impl Settings {
    pub fn install(extensions: &mut Extensions) {
        if extensions.get::<Self>().is_none() {
            extensions.insert(Self::default());
        }
    }

    pub fn of(options: &ConfigOptions) -> Self {
        options.extensions.get().copied().unwrap_or_default()
    }
}

impl ConfigExtension for Settings {
    const PREFIX: &'static str = "wakeline";
}

// `extensions_options!` lists keys without their prefix, which hides them from `SHOW` and from a cluster.
impl ExtensionOptions for Settings {
    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn cloned(&self) -> Box<dyn ExtensionOptions> {
        Box::new(*self)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let must_be = |wanted| config_datafusion_err!("wakeline.{key} must be {wanted}, not '{value}'");
        match key {
            SPATIOTEMPORAL => {
                self.spatiotemporal = value.to_lowercase().parse().map_err(|_| must_be("true or false"))?
            }
            BROADCAST_ROWS => self.broadcast_rows = value.parse().map_err(|_| must_be("a number of rows"))?,
            _ => {
                let hint = did_you_mean(key, [SPATIOTEMPORAL, BROADCAST_ROWS]);
                return config_err!("there is no setting wakeline.{key}.{hint}");
            }
        }
        Ok(())
    }

    fn entries(&self) -> Vec<ConfigEntry> {
        let entry =
            |key, value, description| ConfigEntry { key: format!("wakeline.{key}"), value: Some(value), description };
        vec![
            entry(
                SPATIOTEMPORAL,
                self.spatiotemporal.to_string(),
                "Whether joins and filters on distance, containment and overlap use tiles, indexes and ranges",
            ),
            entry(
                BROADCAST_ROWS,
                self.broadcast_rows.to_string(),
                "The most rows that a side of a spatiotemporal join is expected to have for it to be broadcast",
            ),
        ]
    }
}
