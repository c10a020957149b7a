//! What a `COPY` into a folder does with the files that are there already.

use std::collections::HashSet;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::UInt64Type;
use datafusion::common::{Result, plan_datafusion_err, plan_err};
use datafusion::logical_expr::LogicalPlan;
use datafusion::logical_expr::dml::CopyTo;
use datafusion::prelude::{DataFrame, SessionContext};
use object_store::ObjectStoreExt;
use wakeline_planner::report::warn;

use crate::io::{File, Files, Found};
use crate::tables::change_query::find_column;

#[derive(Clone, Copy, PartialEq)]
enum OldFiles {
    Keep,
    Delete,
    /// Only those in the partitions that get new rows are deleted.
    DeleteWhereWritten,
}

const OPTIONS: [(&str, OldFiles); 3] = [
    ("append", OldFiles::Keep),
    ("overwrite", OldFiles::Delete),
    ("overwrite_or_ignore", OldFiles::DeleteWhereWritten),
];

/// Runs a `COPY`, partitioned by the columns that these names mean in any letter case.
pub(super) async fn run(ctx: &SessionContext, mut copy: CopyTo, partition_by: &[String]) -> Result<DataFrame> {
    for name in partition_by.iter().map(|name| name.trim_matches('"')) {
        let column = find_column(copy.input.schema().as_arrow(), name);
        let column = column.ok_or_else(|| {
            plan_datafusion_err!("COPY cannot partition by {name}, which is not a column of the result")
        })?;
        copy.partition_by.push(column.name().clone());
    }
    let ending = copy.file_type.get_ext();
    if ending == "wakeline" {
        return ctx.execute_logical_plan(LogicalPlan::Copy(copy)).await;
    }
    let mut is_given = |name: &str| {
        copy.options.remove(&format!("format.{name}")).is_some_and(|value| !["false", "0"].contains(&&*value))
    };
    let given: Vec<OldFiles> =
        OPTIONS.into_iter().filter(|(name, _)| is_given(name)).map(|(_, choice)| choice).collect();
    let (target, depth) = (copy.output_url.clone(), copy.partition_by.len());
    let is_folder = depth > 0 || target.ends_with('/') || std::path::Path::new(&target).extension().is_none();
    match (&given[..], is_folder) {
        ([_, _, ..], _) => return plan_err!("COPY takes only one of APPEND, OVERWRITE and OVERWRITE_OR_IGNORE"),
        ([OldFiles::Keep], false) => {
            return plan_err!("COPY cannot append to one file. Write to a folder, or to a stored table");
        }
        _ => {}
    }
    let (files, written) = (Files::new(ctx.runtime_env()), DataFrame::new(ctx.state(), LogicalPlan::Copy(copy)));
    let old = if is_folder && given != [OldFiles::Keep] {
        earlier_output(&files, &target, depth > 0, &ending).await
    } else {
        vec![]
    };
    let Some(&choice) = given.first().filter(|_| !old.is_empty()) else {
        if !old.is_empty() {
            let (count, name) = (old.len(), crate::io::storage::without_number(&target));
            warn(format!(
                "{name} holds {count} earlier files, and keeps them. Give OVERWRITE to replace them, or APPEND"
            ));
        }
        return Ok(written);
    };
    // The old files go only once the new ones are whole, so a failure loses nothing.
    let counts = written.collect().await?;
    let now = earlier_output(&files, &target, depth > 0, &ending).await;
    let folder = |file: &File| file.name().rsplit_once('/').map(|(folder, _)| folder.to_string());
    let old_names: HashSet<String> = old.iter().map(File::name).collect();
    let rewritten: HashSet<_> = now.iter().filter(|file| !old_names.contains(&file.name())).map(folder).collect();
    for file in old.iter().filter(|file| choice == OldFiles::Delete || rewritten.contains(&folder(file))) {
        file.store.delete(&file.meta.location).await?;
    }
    let count: u64 = counts.iter().flat_map(|batch| batch.column(0).as_primitive::<UInt64Type>().values()).sum();
    super::counted(ctx, count as usize)
}

/// The files in a folder that a `COPY` like this one may have written: of its format, and directly in the folder or, if
/// it `is_partitioned`, in folders such as `day=1`. Anything else there is not ours to delete.
async fn earlier_output(files: &Files, target: &str, is_partitioned: bool, ending: &str) -> Vec<File> {
    let Ok(Found::Files(mut found)) = files.find(target).await else { return Vec::new() };
    let base = crate::io::storage::without_number(target);
    found.retain(|file| {
        let path = file.path_as_found();
        let Some(within) = path.strip_prefix(base.trim_end_matches('/')).and_then(|rest| rest.strip_prefix('/')) else {
            return false;
        };
        let (folders, name) = within.rsplit_once('/').unwrap_or(("", within));
        let is_in_place =
            if is_partitioned { folders.split('/').all(|folder| folder.contains('=')) } else { folders.is_empty() };
        // A file that was reached through a link lies elsewhere.
        let lies_here = file.meta.location.as_ref().ends_with(within) && !std::path::Path::new(&path).is_symlink();
        is_in_place && lies_here && name.split('.').skip(1).any(|part| part == ending)
    });
    found
}
