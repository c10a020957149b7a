//! The one test binary: sqllogictest files and end-to-end tests.

mod cluster;
mod command;
mod differential;
mod events;
mod floors;
mod fuzz;
mod joins;
mod outputs;
mod reader;
mod slt;
mod spatial;
mod stream;
mod support;
mod tables;
mod temporal;
mod tracks;
mod workarounds;
