//! `wakeline table info`: what a table holds, from its log.

use std::collections::HashSet;
use std::fmt::Write;

use chrono::SecondsFormat;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, ScalarValue};
use datafusion::prelude::SessionContext;
use wakeline_udfs::types::Type;

use super::history::noted_time;
use super::layout::box_columns;
use super::log::{BATCH_NOTE, Snapshot, commit_notes};
use super::scan::{RESTORE, look_up};
use crate::io::Folder;

const VERSIONS_SHOWN: usize = 10;

/// The versions, rows, extent and files of the table at `path`, as lines of text. It fails if a file is missing.
pub async fn info(ctx: &SessionContext, path: &str) -> Result<String> {
    let folder = Folder::at(&ctx.runtime_env(), path)?;
    let table = Snapshot::required(&folder, None).await?;
    look_up(&folder, &table.files, RESTORE).await?;
    let rows = match table.whole().statistics().rows() {
        Some(rows) => rows,
        None => ctx.read_table(super::open(folder.clone()).await?)?.count().await? as u64,
    };
    let bytes: i64 = table.files.iter().map(|file| file.entry.size).sum();
    let folders: HashSet<_> = table.files.iter().filter_map(|file| Some(file.entry.path.rsplit_once('/')?.0)).collect();
    let visible = table.layout.visible();
    let columns =
        visible.fields().iter().map(|field| format!("{} {}", field.name(), Type::describe(field.data_type())));

    let mut text = String::new();
    writeln!(text, "table     {}", folder.name())?;
    writeln!(text, "version   {}", table.version())?;
    writeln!(text, "rows      {rows}")?;
    writeln!(text, "files     {}", table.files.len())?;
    writeln!(text, "bytes     {bytes}")?;
    writeln!(text, "folders   {}", folders.len())?;
    writeln!(text, "columns   {}", columns.collect::<Vec<_>>().join(", "))?;
    for (label, range) in ["lon", "lat", "time"].into_iter().zip(extent(&table)) {
        if let Some([least, greatest]) = range {
            let [least, greatest] =
                [least, greatest].map(|bound| Result::<_>::Ok(array_value_to_string(&bound.to_array()?, 0)?));
            writeln!(text, "{label:9} {} to {}", least?, greatest?)?;
        }
    }
    writeln!(text, "\nlatest versions")?;
    for version in (0..=table.version()).rev().take(VERSIONS_SHOWN) {
        let notes = commit_notes(&folder, version).await?;
        let Some(time) = noted_time(&notes) else { continue };
        // Given to `read_table`, a time cut to the second would stand for the version before.
        let time = time.to_rfc3339_opts(SecondsFormat::Millis, true);
        let operation = notes["operationParameters"]["mode"].as_str().or(notes["operation"].as_str());
        let batch = notes[BATCH_NOTE].as_str().map(|name| format!(", batch {name:?}")).unwrap_or_default();
        writeln!(text, "{version:<9} {time}  {}{batch}", operation.unwrap_or_default().to_lowercase())?;
    }
    Ok(text)
}

/// The range of longitudes, latitudes and times, where the table has them.
fn extent(table: &Snapshot) -> [Option<[ScalarValue; 2]>; 3] {
    let (layout, statistics) = (&table.layout, table.whole().statistics());
    let [lon, lat] = layout.position().map_or([None; 2], |axes| axes.map(Some));
    let (plain, edges) = ([lon, lat, layout.time()], layout.trips().next().map(|trip| box_columns(trip.name())));
    [0, 1, 2].map(|axis| {
        let of_trips = edges.as_ref().and_then(|edges| {
            let ([least, _], [_, greatest]) = (statistics.range(&edges[axis])?, statistics.range(&edges[axis + 3])?);
            Some([least, greatest])
        });
        of_trips.or_else(|| statistics.range(plain[axis]?.name()))
    })
}
