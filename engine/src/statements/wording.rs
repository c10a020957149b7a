//! DataFusion's messages and descriptions, in Wakeline's terms.

use datafusion::common::{DataFusionError, Result, plan_datafusion_err};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident, lit};
use datafusion::prelude::SessionContext;
use wakeline_kernels::suggest::did_you_mean;
use wakeline_udfs::types::Type;

/// Adds the fix to an error that lacks one.
pub(super) fn with_hint(ctx: &SessionContext, error: DataFusionError) -> DataFusionError {
    let message = error.find_root().message().into_owned();
    unknown_table(ctx, &message).or_else(|| unknown_format(&message)).unwrap_or(error)
}

fn unknown_table(ctx: &SessionContext, message: &str) -> Option<DataFusionError> {
    let (catalog, rest) = message.strip_prefix("table '")?.strip_suffix("' not found")?.split_once('.')?;
    let (schema, name) = rest.split_once('.')?;
    let hint = did_you_mean(name, ctx.catalog(catalog)?.schema(schema)?.table_names().iter().map(String::as_str));
    let hint = if hint.is_empty() { " To read a file, put its path in single quotes".into() } else { hint };
    Some(plan_datafusion_err!("table '{name}' not found.{hint}"))
}

fn unknown_format(message: &str) -> Option<DataFusionError> {
    let extension = message.strip_prefix("There is no registered file format with ext ")?;
    Some(plan_datafusion_err!(
        "COPY cannot write .{extension}. Name a .csv, .json, .ndjson, .parquet, .arrow, .geojson or .html file. \
         For Excel, write .csv with OPTIONS (spreadsheet true); to compress, add STORED AS CSV OPTIONS (compression gzip)"
    ))
}

/// Makes `DESCRIBE` say `tgeogpoint`, and not the struct that holds one.
pub(super) fn with_type_names(plan: LogicalPlan) -> Result<LogicalPlan> {
    let LogicalPlan::DescribeTable(described) = &plan else { return Ok(plan) };
    let fields = described.schema.fields();
    if !fields.iter().any(|field| Type::occurs_in(field.data_type())) {
        return Ok(plan);
    }
    let rows = fields.iter().map(|field| {
        let kind = field.data_type();
        let kind = if Type::occurs_in(kind) { Type::describe(kind) } else { kind.to_string() };
        vec![lit(field.name()), lit(kind), lit(if field.is_nullable() { "YES" } else { "NO" })]
    });
    let headings = described.output_schema.fields().iter().zip(1..);
    let columns = headings.map(|(heading, number)| ident(format!("column{number}")).alias(heading.name()));
    LogicalPlanBuilder::values(rows.collect())?.project(columns)?.build()
}
