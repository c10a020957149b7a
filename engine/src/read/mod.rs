//! Files as tables: [`positions`] with standard columns, [`areas`], and by [`path`] with the files' own columns.

pub(crate) mod areas;
mod calls;
mod path;
pub(crate) mod path_columns;
pub(crate) mod positions;

use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::common::Result;
use datafusion::common::config::ConfigOptions;
use wakeline_planner::blocking::block_on;
use wakeline_planner::table_function::FileAccess;

pub(crate) use self::calls::register;
use crate::io::Files;
use crate::io::storage::alias;

impl FileAccess for Files {
    fn read_text(&self, path: &str) -> Result<String> {
        block_on(Files::read_text(self, path))
    }

    fn table_name(&self, path: &str) -> String {
        alias(path).into_owned()
    }

    fn open_table(&self, path: &str, options: &ConfigOptions) -> Result<Arc<dyn TableProvider>> {
        block_on(path::open(
            self,
            &[path.to_string()],
            options,
            positions::ReadOptions::for_own_columns(),
            Default::default(),
        ))
    }
}
