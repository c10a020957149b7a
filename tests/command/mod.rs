//! The command and the shell.
