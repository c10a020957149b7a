//! Keeps each crate a house of floors: a module may use only those on lower floors.
//!
//! Each list runs from the ground up, and modules that share a floor may not use each other. A module inside another can
//! have a floor of its own, as `operators/join` has. `lib.rs` is the roof, so what it exports is imported from its source.

use std::path::Path;

use crate::support::root;

// These two lists also name what `lib.rs` exports, since their modules import it from there.
const KERNELS: &[&str] = &[
    "Error Result refuse",
    "column_names error memory suggest",
    "stop",
    "geodesy nmea",
    "proximity temporal tracks",
    "calendar events examples running spatial",
    "formatting",
];
const UDFS: &[&str] = &[
    "forward from_fields known_by_name shown_as",
    "macros",
    "types to_text",
    "declare Catalog",
    "everyday geometry moving_points temporal tracks trip_agg",
];

const PLANNER: &[&str] = &[
    "blocking plans syntax_tree",
    "codec report table_function",
    "plugins",
    "operators/runner",
    "operators/grouping",
    "operators/join operators/lookup operators/trip_agg",
    "operators/per_track",
    "operators",
    "functions workarounds",
    "from_clause",
    "sql",
];

const ENGINE: &[&str] =
    &["io", "values", "formats", "tables", "read write", "session", "cluster expressions stream trajectories"];

#[test]
fn engine_has_floors() {
    check("engine", ENGINE);
}

#[test]
fn kernels_and_udfs_have_floors() {
    check("kernels", KERNELS);
    check("udfs", UDFS);
}

#[test]
fn planner_has_floors() {
    check("planner", PLANNER);
}

#[test]
fn upward_paths_and_unlisted_folders_are_found() {
    let found = |module, source| faults(&["a", "b c/low", "c"], module, source);
    assert!(found("c/x", "use crate::{a::A, b::{self, B}}; use super::low::L;").is_empty());
    assert!(
        found("a", "/// [`crate::b`]\npub(in crate::b) fn f() {}\n#[cfg(test)]\nmod tests { use super::*; }")
            .is_empty()
    );
    assert_eq!(
        found("b/x", "use crate::{\n    a::{A, B as C},\n    c::{low::L, X},\n};"),
        ["b/x uses c/low/L", "b/x uses c/X"]
    );
    assert_eq!(found("a/x", "fn f() { super::super::b::g(); crate::h() }"), ["a/x uses h", "a/x uses b/g"]);
    assert_eq!(found("d/x", ""), ["d/x is on no floor"]);
}

fn check(package: &str, floors: &[&str]) {
    let source = root().join(package).join("src");
    let (mut folders, mut found) = (vec![source.clone()], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.strip_prefix(&source).unwrap().to_string_lossy().replace('\\', "/");
            if path.is_dir() {
                folders.push(path);
            } else if let Some(module) = name.strip_suffix(".rs").filter(|module| *module != "lib") {
                found.extend(faults(floors, module.trim_end_matches("/mod"), &std::fs::read_to_string(path).unwrap()));
            }
        }
    }
    assert!(found.is_empty(), "{package} does not keep to its floors in tests/floors/mod.rs:\n{}", found.join("\n"));
}

/// What is wrong with one file, which holds this `module`.
fn faults(floors: &[&str], module: &str, source: &str) -> Vec<String> {
    let listed = floors.iter().enumerate().flat_map(|(floor, names)| names.split(' ').map(move |name| (floor, name)));
    let place = |path: &str| {
        listed.clone().filter(|(_, name)| Path::new(path).starts_with(name)).max_by_key(|(_, name)| name.len())
    };
    let Some(own) = place(module) else { return vec![format!("{module} is on no floor")] };
    // Inside an inline module of tests, `super` is only the file itself.
    let lines = source.lines().take_while(|line| !line.starts_with("mod tests {"));
    let code: String = lines.flat_map(|line| [line.split("//").next().unwrap(), " "]).collect();
    let code = code.replace("(in crate::", "(").replace("(in super::", "(");
    let mut used = Vec::new();
    for (at, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if !code[..at].ends_with(|before: char| before == ':' || is_in_name(before)) {
            read_paths(&mut &code[at..], module.split('/').collect(), &mut used);
        }
    }
    used.retain(|path| place(path).is_none_or(|other| other != own && other.0 >= own.0));
    used.iter().map(|path| format!("{module} uses {path}")).collect()
}

/// Consumes the path or group of paths that `code` starts with, which continues `path`, and notes each in full.
fn read_paths<'a>(code: &mut &'a str, mut path: Vec<&'a str>, used: &mut Vec<String>) {
    loop {
        let name;
        (name, *code) = code.split_at(code.find(|letter| !is_in_name(letter)).unwrap_or(code.len()));
        match name {
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" | "" => {}
            _ => path.push(name),
        }
        let Some(rest) = code.strip_prefix("::") else { return used.push(path.join("/")) };
        *code = rest;
        if code.starts_with('{') {
            break;
        }
    }
    while code.starts_with(['{', ',']) {
        *code = code[1..].trim_start();
        if !code.starts_with('}') {
            read_paths(code, path.clone(), used);
            *code = code.trim_start_matches(|letter| letter != ',' && letter != '}');
        }
    }
    *code = &code[1..];
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}
