//! The `scheduler` and `executor` subcommands.
