//! The text scan on its way to an executor.

use datafusion::common::Result;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::FileGroup;
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::TaskContext;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::physical_plan::ExecutionPlan;
use object_store::path::Path;
use serde::{Deserialize, Serialize};
use wakeline_planner::codec::{PlanCodec, from_bytes, to_bytes};
use wakeline_planner::exec::Plan;

use super::source::{TextSource, packing};
use super::spec::TextSpec;
use crate::io::Packing;

#[derive(Debug)]
pub(in crate::read::positions) struct TextScanCodec;

#[derive(Serialize, Deserialize)]
struct Scan {
    store_url: String,
    spec: TextSpec,
    outputs: Vec<usize>,
    limit: Option<usize>,
    estimated_rows: Option<usize>,
    groups: Vec<Vec<Piece>>,
}

#[derive(Serialize, Deserialize)]
struct Piece {
    location: String,
    size: u64,
    e_tag: Option<String>,
    range: Option<(i64, i64)>,
    packing: Packing,
}

impl Piece {
    fn of(file: &PartitionedFile) -> Result<Self> {
        Ok(Self {
            location: file.path().to_string(),
            size: file.object_meta.size,
            e_tag: file.object_meta.e_tag.clone(),
            range: file.range.as_ref().map(|range| (range.start, range.end)),
            packing: packing(file)?.clone(),
        })
    }

    fn into_file(self) -> Result<PartitionedFile> {
        let mut file = PartitionedFile::new("", self.size).with_extension(self.packing);
        file.object_meta.location = Path::parse(self.location).map_err(object_store::Error::from)?;
        file.object_meta.e_tag = self.e_tag;
        Ok(match self.range {
            Some((start, end)) => file.with_range(start, end),
            None => file,
        })
    }
}

impl PlanCodec for TextScanCodec {
    fn tag(&self) -> &'static str {
        "text_scan"
    }

    fn encode_exec(&self, exec: &dyn ExecutionPlan) -> Result<Option<Vec<u8>>> {
        let scan =
            exec.downcast_ref::<DataSourceExec>().and_then(DataSourceExec::downcast_to_file_source::<TextSource>);
        let Some((config, source)) = scan else { return Ok(None) };
        let groups = config.file_groups.iter().map(|group| group.iter().map(Piece::of).collect());
        let scan = Scan {
            store_url: config.object_store_url.to_string(),
            spec: TextSpec::clone(&source.spec),
            outputs: source.outputs.clone(),
            limit: config.limit,
            estimated_rows: config.statistics().num_rows.get_value().copied(),
            groups: groups.collect::<Result<_>>()?,
        };
        to_bytes(&scan).map(Some)
    }

    fn decode_exec(&self, bytes: &[u8], _: &[Plan], _: &TaskContext) -> Result<Plan> {
        let scan: Scan = from_bytes(bytes)?;
        let groups = scan
            .groups
            .into_iter()
            .map(|group| group.into_iter().map(Piece::into_file).collect::<Result<_>>().map(FileGroup::new));
        let source = TextSource::new(scan.spec, scan.outputs, ObjectStoreUrl::parse(scan.store_url)?);
        Ok(source.into_scan(groups.collect::<Result<_>>()?, scan.limit, scan.estimated_rows))
    }
}
