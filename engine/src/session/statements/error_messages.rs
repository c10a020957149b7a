//! DataFusion's messages and descriptions, in Wakeline's terms.

use datafusion::common::{Column, DataFusionError, Result, SchemaError, plan_datafusion_err};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident, lit};
use datafusion::prelude::SessionContext;
use wakeline_kernels::column_names;
use wakeline_kernels::suggest::{did_you_mean, is_typo_of};
use wakeline_udfs::types::Type;

use super::arrow_dumps::{before_debug_text, with_sql_names};

/// What to write in place of functions and forms that people know from elsewhere.
const INSTEAD: [(&str, &str); 10] = [
    ("collate", "Only NOCASE, NOACCENT and NFC work, in a comparison or ORDER BY. Elsewhere use lower"),
    ("columns", "COLUMNS(…) works only in the select list, WHERE and UNPIVOT"),
    ("current_setting", "Use SHOW, as in SHOW TimeZone"),
    ("fill", "Use last_value(x IGNORE NULLS) OVER (…) for the last known value, or resample for positions"),
    ("lambda", "Only list_transform and list_filter take one"),
    ("list_reduce", "Use list_aggregate, or unnest the list"),
    ("make_interval", "Add intervals such as to_days(2) + to_hours(3)"),
    ("nextval", "Number the rows with row_number() OVER ()"),
    ("try", "Use TRY_CAST or try_strptime, and nullif on a divisor"),
    ("tuple", "Compare the values one by one"),
];

/// Parts of DataFusion's messages that name no way out, and our whole message for each.
const REWORDED: [(&str, &str); 8] = [
    (
        "Aggregate ORDER BY is not implemented for window functions",
        "this ORDER BY among a window function's arguments differs from that of its frame. Order both alike",
    ),
    (
        "Insert-on clause not supported",
        "ON CONFLICT works only on a table in memory. Use UPDATE … FROM, and then INSERT … WHERE NOT EXISTS",
    ),
    ("Insert-returning clause not supported", "RETURNING is not supported. Select the rows after the INSERT"),
    ("MERGE INTO not supported", "MERGE is not supported. Use INSERT … ON CONFLICT, or UPDATE … FROM and then INSERT"),
    ("Unsupported SQL statement: CREATE TYPE", "CREATE TYPE is not supported. Use text in place of an ENUM"),
    (
        "Physical plan does not support logical expression WindowFunction",
        "a window function cannot stand in WHERE, ON or GROUP BY. Filter by it with QUALIFY, or compute it in a subquery",
    ),
    (
        "Physical plan does not support logical expression AggregateFunction",
        "an aggregate cannot stand here. Filter by it with HAVING, or compute it in a subquery",
    ),
    (
        "There is only support Literal types for field",
        "the offset, count or default of this window function must be a constant. Use CASE around the call",
    ),
];

/// Adds the fix to an error of planning that lacks one.
pub(super) fn with_hint(ctx: &SessionContext, error: DataFusionError) -> DataFusionError {
    let message = error.find_root().message().into_owned();
    let reworded =
        unknown_table(ctx, &message).or_else(|| unknown_format(&message)).or_else(|| unknown_function(ctx, &message));
    reworded.or_else(|| in_plain_words(&error).map(DataFusionError::Plan)).unwrap_or(error)
}

/// Our message for an error of DataFusion's that shows its internals, if it is one.
pub fn in_plain_words(error: &DataFusionError) -> Option<String> {
    if let DataFusionError::SchemaError(error, _) = error.find_root()
        && let SchemaError::FieldNotFound { field, valid_fields } = error.as_ref()
    {
        return Some(unknown_column(field, valid_fields));
    }
    let message = error.find_root().message();
    let between = |start: &str, end: &str| Some(message.split_once(start)?.1.split_once(end)?.0);
    if let Some(call) = between("No function matches the given name and argument types '", "'. ") {
        let (name, types) = call.split_once('(')?;
        let types = with_sql_names(types);
        // A function of ours says how to call it, and DataFusion buries that in its own message.
        if let Some(parameters) = between(&format!("write {name}("), ")") {
            return Some(format!("{name} does not take ({types}: write {name}({parameters})"));
        }
        return Some(format!(
            "{name} does not take ({types}. Convert an argument with CAST, or see \\h {name} in the shell"
        ));
    }
    if let Some(column) = between("While expanding wildcard, column \"", "\" must appear in the GROUP BY") {
        let name = column.rsplit('.').next().unwrap_or(column);
        return Some(format!(
            "{name} must appear in the GROUP BY clause, or be inside an aggregate such as min({name})"
        ));
    }
    if let Some(name) = between("`retract_batch` is not implemented: ", "(") {
        return Some(format!("{name} cannot run over a frame that rows leave. Start the frame at UNBOUNDED PRECEDING"));
    }
    if let Some(name) = between("could not find config namespace for key \"", "\"") {
        return Some(format!("there is no setting {name}. Threads and memory are set by --threads and --memory-limit"));
    }
    if let Some((_, ours)) = REWORDED.iter().find(|(theirs, _)| message.contains(theirs)) {
        return Some(ours.to_string());
    }
    if let Some(types) = between("Failed to coerce then ", " to common types in CASE") {
        return Some(with_sql_names(&format!(
            "CASE mixes the types of THEN {}. Cast them to one type",
            types.replace(" and else ", " and ELSE ")
        )));
    }
    if let Some(first) = between("Previous inputs were of type ", ", but got incompatible type ") {
        let (second, column) = message.split_once(", but got incompatible type ")?.1.split_once(" on column ")?;
        let (first, second, column) =
            (with_sql_names(first), with_sql_names(second), with_sql_names(column.trim_matches('\'')));
        return Some(format!("UNION mixes {first} and {second} in the column {column}. Cast them to one type"));
    }
    unsupported_form(&message).or_else(|| without_internals(error.find_root()))
}

