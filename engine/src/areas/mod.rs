//! `read_areas`: polygons from files.

use wakeline_planner::Parts;

use crate::files::Files;

pub(crate) fn register(_parts: &mut Parts, _files: &Files) {}
