//! An ordered `array_agg` of structs or lists takes thousands of times the memory of its rows.
//!
//! ```sql
//! SELECT array_agg(named_struct('n', [value]) ORDER BY value) FROM generate_series(1, 20000) GROUP BY value / 500
//! ```
//!
//! DataFusion keeps each row as a `ScalarValue`, which for a nested value is a whole array of one row. After a merge each
//! of those is a slice of the merged state, and is counted as large as all of it. Our `array_agg` keeps ordered rows in
//! arrays, and leaves every other call to DataFusion's.

pub use wakeline_udfs::declare::array_agg;
