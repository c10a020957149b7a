//! Help on the shell and on functions, from their declarations.

use std::collections::{BTreeMap, BTreeSet};

use wakeline::datafusion::logical_expr::Documentation;
use wakeline::datafusion::prelude::SessionContext;
use wakeline::internal::suggest::did_you_mean;
use wakeline::internal::{Spec, table_functions};

use crate::failure::Failure;

pub const COMMANDS: &str = r"\?          this help
\d          list the tables
\d NAME     the columns of a table, a 'file' or a call such as courses('file')
\h          list the functions
\h NAME     explain a function, with an example
\i FILE     run the statements in a file
\x          show each row as a list, or as a table again
\format F   print results as table, expanded, csv, json or ndjson
\map        draw the last result in a browser; \map COLUMN colours it
\q          quit

A statement ends with ; and may have several lines. Tab completes functions, tables, columns and paths.
Ctrl-C cancels a query, and Ctrl-R searches the history. Start with:

  FROM read_positions('your-file.csv') LIMIT 5;
";

/// Every function by its lower-case name, but for the table functions.
fn documented(ctx: &SessionContext) -> BTreeMap<String, Option<Documentation>> {
    let state = ctx.state();
    let scalars = state.scalar_functions().iter().map(|(name, function)| (name, function.documentation()));
    let aggregates = state.aggregate_functions().iter().map(|(name, function)| (name, function.documentation()));
    let windows = state.window_functions().iter().map(|(name, function)| (name, function.documentation()));
    scalars.chain(aggregates).chain(windows).map(|(name, about)| (name.to_lowercase(), about.cloned())).collect()
}

/// A name in the letter case of its documentation, such as `numInstants`.
fn as_documented(name: &str, about: Option<&Documentation>) -> String {
    let written = about.and_then(|about| about.syntax_example.get(..name.len()));
    written.filter(|written| written.eq_ignore_ascii_case(name)).unwrap_or(name).to_string()
}

pub fn function_names(ctx: &SessionContext) -> Vec<String> {
    let names = documented(ctx).into_iter().map(|(name, about)| as_documented(&name, about.as_ref()));
    names.chain(table_functions().iter().map(|spec| spec.name.to_string())).collect()
}

pub fn overview(ctx: &SessionContext) -> String {
    let mut sections: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
    for (name, about) in documented(ctx) {
        let label = about.as_ref().map_or("Other", |about| about.doc_section.label);
        sections.entry(label).or_default().insert(as_documented(&name, about.as_ref()));
    }
    let in_from = table_functions().iter().map(|spec| spec.name.to_string()).collect();
    let sections = sections.into_iter().chain([("Table functions, called in FROM", in_from)]);
    let listed = sections.map(|(label, names)| format!("{label}\n  {}\n\n", Vec::from_iter(names).join(", ")));
    listed.collect::<String>() + "Type \\h NAME for one of them.\n"
}

pub fn function(ctx: &SessionContext, name: &str) -> Result<String, Failure> {
    let name = name.trim_end_matches(['(', ')']).to_lowercase();
    let mut pages: Vec<String> = table_functions().iter().filter(|spec| spec.name == name).map(table_page).collect();
    pages.extend(documented(ctx).get(&name).map(|about| match about {
        Some(about) => page(&about.syntax_example, &about.description, about.sql_example.as_deref()),
        None => format!("{name} is a function without a description.\n"),
    }));
    if pages.is_empty() {
        let hint = did_you_mean(&name, function_names(ctx).iter().map(String::as_str));
        return Err(Failure::Usage(format!("there is no function {name}.{hint} Type \\h for the list")));
    }
    Ok(pages.join("\n"))
}

fn table_page(spec: &Spec) -> String {
    let width = spec.parameters().map(|parameter| parameter.name.len()).max().unwrap_or(0);
    let parameters = spec.parameters().map(|parameter| format!("\n  {:width$}  {}", parameter.name, parameter.help));
    page(&spec.syntax(), &format!("{}\n{}", spec.description, parameters.collect::<String>()), Some(spec.example))
}

fn page(syntax: &str, description: &str, example: Option<&str>) -> String {
    let lines = example.into_iter().flat_map(str::lines).filter(|line| !line.starts_with("```"));
    let example: String = lines.map(|line| format!("  {line}\n")).collect();
    let heading = if example.is_empty() { "" } else { "\nExample:\n" };
    format!("{}\n\n{}\n{heading}{example}", syntax.trim(), description.trim())
}
