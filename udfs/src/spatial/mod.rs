//! Functions of moving points and geometries.

pub mod wkb;

use crate::Catalog;

pub(crate) fn declare(_catalog: &mut Catalog) {}
