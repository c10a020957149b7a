//! `wakeline table info`, `compact` and `vacuum`.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use super::{Folder, backdate_removals, marks, write};
use crate::cluster::files_in;
use crate::support::assert_mentions;

const DAY: Duration = Duration::from_secs(86_400);

#[test]
fn info_gives_versions_rows_extent_and_files() {
    let folder = Folder::new();
    folder.sql(&format!("{}; {}", write("t", "first", 1, 2000), write("t", "", 2, 1)));
    let info = folder.run(&["table", "info", "t"]).unwrap();
    let lines =
        ["version   1\n", "rows      2001\n", "files     3\n", "lon       10.0 to 10.98", "lat       55.0 to 55.98"];
    assert_mentions(&info, &lines);
    // The last report is 1,999 minutes after the first.
    assert_mentions(&info, &["2024-05-04T00:00:00 to 2024-05-05T09:19:00", "append, batch \"first\""]);
    assert_mentions(&folder.run(&["table", "info", "none"]).unwrap_err(), &["there is no table at", "none"]);
}

#[test]
fn a_batch_is_still_replaced_after_its_files_were_joined_with_others() {
    let folder = Folder::new();
    folder.sql(&[("", 0), ("a", 1), ("b", 2), ("c", 3)].map(|(batch, mark)| write("t", batch, mark, 2000)).join(";"));
    let before = folder.sql("FROM 't' ORDER BY mark, id");
    assert_eq!(folder.run(&["table", "compact", "t"]).unwrap(), "joined 8 files into 2\n");
    assert_eq!(folder.run(&["table", "compact", "t"]).unwrap(), "no files need joining\n");
    assert_eq!(folder.sql("FROM 't' ORDER BY mark, id"), before);

    // The name `bb` lies between those in the files, and is not one of them.
    folder.sql(&format!("{}; {}", write("t", "b", 4, 5), write("t", "bb", 5, 6)));
    assert_eq!(folder.sql(&marks("t")), ["0,2000,2000", "1,2000,2000", "3,2000,2000", "4,5,5", "5,6,6"]);
    folder.sql(&write("t", "a", 6, 0));
    assert_eq!(folder.sql(&marks("t")), ["0,2000,2000", "3,2000,2000", "4,5,5", "5,6,6"]);
}

#[test]
fn vacuum_deletes_only_what_no_version_of_the_last_week_uses() {
    let folder = Folder::new();
    folder.sql(&write("t", "a", 1, 10));
    let long_gone = folder.data_files().remove(0);
    folder.sql(&format!("{}; {}", write("t", "a", 2, 10), write("t", "a", 3, 10)));
    let vacuum = || folder.run(&["table", "vacuum", "t"]).unwrap();
    assert_eq!(vacuum(), "deleted 0 files\n");

    // The first file was replaced eight days ago, and the second just now.
    let eight_days_ago = SystemTime::now() - 8 * DAY;
    backdate_removals(&folder.commit(1));
    let [orphan, draft, notes, running] =
        ["old.parquet", "old.parquet#1", "notes.txt", "new.parquet"].map(|name| long_gone.with_file_name(name));
    [&orphan, &draft, &notes].into_iter().for_each(|file| fs::write(file, "x").unwrap());
    let mut kept = folder.data_files();
    kept.iter().for_each(|file| File::open(file).unwrap().set_modified(eight_days_ago).unwrap());
    fs::write(&running, "x").unwrap();
    folder.sql(&write("t/inner", "", 9, 1));
    for file in files_in(&folder.path("t/inner")) {
        File::open(folder.path("t/inner").join(file)).unwrap().set_modified(eight_days_ago).unwrap();
    }

    assert_eq!(vacuum(), "deleted 3 files\n");
    assert_eq!(vacuum(), "deleted 0 files\n");
    kept.retain(|file| ![&long_gone, &orphan, &draft].contains(&file));
    kept.push(running);
    kept.sort();
    assert_eq!(folder.data_files(), kept);
    assert_eq!(folder.sql(&marks("t")), ["3,10,10"]);
    assert_eq!(folder.sql(&marks("t/inner")), ["9,1,1"]);
}
