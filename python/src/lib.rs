//! The native part of the `wakeline` Python package.
