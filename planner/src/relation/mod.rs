//! Functions called in `FROM`, with table arguments and named options.