/// The message of an error without the dumps in it, if it has any or is a fault of ours.
fn without_internals(error: &DataFusionError) -> Option<String> {
    let (start, message) = match error {
        DataFusionError::Internal(message) => ("a fault in Wakeline, which is worth reporting: ", message.into()),
        DataFusionError::NotImplemented(message) => ("not supported: ", message.into()),
        DataFusionError::Plan(_) | DataFusionError::Execution(_) | DataFusionError::ArrowError(..) => {
            ("", error.message())
        }
        _ => return None,
    };
    let plain = with_sql_names(before_debug_text(&message).unwrap_or(&message));
    (plain != message || matches!(error, DataFusionError::Internal(_))).then(|| format!("{start}{plain}"))
}

/// For syntax that it cannot plan, DataFusion prints the tree.
fn unsupported_form(message: &str) -> Option<String> {
    let dump = ["Unsupported ast node in sqltorel: ", "Unsupported JOIN operator "]
        .iter()
        .find_map(|start| message.strip_prefix(start))?;
    let kind = dump.split(|character: char| !character.is_alphabetic()).next()?.to_lowercase();
    Some(format!(
        "{} is not supported here. {}",
        kind.to_uppercase(),
        instead(&kind).unwrap_or("Write it in another way")
    ))
}

fn instead(name: &str) -> Option<&'static str> {
    INSTEAD.iter().find(|(known, _)| *known == name).map(|(_, fix)| *fix)
}

fn unknown_column(written: &Column, visible: &[Column]) -> String {
    const MOST_LISTED: usize = 40;
    let mut names: Vec<&str> = Vec::new();
    for column in visible.iter().filter(|column| !column.name.starts_with("__") && !column.name.starts_with("_wl_")) {
        if !names.contains(&column.name()) {
            names.push(column.name());
        }
    }
    if names.is_empty() {
        return format!("there is no column {written}. Text goes in single quotes");
    }
    let key = column_names::key(written.name());
    // `read_positions` renames the usual columns.
    let mut standard = column_names::USUAL.iter().zip(column_names::STANDARD);
    let hint = match standard
        .find(|(usual, ours)| usual.contains(&key.as_str()) && names.contains(ours) && *ours != written.name())
    {
        Some((_, ours)) => format!(" Did you mean {ours}?"),
        None if names.contains(&written.name()) => " Check the name before the dot.".into(),
        None => did_you_mean(written.name(), names.iter().copied()),
    };
    let more = if names.len() > MOST_LISTED { ", …" } else { "" };
    format!(
        "there is no column {written}.{hint} The columns are: {}{more}",
        names[..names.len().min(MOST_LISTED)].join(", ")
    )
}

/// DataFusion suggests the nearest name, however far that is.
fn unknown_function(ctx: &SessionContext, message: &str) -> Option<DataFusionError> {
    let (name, _) = message.strip_prefix("Invalid function '")?.split_once('\'')?;
    let state = ctx.state();
    if state.table_functions().contains_key(name) {
        return Some(plan_datafusion_err!("{name} gives a table. Write FROM {name}(…)"));
    }
    if state.window_functions().contains_key(name) {
        return Some(plan_datafusion_err!("{name} is a window function. Add OVER (ORDER BY …)"));
    }
    let known = state
        .scalar_functions()
        .keys()
        .chain(state.aggregate_functions().keys())
        .chain(state.higher_order_functions().keys())
        .chain(state.window_functions().keys());
    let hint = instead(name).map_or_else(
        || did_you_mean(name, known.map(String::as_str).filter(|known| is_typo_of(name, known))),
        |fix| format!(" {fix}"),
    );
    Some(plan_datafusion_err!("there is no function {name}.{hint}"))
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
