//! The function reference, and the examples in it.
//!
//! `WAKELINE_WRITE_DOCS=1` writes `docs/functions.md` anew from the declarations.

use std::fmt::Write;

use wakeline::datafusion::logical_expr::Documentation;
use wakeline::internal::table_functions;
use wakeline_udfs::Catalog;
use wakeline_udfs::declare::Section;
use wakeline_udfs::types::{Numbers, Places, SqlType, Timed, Times, Type};

use crate::support;

const TABLES: &str = "Table functions";

struct Entry {
    section: &'static str,
    name: String,
    description: String,
    signatures: String,
    example: String,
}

fn entries() -> Vec<Entry> {
    let catalog = Catalog::declared();
    let scalars = catalog.scalars.iter().map(|function| (function.name(), function.documentation()));
    let aggregates = catalog.aggregates.iter().map(|function| (function.name(), function.documentation()));
    let windows = catalog.windows.iter().map(|function| (function.name(), function.documentation()));
    let mut entries: Vec<_> = scalars.chain(aggregates).chain(windows).filter_map(declared).collect();
    entries.extend(table_functions().into_iter().map(|spec| {
        let parameters = spec.parameters().map(|parameter| format!("\n  {}: {}", parameter.name, parameter.help));
        Entry {
            section: TABLES,
            name: spec.name.into(),
            description: spec.description.into(),
            signatures: spec.syntax() + &parameters.collect::<String>(),
            example: spec.example.into(),
        }
    }));
    entries
}

/// The entry of a function, unless it is one of DataFusion's that we only register again.
fn declared((name, documentation): (&str, Option<&Documentation>)) -> Option<Entry> {
    let documentation = documentation.unwrap_or_else(|| panic!("{name} has no documentation"));
    let section = Section::LABELS.into_iter().find(|label| *label == documentation.doc_section.label)?;
    assert!(!documentation.description.is_empty(), "{name} has no description");
    let mut description = documentation.description.clone();
    if let Some(others) = &documentation.alternative_syntax {
        write!(description, " Also written `{}`.", others.join("`, `")).unwrap();
    }
    Some(Entry {
        section,
        name: documentation.syntax_example.split('(').next()?.into(),
        description,
        signatures: documentation.syntax_example.clone(),
        example: documentation.sql_example.clone().unwrap_or_else(|| panic!("{name} has no example")),
    })
}

fn page() -> String {
    let mut page = String::from(
        "# Function reference\n\n\
         This page is generated from the declarations: `WAKELINE_WRITE_DOCS=1 cargo test reference`. A test runs \
         every example.\n\n\
         Names ignore letter case. A NULL argument gives NULL unless a function says otherwise, and text is read as \
         the type that a parameter needs.\nSome parameters take any of several types:\n\n\
         | name | types |\n| --- | --- |\n",
    );
    for any in [Times::TYPE, Timed::TYPE, Numbers::TYPE, Places::TYPE] {
        let Type::AnyOf(name, members) = any else { unreachable!() };
        let members: Vec<_> = members.iter().map(Type::to_string).collect();
        writeln!(page, "| `{name}` | `{}` |", members.join("`, `")).unwrap();
    }
    let mut entries = entries();
    entries.sort_by_key(|entry| entry.name.to_ascii_lowercase());
    let sections = || [TABLES].into_iter().chain(Section::LABELS);
    let anchor = |section: &str| section.to_ascii_lowercase().replace(' ', "-").replace('\'', "");
    let contents: Vec<_> = sections().map(|section| format!("[{section}](#{})", anchor(section))).collect();
    writeln!(page, "\n{}", contents.join(" ·\n")).unwrap();
    for section in sections() {
        writeln!(page, "\n## {section}").unwrap();
        for Entry { name, description, signatures, example, .. } in entries.iter().filter(|e| e.section == section) {
            writeln!(page, "\n### {name}\n\n{description}\n\n```text\n{signatures}\n```\n\n```sql\n{example}\n```")
                .unwrap();
        }
    }
    page
}

#[test]
fn the_page_matches_the_declarations() {
    let path = support::root().join("docs/functions.md");
    if std::env::var_os("WAKELINE_WRITE_DOCS").is_some() {
        std::fs::write(&path, page()).unwrap();
    }
    let is_current = std::fs::read_to_string(path).is_ok_and(|written| written == page());
    assert!(is_current, "docs/functions.md is out of date: run this test with WAKELINE_WRITE_DOCS=1");
}

#[tokio::test(flavor = "multi_thread")]
async fn every_example_gives_an_answer() {
    let ctx = wakeline::session().unwrap();
    let mut failures = Vec::new();
    for Entry { name, example, .. } in entries() {
        let example = example.replace("'examples/", &format!("'{}/examples/", support::root().display()));
        let example = example.replace("'tests/", &format!("'{}/tests/", support::root().display()));
        match support::try_rows(&ctx, &example).await {
            Ok(rows) if rows.iter().flatten().any(|cell| cell != "NULL") => {}
            other => failures.push(format!("{name}: {example}\n  {other:?}")),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn no_two_functions_share_a_name() {
    let catalog = Catalog::declared();
    let scalars = catalog.scalars.iter().map(|function| (function.name(), function.aliases()));
    let aggregates = catalog.aggregates.iter().map(|function| (function.name(), function.aliases()));
    let mut seen = std::collections::HashSet::new();
    for (name, aliases) in scalars.chain(aggregates) {
        for name in aliases.iter().map(String::as_str).chain([name]) {
            assert!(seen.insert(name), "{name} is declared twice");
        }
    }
}
