//! The `wakeline` command and the Rust API, as their users meet them.

mod connection;
mod docs;
mod embedding;
mod memory;
mod scripts;
mod shell;
