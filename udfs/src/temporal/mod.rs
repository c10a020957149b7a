//! Functions of spans, boxes and temporal values.

use crate::Catalog;

pub(crate) fn declare(_catalog: &mut Catalog) {}
