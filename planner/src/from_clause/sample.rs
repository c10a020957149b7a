//! `TABLESAMPLE`: a share of the rows of a table, or a number of them.

use datafusion::common::{Result, plan_err};
use datafusion::functions::math::expr_fn::random;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, lit};
use datafusion::sql::sqlparser::ast::{TableSampleKind, TableSampleModifier, TableSampleUnit};

use crate::plans::hidden_functions::row_fraction;
use crate::plans::{FreshNames, columns, filter, project};

/// Each row is drawn by itself, whatever method is named.
pub(super) fn sampled(plan: LogicalPlan, sample: TableSampleKind) -> Result<LogicalPlan> {
    let (TableSampleKind::BeforeTableAlias(sample) | TableSampleKind::AfterTableAlias(sample)) = sample;
    let quantity = sample.quantity.as_ref().filter(|_| sample.bucket.is_none() && sample.offset.is_none());
    let size = quantity.and_then(|quantity| quantity.value.to_string().parse::<f64>().ok());
    // A bare number is a percentage after a method, as in PostgreSQL, and else a number of rows, as in DuckDB.
    let is_share = match quantity.and_then(|quantity| quantity.unit) {
        Some(unit) => unit == TableSampleUnit::Percent,
        None => sample.name.is_some() && sample.modifier == TableSampleModifier::TableSample,
    };
    let is_valid = |size: &f64| *size >= 0.0 && if is_share { *size <= 100.0 } else { size.fract() == 0.0 };
    let Some(size) = size.filter(is_valid) else {
        return plan_err!(
            "{sample} is no size of a sample. Write TABLESAMPLE (10 PERCENT), from 0 to 100, or TABLESAMPLE (1000 ROWS)"
        );
    };
    let own = columns(plan.schema());
    // Rows reach a query in no fixed order, so only their values can decide a draw that must be the same each time.
    let draw = sample.seed.as_ref().map_or_else(random, |seed| row_fraction(&seed.value.to_string(), own.clone()));
    let (plan, mut draw) = FreshNames::new("sample").append(plan, vec![draw])?;
    let kept = match is_share {
        true => filter(plan, [draw.remove(0).lt(lit(size / 100.0))])?,
        false => LogicalPlanBuilder::from(plan).sort_by(draw)?.limit(0, Some(size as usize))?.build()?,
    };
    project(kept, own)
}
