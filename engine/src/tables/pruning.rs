//! What the filters of a scan rule out, by the bounds of files, row groups and pages.
//!
//! Parquet and Delta Lake leave NaN out of a column's bounds, while SQL orders it beyond every number. So `sog > 50`
//! may hold for a row of a file whose greatest `sog` is said to be 7. The bounds of such a column count only where the
//! file is known to have no NaN, or where the filters reject NaN anyway, as `sog BETWEEN 50 AND 60` does.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BooleanArray, Float64Array, RecordBatch, UInt64Array};
use datafusion::arrow::compute::{cast, nullif};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::pruning::PruningStatistics;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{Column, DFSchema, Result, ScalarValue};
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::physical_optimizer::pruning::{PruningPredicate, PruningPredicateBuilder};
use wakeline_planner::box_ranges;

use super::data_file::DataFile;
use super::layout::box_columns;
use super::statistics::FileStatistics;

#[derive(Debug, Clone, Default)]
pub(super) struct Pruning {
    /// The conditions that statistics can decide. One on a trip has become one on its box.
    terms: Vec<Expr>,
    predicate: Option<Arc<PruningPredicate>>,
    /// The columns in which no wanted row has a NaN.
    reject_nan: Vec<String>,
}

impl Pruning {
    pub fn new(filters: &[Expr], columns: &SchemaRef, session: &dyn Session) -> Result<Self> {
        let named = DFSchema::try_from(Arc::clone(columns))?;
        let all = || filters.iter().flat_map(split_conjunction);
        let is_plain = |term: &&Expr| {
            !term.exists(|part| Ok(matches!(part, Expr::ScalarFunction(_)))).unwrap_or(true)
                && term.column_refs().iter().all(|column| columns.index_of(&column.name).is_ok())
        };
        let boxes = all().filter_map(|term| box_ranges(term, &named, box_columns, session.config_options()));
        let terms: Vec<Expr> = all().filter(is_plain).cloned().chain(boxes).collect();
        let Some(condition) = conjunction(terms.clone()) else { return Ok(Self::default()) };
        let builder = PruningPredicateBuilder::new().with_file_schema(Arc::clone(columns));
        let predicate = builder.build(session.create_physical_expr(condition, &named)?);
        let floats = columns.fields().iter().filter(|field| field.data_type().is_floating());
        let rejecting = floats.filter(|field| rejects_nan(&terms, field, session).unwrap_or(false));
        let reject_nan = rejecting.map(|field| field.name().clone()).collect();
        Ok(Self { terms, predicate, reject_nan })
    }

    /// Those of the files that may hold a wanted row.
    pub fn keep(&self, files: FileStatistics<'_>) -> Result<Vec<DataFile>> {
        let Some(predicate) = &self.predicate else { return Ok(files.files.to_vec()) };
        let may_match = predicate.prune(&Bounds { files, reject_nan: &self.reject_nan })?;
        Ok(files.files.iter().zip(may_match).filter(|(_, is_kept)| *is_kept).map(|(file, _)| file.clone()).collect())
    }

    /// The condition by which row groups and pages of these files can be skipped.
    pub fn within(&self, files: FileStatistics<'_>) -> Option<Expr> {
        let is_bounded = |column: &&Column| self.reject_nan.contains(&column.name) || !files.may_hold_nan(&column.name);
        conjunction(self.terms.iter().filter(|term| term.column_refs().iter().all(is_bounded)).cloned())
    }
}

/// Whether the terms on this column alone fail for NaN of either sign.
fn rejects_nan(terms: &[Expr], field: &Field, session: &dyn Session) -> Result<bool> {
    let is_on_field = |term: &&Expr| term.column_refs().iter().all(|column| column.name == *field.name());
    let Some(condition) = conjunction(terms.iter().filter(is_on_field).cloned()) else { return Ok(false) };
    let schema = Arc::new(Schema::new(vec![field.clone()]));
    let condition = session.create_physical_expr(condition, &DFSchema::try_from(Arc::clone(&schema))?)?;
    let nans = cast(&Float64Array::from(vec![f64::NAN, -f64::NAN]), field.data_type())?;
    let passed = condition.evaluate(&RecordBatch::try_new(schema, vec![nans])?)?.into_array(2)?;
    Ok(passed.as_boolean_opt().is_some_and(|passed| passed.true_count() == 0))
}

/// The statistics of files, less the bounds that a wanted NaN may lie beyond.
struct Bounds<'a> {
    files: FileStatistics<'a>,
    reject_nan: &'a [String],
}

impl Bounds<'_> {
    fn trusted(&self, name: &String, bounds: ArrayRef) -> Option<ArrayRef> {
        if self.reject_nan.contains(name) || !self.files.may_hold_nan(name) {
            return Some(bounds);
        }
        let each = self.files.files.chunks(1).map(|files| FileStatistics { files, ..self.files });
        nullif(&bounds, &each.map(|file| Some(file.may_hold_nan(name))).collect()).ok()
    }
}

impl PruningStatistics for Bounds<'_> {
    fn min_values(&self, column: &Column) -> Option<ArrayRef> {
        self.trusted(&column.name, self.files.lower_bounds(&column.name)?)
    }

    fn max_values(&self, column: &Column) -> Option<ArrayRef> {
        self.trusted(&column.name, self.files.upper_bounds(&column.name)?)
    }

    fn num_containers(&self) -> usize {
        self.files.files.len()
    }

    fn null_counts(&self, column: &Column) -> Option<ArrayRef> {
        Some(Arc::new(self.files.null_counts(&column.name)))
    }

    fn row_counts(&self) -> Option<ArrayRef> {
        Some(Arc::new(self.files.files.iter().map(DataFile::rows).collect::<UInt64Array>()))
    }

    fn contained(&self, _: &Column, _: &HashSet<ScalarValue>) -> Option<BooleanArray> {
        None
    }
}
