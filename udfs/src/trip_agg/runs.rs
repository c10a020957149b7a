//! Runs of observations from partial aggregates, kept in the buffers that they came in.

use datafusion::arrow::array::{Array, AsArray, BinaryViewArray, BooleanArray};
use datafusion::arrow::compute::filter;
use datafusion::common::Result;

use super::run::Run;

#[derive(Debug, Default)]
pub(super) struct Runs {
    /// Each array of runs, and the group of each run.
    batches: Vec<(BinaryViewArray, Vec<u32>)>,
    batch_bytes: usize,
}

/// Every run, ordered by group.
pub(super) struct Grouped<'a> {
    runs: Vec<&'a [u8]>,
    /// For each group, the index after its last run.
    ends: Vec<usize>,
}

impl Runs {
    pub fn push(&mut self, runs: &BinaryViewArray, groups: Vec<u32>) {
        if runs.is_empty() {
            return;
        }
        // A slice or a selection would keep, and be charged for, the buffers of many other groups.
        let is_sparse = runs.get_buffer_memory_size() > 3 * (runs.total_buffer_bytes_used() + 16 * runs.len());
        let runs = if is_sparse { runs.gc() } else { runs.clone() };
        self.batch_bytes += runs.get_buffer_memory_size() + groups.capacity() * size_of::<u32>();
        self.batches.push((runs, groups));
    }

    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.batch_bytes + self.batches.capacity() * size_of::<(BinaryViewArray, Vec<u32>)>()
    }

    /// Moves out the first `count` groups, and renumbers the others from 0.
    pub fn split_off_groups(&mut self, count: u32) -> Result<Self> {
        let mut first = Self::default();
        for (runs, groups) in std::mem::take(self).batches {
            let stays: BooleanArray = groups.iter().map(|&group| Some(group >= count)).collect();
            let later = groups.iter().filter_map(|group| group.checked_sub(count)).collect();
            self.push(filter(&runs, &stays)?.as_binary_view(), later);
            first.batches.push((runs, groups));
        }
        Ok(first)
    }

    /// The runs of the first `group_count` groups.
    pub fn grouped(&self, group_count: usize) -> Grouped<'_> {
        let each = || {
            let all = self.batches.iter().flat_map(|(runs, groups)| runs.iter().zip(groups));
            all.filter_map(|(run, &group)| Some((run?, group as usize)))
                .filter(|(run, group)| !run.is_empty() && *group < group_count)
        };
        let mut ends = vec![0; group_count];
        each().for_each(|(_, group)| ends[group] += 1);
        let mut total = 0;
        for end in &mut ends {
            total += std::mem::replace(end, total);
        }
        let mut runs = vec![&[][..]; total];
        for (run, group) in each() {
            runs[ends[group]] = run;
            ends[group] += 1;
        }
        Grouped { runs, ends }
    }
}

impl<'a> Grouped<'a> {
    pub fn rows<const WORDS: usize>(&self) -> usize {
        self.runs.iter().map(|run| Run::<WORDS>::of(run).len()).sum()
    }

    /// Visits the runs of each group in turn.
    pub fn try_for_each(mut self, mut visit: impl FnMut(&mut [&'a [u8]]) -> Result<()>) -> Result<()> {
        let mut start = 0;
        self.ends.iter().try_for_each(|&end| visit(&mut self.runs[std::mem::replace(&mut start, end)..end]))
    }
}
