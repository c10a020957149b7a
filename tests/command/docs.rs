//! Runs the `sql` blocks of each page in order, in a folder with the examples and a day of positions.
//!
//! A block that names a URL needs a server of the reader's own, and is only parsed.
#![cfg(unix)]

use std::path::{Path, PathBuf};

use wakeline::{Connection, Limits};

use crate::support::{new_york_week, root, wakeline};

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    // The reference's examples have a test of their own.
    let written =
        docs.filter(|page| page.extension().is_some_and(|ending| ending == "md") && !page.ends_with("functions.md"));
    written.chain(["README.md", "CONTRIBUTING.md"].map(|page| root().join(page))).collect()
}

fn sql_blocks(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| Some(block.strip_prefix("sql\n")?.to_string())).collect()
}

/// A folder in which `examples/` has the first day of the bundled week, which is quicker to run, and so has `ais/`.
fn readers_folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let week = zstd::decode_all(std::fs::File::open(new_york_week()).unwrap()).unwrap();
    let week = String::from_utf8(week).unwrap();
    let day: String =
        week.split_inclusive('\n').filter(|line| line.contains("MMSI") || line.contains("2020-12-01")).collect();
    for file in ["examples/data/noaa_new_york_week.csv.zst", "ais/day.zip", "ais/day.parquet", "aisdk-2024-05-04.zip"] {
        std::fs::create_dir_all(folder.path().join(file).parent().unwrap()).unwrap();
        // The content decides how a file is read, not its name.
        std::fs::write(folder.path().join(file), &day).unwrap();
    }
    let area = r#"{"type": "Polygon", "coordinates": [[[-74.1, 40.6], [-74, 40.6], [-74, 40.7], [-74.1, 40.6]]]}"#;
    for file in ["areas.geojson", "zones.geojson"] {
        std::fs::write(folder.path().join(file), area).unwrap();
    }
    for file in std::fs::read_dir(root().join("examples/data")).unwrap().map(Result::unwrap) {
        let _ = std::os::unix::fs::symlink(file.path(), folder.path().join("examples/data").join(file.file_name()));
    }
    folder
}

#[test]
fn the_sql_in_the_docs_runs() {
    let (folder, mut failures) = (readers_folder(), Vec::new());
    let connection = Connection::open(&Limits::default()).unwrap();
    for page in pages() {
        let (remote, local): (Vec<_>, Vec<_>) = sql_blocks(&page).into_iter().partition(|block| block.contains("://"));
        for block in remote {
            failures
                .extend(connection.prepare_script(&block).err().map(|error| format!("{}: {error}", page.display())));
        }
        let script = local.join(";\n");
        let output = wakeline().current_dir(folder.path()).args(["-c", &script]).output().unwrap();
        if !output.status.success() {
            failures.push(format!("{}: {}", page.display(), String::from_utf8_lossy(&output.stderr)));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(page.parent().unwrap().join(target).exists(), "{} links to {target}", page.display());
        }
    }
}
