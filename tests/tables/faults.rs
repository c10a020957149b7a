//! Each failure of a store, at each request of each kind of write.
//!
//! The failures are those that reach a table once the store's client has given up its own retries.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use futures::{StreamExt, stream};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use wakeline::datafusion::error::Result;
use wakeline::datafusion::prelude::SessionContext;
use wakeline::internal::tables::{compact, vacuum};

use super::faulty_store::{Fault, FaultyStore};
use super::{Folder, backdate_removals, copy_folder};
use crate::cluster::files_in;
use crate::support::{assert_mentions, has_program, python, rows, try_rows};

const FAULTS: [Fault; 5] = [Fault::Before, Fault::After, Fault::TimeOut, Fault::Conflict, Fault::Throttle];

/// Writes these ids, which all lie in one day and so in one file, to the table `{}`.
fn write(ids: &str, options: &str) -> String {
    format!("COPY (SELECT unnest([{ids}]) AS id, DATE '2024-05-04' AS t) TO '{{}}' STORED AS WAKELINE {options}")
}

/// A table of the ids 1 to 4 in two files. A third file was replaced eight days ago.
fn usual_table() -> Folder {
    let folder = Folder::new();
    let batch = "OPTIONS (batch 'a')";
    folder.sql(&[write("0", batch), write("1, 2", batch), write("3, 4", "")].join(";").replace("{}", "t"));
    backdate_removals(&folder.commit(1));
    folder
}

async fn run(ctx: &SessionContext, operation: &str, table: &str) -> Result<()> {
    match operation {
        "compact" => compact(ctx, table).await.map(drop),
        "vacuum" => vacuum(ctx, table).await.map(drop),
        sql => try_rows(ctx, &sql.replace("{}", table)).await.map(drop),
    }
}

/// Runs an operation on the table `t` of a folder, which `store` serves as the bucket `name`.
async fn run_with(ctx: &SessionContext, store: &Arc<FaultyStore>, operation: &str, name: &str) -> Result<()> {
    let bucket = format!("faulty://{name}");
    let url = wakeline::datafusion::execution::object_store::ObjectStoreUrl::parse(&bucket)?;
    ctx.register_object_store(url.as_ref(), Arc::clone(store) as _);
    let outcome = run(ctx, operation, &format!("{bucket}/t")).await;
    store.settle().await;
    outcome
}

async fn ids(ctx: &SessionContext, table: &Path) -> String {
    if !table.join("_delta_log/00000000000000000000.json").exists() {
        return "no table".into();
    }
    let ids = rows(ctx, &format!("SELECT id FROM '{}' ORDER BY id", table.display())).await;
    ids.concat().join(" ")
}

fn commits(table: &Path) -> usize {
    files_in(table).iter().filter(|file| file.ends_with(".json")).count()
}

