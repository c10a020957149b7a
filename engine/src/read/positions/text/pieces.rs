//! Sharing text files out among partitions.

use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::FileGroup;

use crate::io::Document;

/// Up to `partitions` runs of about equal size, in file order. Plain files may be cut, into no less than `least_bytes`.
pub(super) fn share_out(
    documents: &[Document],
    partitions: usize,
    least_bytes: u64,
    can_split: bool,
) -> Vec<FileGroup> {
    let total: u64 = documents.iter().map(Document::stored_bytes).sum();
    let share = total.div_ceil(partitions.max(1) as u64).max(least_bytes).max(1);
    let mut groups = vec![Vec::new(); partitions.max(1)];
    let last_group = groups.len() - 1;
    let mut before = 0;
    for document in documents {
        let size = document.stored_bytes();

        let whole = PartitionedFile::new_from_meta(document.file.meta.clone()).with_extension(document.packing.clone());
        let group_at = |offset: u64| (((before + offset) / share) as usize).min(last_group);
        if can_split
            && document.packing.is_plain
            && size >= least_bytes
            && group_at(0) != group_at(size.saturating_sub(1))
        {
            let mut start = 0;
            while start < size {
                let end = (start + share - (before + start) % share).min(size);
                groups[group_at(start)].push(whole.clone().with_range(start as i64, end as i64));
                start = end;
            }
        } else {
            groups[group_at(size / 2)].push(whole);
        }
        before += size;
    }
    groups.into_iter().filter(|group| !group.is_empty()).map(FileGroup::new).collect()
}
