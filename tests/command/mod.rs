//! The `wakeline` command and the Rust API, as their users meet them.

mod embedding;
mod scripts;
mod shell;