/// After each fault the table has the `new` ids if the operation succeeded, and else the `old` ones.
async fn check(before: Folder, operation: &str, old: &str, new: &str) {
    let (ctx, copies, mut random) = (wakeline::session().unwrap(), Folder::new(), StdRng::seed_from_u64(17));
    fs::create_dir_all(before.path("t")).unwrap();
    let store_of = |name: &str, fault| {
        copy_folder(&before.path("t"), &copies.path(name).join("t"));
        FaultyStore::new(&copies.path(name), fault)
    };
    let sound = store_of("sound", None);
    run_with(&ctx, &sound, operation, "sound").await.unwrap();
    assert_eq!(ids(&ctx, &copies.path("sound/t")).await, new);
    let (old_commits, new_commits) = (commits(&before.path("t")), commits(&copies.path("sound/t")));

    let cases = (0..sound.requests()).flat_map(|request| FAULTS.map(|fault| (fault, request)));
    let cases: Vec<_> = cases.map(|(fault, request)| (fault, request, random.random_range(1..=4))).collect();
    let (ctx, before, copies, store_of) = (&ctx, &before, &copies, &store_of);
    let case = async |(fault, request, length): (Fault, usize, usize)| {
        let name = format!("{fault:?}-at-{request}-for-{length}").to_lowercase();
        let (store, table) = (store_of(&name, Some((fault, request, length))), copies.path(&name).join("t"));
        let outcome = run_with(ctx, &store, operation, &name).await;
        let context = format!("{name}: {outcome:?}\n{}", store.requests_made());
        let (wanted, versions) = if outcome.is_ok() { (new, new_commits) } else { (old, old_commits) };
        assert_eq!((ids(ctx, &table).await.as_str(), commits(&table)), (wanted, versions), "{context}");
        if let Err(error) = &outcome {
            assert_mentions(&error.to_string(), &["injected"]);
            // A late upload, or a fault that outlasts the write, leaves a file for `vacuum`.
            if matches!(fault, Fault::Before | Fault::After) && operation != "vacuum" {
                assert_eq!(files_in(&table), files_in(&before.path("t")), "{context}");
            }
        }
        (name, wanted, outcome.is_ok())
    };
    let results: Vec<_> = stream::iter(cases).map(case).buffered(4).collect().await;
    // A fault before the commit fails a write, and one at the commit is overcome.
    assert!(results.iter().any(|(_, _, is_ok)| !is_ok));
    assert!(operation == "vacuum" || results.iter().any(|(_, _, is_ok)| *is_ok));

    if has_program("python3", &["-c", "import deltalake, pyarrow"]) {
        let script = "
import os, sys, deltalake
for name in os.listdir():
    if not deltalake.DeltaTable.is_deltatable(name + '/t'): print(name, 'no table')
    else: print(name, *sorted(deltalake.DeltaTable(name + '/t').to_pyarrow_table(columns=['id'])['id'].to_pylist()))
sys.stdout.flush(); os._exit(0)";
        let theirs = python(&copies.path(""), script);
        for (name, wanted, _) in results {
            let found = theirs.lines().find_map(|line| line.strip_prefix(&format!("{name} ")));
            assert_eq!(found, Some(wanted), "{name}, as deltalake reads it");
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_first_write() {
    check(Folder::new(), &write("1, 2", ""), "no table", "1 2").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_append() {
    check(usual_table(), &write("5", ""), "1 2 3 4", "1 2 3 4 5").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_batch_written_again() {
    check(usual_table(), &write("5", "OPTIONS (batch 'a')"), "1 2 3 4", "3 4 5").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_delete() {
    check(usual_table(), "DELETE FROM '{}' WHERE id = 2", "1 2 3 4", "1 3 4").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_compaction() {
    check(usual_table(), "compact", "1 2 3 4", "1 2 3 4").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_vacuum() {
    check(usual_table(), "vacuum", "1 2 3 4", "1 2 3 4").await;
}

/// The twentieth version also writes a checkpoint, whose failure must not pass for that of the write.
#[tokio::test(flavor = "multi_thread")]
async fn a_failed_checkpoint_leaves_its_write_committed() {
    let (before, ctx) = (Folder::new(), wakeline::session().unwrap());
    before.sql(&write("1", "").replace("{}", "t"));
    (1..20).for_each(|version| fs::write(before.commit(version), r#"{"commitInfo":{}}"#).unwrap());
    for (name, fault) in
        FAULTS.iter().flat_map(|fault| ["20.checkpoint", "_last_checkpoint"].map(|name| (name, *fault)))
    {
        let folder = Folder::new();
        copy_folder(&before.path("t"), &folder.path("t"));
        let store = FaultyStore::from_put_of(&folder.path(""), name, fault, 2);
        run_with(&ctx, &store, &write("2", ""), "bucket").await.unwrap();
        assert!(store.has_failed(), "{name}");
        assert_eq!(ids(&ctx, &folder.path("t")).await, "1 2", "{name}, {fault:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_commit_whose_fate_stays_unknown_says_so_and_keeps_its_files() {
    let (folder, ctx) = (usual_table(), wakeline::session().unwrap());
    let store = FaultyStore::from_put_of(&folder.path(""), "3.json", Fault::Throttle, usize::MAX);
    let error = run_with(&ctx, &store, "UPDATE '{}' SET id = 7 WHERE id = 1", "bucket").await.unwrap_err();
    assert_mentions(&error.to_string(), &["cannot tell whether version 3", "wakeline table info"]);
    assert_eq!(ids(&ctx, &folder.path("t")).await, "2 3 4 7");
}
