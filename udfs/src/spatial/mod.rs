//! Functions of moving points and geometries.

use crate::Catalog;

pub(crate) fn declare(_catalog: &mut Catalog) {}
