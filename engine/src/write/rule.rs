//! Hands a `COPY` to our writer where DataFusion's would fall short.
//!
//! That is a spreadsheet's CSV, CSV of lists, a `.json` that is one document, and Parquet or Arrow that may hold geometry.

use std::path::Path;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::datasource::file_format::format_as_file_type;
use datafusion::logical_expr::LogicalPlan;
use datafusion::logical_expr::dml::CopyTo;

use super::file_type::FileType;
use super::format::Factory;

pub(super) fn with_own_writers(plan: LogicalPlan) -> Result<LogicalPlan> {
    plan.transform_down(|plan| match plan {
        LogicalPlan::Copy(copy) if let Some(kind) = own_kind(&copy) => {
            let file_type = format_as_file_type(Arc::new(Factory(kind)));
            Ok(Transformed::yes(LogicalPlan::Copy(CopyTo { file_type, ..copy })))
        }
        other => Ok(Transformed::no(other)),
    })
    .data()
}

fn own_kind(copy: &CopyTo) -> Option<FileType> {
    let types = || copy.input.schema().fields().iter().map(|field| field.data_type());
    let extension = Path::new(&copy.output_url).extension().filter(|_| !copy.output_url.ends_with('/'));
    let is_one_file =
        extension.is_some() && copy.partition_by.is_empty() && !copy.options.contains_key("single_file_output");
    let is_plain_file = is_one_file && copy.options.is_empty();
    match copy.file_type.get_ext().as_str() {
        "csv" if copy.options.contains_key("format.spreadsheet") => Some(FileType::Csv),
        "csv" if is_plain_file && types().any(|data_type| data_type.is_nested()) => Some(FileType::Csv),
        "json" if is_plain_file && extension?.eq_ignore_ascii_case("json") => Some(FileType::Json),
        "parquet" if is_one_file && types().any(|data_type| data_type.is_binary()) => Some(FileType::Parquet),
        "arrow" if is_plain_file && types().any(|data_type| data_type.is_binary()) => Some(FileType::Arrow),
        _ => None,
    }
}
