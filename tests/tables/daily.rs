//! `examples/daily.sql`, fed the New York week a day at a time.

use super::Folder;
use crate::support::{new_york_week, root};

#[test]
fn days_run_one_by_one_or_twice_give_the_encounters_of_one_run() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(root().join("examples"), folder.path("examples")).unwrap();
    let run = |day: u32| folder.run(&["-f", "examples/daily.sql", "--set", &format!("day=2020-12-0{day}")]).unwrap();
    (1..=7).for_each(|day| drop(run(day)));

    let spans = |source: &str| {
        folder.sql(&format!("SELECT vessel_1_id, vessel_2_id, start_time, end_time FROM {source} ORDER BY 1, 2, 3"))
    };
    let in_one_run = spans(&format!(
        "merge_encounters(encounters('{}', min_duration => '0 seconds'), min_duration => '2 hours')",
        new_york_week()
    ));
    assert!(in_one_run.len() > 100);
    assert_eq!(spans("'fleet/encounters'"), in_one_run);

    let state = "FROM 'fleet/raw_encounters' ORDER BY encounter_id; FROM 'fleet/encounters' ORDER BY encounter_id;
                 SELECT count(*) FROM 'fleet/positions'";
    let before = folder.sql(state);
    assert_eq!(before.last().unwrap(), "172679");
    run(3);
    assert_eq!(folder.sql(state), before);
}
