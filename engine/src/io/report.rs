//! What scans and writers count, and the warnings that the counts become.

use std::sync::Arc;

use datafusion::physical_plan::metrics::{Count, ExecutionPlanMetricsSet, MetricBuilder};
use wakeline_planner::report::{Report, warn};

/// Something that a scan counts because the user must hear of it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Notice {
    SkippedRows,
    OutOfRange,
    RepeatedLocalTime,
    UntimedPoints,
    UntimedReports,
    LateKeys,
    OtherCodePage,
    NoGeometry,
    ShortenedTimes,
    EmptyPartitionValues,
    TrimmedTexts,
}

impl Notice {
    const ALL: [Self; 11] = [
        Self::SkippedRows,
        Self::OutOfRange,
        Self::RepeatedLocalTime,
        Self::UntimedPoints,
        Self::UntimedReports,
        Self::LateKeys,
        Self::OtherCodePage,
        Self::NoGeometry,
        Self::ShortenedTimes,
        Self::EmptyPartitionValues,
        Self::TrimmedTexts,
    ];

    fn metric(self) -> &'static str {
        match self {
            Self::SkippedRows => "skipped_rows",
            Self::OutOfRange => "coordinates_out_of_range",
            Self::RepeatedLocalTime => "repeated_local_times",
            Self::UntimedPoints => "untimed_points",
            Self::UntimedReports => "untimed_reports",
            Self::LateKeys => "rows_with_late_keys",
            Self::OtherCodePage => "values_of_another_code_page",
            Self::NoGeometry => "empty_geometries",
            Self::ShortenedTimes => "shortened_times",
            Self::EmptyPartitionValues => "empty_partition_values",
            Self::TrimmedTexts => "trimmed_texts",
        }
    }

    fn warning(self, count: usize) -> Option<String> {
        let rows = if count == 1 { "row" } else { "rows" };
        let texts = if count == 1 { "text" } else { "texts" };
        (count > 0).then(|| match self {
            Self::SkippedRows => format!("skipped {count} malformed {rows}. To see the first, set on_error => 'fail'"),
            Self::OutOfRange => format!("{count} {rows} had coordinates out of range, so lon and lat are NULL there"),
            Self::RepeatedLocalTime => {
                format!("{count} {rows} had a local time that came twice as the clocks went back; the first was taken")
            }
            Self::UntimedPoints => format!("skipped {count} {rows} of GPX without a time"),
            Self::UntimedReports => {
                format!("{count} {rows} of NMEA had no tag block or $PGHP time, so t is NULL there")
            }
            Self::LateKeys => {
                format!("{count} {rows} had keys that the first rows lack. To read one, give types => 'key text'")
            }
            Self::OtherCodePage => format!(
                "text in {count} places seems to be neither UTF-8 nor Windows-1252. Name its encoding, as in \
                 read_positions(…, encoding => 'windows-1251')"
            ),
            Self::ShortenedTimes => {
                format!("{count} times were cut to the precision of their column, which is a microsecond at best")
            }
            Self::EmptyPartitionValues => {
                format!("{count} empty texts became NULL, since a partition column of Delta Lake cannot hold one")
            }
            Self::TrimmedTexts => {
                format!("dropped the blanks around {count} {texts}. For a CSV, read_csv('path') keeps them")
            }
            Self::NoGeometry => format!("skipped the geometry of {count} {rows}, where it is NULL or empty"),
        })
    }
}

/// The counts of one scan. They show in `EXPLAIN ANALYZE`, and become its statement's warnings.
#[derive(Debug)]
pub(crate) struct Tally {
    pub metrics: ExecutionPlanMetricsSet,
    /// The work done, in the unit of the total given to [`Tally::watch`].
    pub progress: Count,
    notices: [Count; Notice::ALL.len()],
    /// Without a connection nobody collects the counts, so they are logged when the scan is dropped.
    is_logged: bool,
}

impl Tally {
    /// A tally whose progress is the metric `progress_name`.
    pub fn new(progress_name: &'static str) -> Arc<Self> {
        let metrics = ExecutionPlanMetricsSet::new();
        let counter = |name| MetricBuilder::new(&metrics).global_counter(name);
        let (progress, notices) = (counter(progress_name), Notice::ALL.map(|notice| counter(notice.metric())));
        Arc::new(Self { metrics, progress, notices, is_logged: Report::current().is_none() })
    }

    /// A tally for reading that the scan will do again.
    pub fn unheard() -> Self {
        let (metrics, progress, notices) = Default::default();
        Self { metrics, progress, notices, is_logged: false }
    }

    /// Shows the counts to the statement's report, and the progress too if there is a `total` to reach.
    pub fn watch(&self, total: Option<u64>) {
        if let Some(report) = Report::current() {
            report.watch(&self.metrics, total.map(|total| (self.progress.clone(), total)));
        }
    }

    pub fn add(&self, notice: Notice, count: usize) {
        self.notices[notice as usize].add(count);
    }

    /// Adds what scans in other processes have counted.
    #[cfg(feature = "cluster")]
    pub fn add_notices(&self, counts: &datafusion::physical_plan::metrics::MetricsSet) {
        for notice in Notice::ALL {
            self.add(notice, counts.sum_by_name(notice.metric()).map_or(0, |count| count.as_usize()));
        }
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        for notice in Notice::ALL.into_iter().filter(|_| self.is_logged) {
            if let Some(warning) = notice.warning(self.notices[notice as usize].value()) {
                log::warn!(target: "wakeline::scan", "{warning}");
            }
        }
    }
}

/// Warns of each kind of thing that the nodes of the current statement have counted.
pub(crate) fn warn_of_counts(report: &Report) {
    Notice::ALL.into_iter().filter_map(|notice| notice.warning(report.total(notice.metric()))).for_each(warn);
}
