//! Joins one partition.
//!
//! If the indexed side fits in memory, the other streams past it once. If not, both go to disk, in parts by tile. A
//! part that is still too large, such as one crowded port, is indexed a block at a time.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, UInt32Array};
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::execution::{SendableRecordBatchStream, TaskContext, TryEmitter};
use datafusion::physical_plan::SpillManager;
use datafusion::physical_plan::metrics::{BaselineMetrics, Count, RecordOutput, SpillMetrics};
use futures::TryStreamExt;

use super::index::Index;
use super::matcher::{Matcher, rows_of, weigh};
use super::plan::JoinPlan;
use super::spill::{Block, Spilled};
use crate::operators::join::gather::{OutputColumns, Picked};
use crate::operators::join::sides::{Side, gives_pairs};
use crate::operators::runner::Pace;

/// The spill files of one side over all partitions, which are all open at once.
const SPILL_FILES: usize = 128;

pub(super) struct Metrics {
    pub baseline: BaselineMetrics,
    pub spill: SpillMetrics,
    pub candidates: Count,
    pub matches: Count,
}

pub(super) struct Worker {
    pub plan: Arc<JoinPlan>,
    pub columns: OutputColumns,
    pub task: Arc<TaskContext>,
    pub metrics: Metrics,
    pub output: TryEmitter<RecordBatch, DataFusionError>,
}

impl Worker {
    /// Joins two streams, of any length.
    pub async fn join(
        &mut self,
        mut indexed: SendableRecordBatchStream,
        searching: SendableRecordBatchStream,
    ) -> Result<()> {
        let block = Block::load(&self.plan, &mut indexed, &self.task).await?;
        if block.is_last {
            let (index, _reservation) = self.index(block)?;
            return self.stream_past(&index, searching, &mut Vec::new(), true).await;
        }
        // Wide shapes, and indexed rows that the join keeps, must not be copied to several parts.
        let side = self.plan.recipe.indexed;
        let can_split = self.plan.near.is_some() && side.lone_rows(self.plan.recipe.join_type).is_none();
        let parts =
            if can_split { (SPILL_FILES / self.task.session_config().target_partitions()).clamp(4, 64) } else { 1 };
        let indexed = self.spill(side, block.followed_by(indexed), parts).await?;
        let searching = self.spill(side.other(), searching, parts).await?;
        for (indexed, searching) in indexed.into_iter().zip(searching) {
            let (mut indexed, mut matched, mut is_last) = (indexed.read()?, Vec::new(), false);
            while !is_last {
                let block = Block::load(&self.plan, &mut indexed, &self.task).await?;
                is_last = block.is_last;
                let (index, _reservation) = self.index(block)?;
                self.stream_past(&index, searching.read()?, &mut matched, is_last).await?;
            }
        }
        Ok(())
    }

    pub fn index(&self, block: Block) -> Result<(Index, MemoryReservation)> {
        let _timer = self.metrics.baseline.elapsed_compute().timer();
        block.index(&self.plan)
    }

    pub async fn spill(&self, side: Side, input: SendableRecordBatchStream, parts: usize) -> Result<Vec<Spilled>> {
        let manager = SpillManager::new(self.task.runtime_env(), self.metrics.spill.clone(), input.schema());
        Spilled::scatter(&self.plan, side, input, parts, manager).await
    }

    /// Searches the index for every row of a stream. `matched` remembers, batch by batch, the rows that matched in
    /// earlier blocks, until the last block settles them.
    pub async fn stream_past(
        &mut self,
        index: &Index,
        mut searching: SendableRecordBatchStream,
        matched: &mut Vec<Vec<bool>>,
        is_last_block: bool,
    ) -> Result<()> {
        let (plan, clock) = (Arc::clone(&self.plan), self.metrics.baseline.elapsed_compute().clone());
        let (join_type, side) = (plan.recipe.join_type, plan.searching());
        let batch_size = self.task.session_config().batch_size();
        let flags = |side: Side, rows: usize| side.lone_rows(join_type).map(|_| vec![false; rows]);
        let paired_columns: Vec<_> =
            self.columns.sources.iter().flatten().filter(|_| gives_pairs(join_type)).copied().collect();
        let index_weights = weigh(&plan, side.other(), &index.rows, &paired_columns);
        let mut index_matched = flags(side.other(), index.rows.num_rows());
        let (mut earlier, mut pace) = (std::mem::take(matched).into_iter(), Pace::start());

        while let Some(batch) = searching.try_next().await? {
            let mut timer = clock.timer();
            let mut batch_matched = earlier.next().or_else(|| flags(side, batch.num_rows()));
            let mut both = [batch_matched.as_deref_mut(), index_matched.as_deref_mut()];
            both.rotate_left(side as usize);
            let weights = (&index_weights[..], weigh(&plan, side, &batch, &paired_columns));
            let mut matcher = Matcher::new(&plan, index, &batch, weights, batch_size)?;
            while let Some(pairs) = matcher.next(&mut both, &self.metrics.candidates)? {
                self.metrics.matches.add(pairs.len());
                if gives_pairs(join_type) && !pairs.is_empty() {
                    let [left, right] = rows_of(pairs.iter());
                    let sides = [Picked::Rows(matcher.batches[0], &left), Picked::Rows(matcher.batches[1], &right)];
                    let output = self.columns.gather(sides, pairs.len(), &[])?.record_output(&self.metrics.baseline);
                    timer.stop();
                    self.output.emit(output).await;
                    timer.restart();
                }
                // A crowd can keep one batch busy for long, and the query must still notice being cancelled.
                pace.give_way().await;
            }
            timer.done();
            match batch_matched {
                Some(flags) if is_last_block => self.emit_lone_rows(side, &batch, &flags).await?,
                flags => matched.extend(flags),
            }
        }
        if let Some(flags) = index_matched {
            self.emit_lone_rows(side.other(), &index.rows, &flags).await?;
        }
        Ok(())
    }

    async fn emit_lone_rows(&mut self, side: Side, batch: &RecordBatch, matched: &[bool]) -> Result<()> {
        let is_given = |row: &u32| side.gives_alone(self.plan.recipe.join_type, matched[*row as usize]);
        let given: Vec<u32> = (0..batch.num_rows() as u32).filter(is_given).collect();
        for rows in given.chunks(self.task.session_config().batch_size()) {
            let marks: Vec<bool> = rows.iter().map(|row| matched[*row as usize]).collect();
            let rows = UInt32Array::from(rows.to_vec());
            let sides = Side::BOTH.map(|one| if one == side { Picked::Rows(batch, &rows) } else { Picked::Nothing });
            let output = self.columns.gather(sides, rows.len(), &marks)?;
            self.output.emit(output.record_output(&self.metrics.baseline)).await;
        }
        Ok(())
    }
}
