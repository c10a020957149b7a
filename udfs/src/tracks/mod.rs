//! Window and scalar functions for track pipelines.

use crate::Catalog;

pub(crate) fn declare(_catalog: &mut Catalog) {}
