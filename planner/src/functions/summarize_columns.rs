//! `SUMMARIZE`: a row of statistics for each column of a table, with DuckDB's headings.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, ScalarValue};
use datafusion::functions::expr_fn::{nullif, round};
use datafusion::functions_aggregate::expr_fn::{approx_distinct, approx_percentile_cont, avg, count, max, min, stddev};
use datafusion::functions_nested::expr_fn::make_array;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, lit};
use wakeline_udfs::types::duckdb_type_name;

use crate::plans::{FreshNames, columns};
use crate::table_function::{Arguments, Parameter, Spec, TableFunction};

const HEADINGS: [&str; 12] = [
    "column_name",
    "column_type",
    "min",
    "max",
    "approx_unique",
    "avg",
    "std",
    "q25",
    "q50",
    "q75",
    "count",
    "null_percentage",
];

#[derive(Debug)]
pub(crate) struct Summarize;

impl TableFunction for Summarize {
    fn spec(&self) -> Spec {
        Spec {
            name: "summarize_columns",
            description: "A row for each column, with its range, mean, approximate quartiles and share of NULLs. Also written `SUMMARIZE t`.",
            example: "SUMMARIZE 'examples/data/noaa_new_york_week.csv.zst'",
            arguments: vec![Parameter::new("table", "a table, a subquery or a path")],
            options: vec![],
        }
    }

    /// One pass gives all the figures in one row. They are gathered in a list for each heading, and the lists unnested.
    fn plan(&self, arguments: &mut Arguments<'_>) -> Result<LogicalPlan> {
        let table = arguments.table("table")?;
        let (table, names) = (arguments.required("table", table)?, FreshNames::new("summary"));
        let mut calls = Vec::new();
        let mut figure = |call: Expr| {
            let (alias, mut column) = names.aliases([call]);
            calls.extend(alias);
            column.remove(0)
        };
        let (rows, mut lists) = (figure(count(lit(1i64))), vec![Vec::new(); HEADINGS.len()]);
        let (text, real) = (|value| cast(value, DataType::Utf8), |value| cast(value, DataType::Float64));
        for (field, column) in table.schema().fields().iter().zip(columns(table.schema())) {
            let found = field.data_type();
            let is_plain = !found.is_nested() && !found.is_binary() && !found.is_null();
            let known = figure(count(column.clone()));
            let mut figure_if = |applies: bool, call: Expr| if applies { figure(call) } else { lit(ScalarValue::Null) };
            let mut row = vec![lit(field.name()), lit(duckdb_type_name(found))];
            row.extend([min, max].map(|extreme| text(figure_if(is_plain, extreme(column.clone())))));
            row.push(cast(figure_if(is_plain, approx_distinct(text(column.clone()))), DataType::Int64));
            let number = real(column);
            let quartiles = [0.25, 0.5, 0.75]
                .map(|share| approx_percentile_cont(number.clone().sort(true, false), lit(share), None));
            let of_numbers = [avg(number.clone()), stddev(number)].into_iter().chain(quartiles);
            row.extend(of_numbers.map(|call| real(figure_if(found.is_numeric(), call))));
            let missing = real(rows.clone() - known) * lit(100.0) / real(nullif(rows.clone(), lit(0i64)));
            row.extend([rows.clone(), round(vec![missing, lit(2i64)])]);
            lists.iter_mut().zip(row).for_each(|(list, value)| list.push(value));
        }
        let lists = lists.into_iter().zip(HEADINGS).map(|(list, heading)| make_array(list).alias(heading));
        let one_row = LogicalPlanBuilder::from(table).aggregate(Vec::<Expr>::new(), calls)?.project(lists)?;
        one_row.unnest_columns_with_options(HEADINGS.map(Into::into).to_vec(), Default::default())?.build()
    }
}
