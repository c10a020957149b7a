//! Ways to group a track's fragments into runs.

use std::ops::Range;

use super::Track;

/// Cuts `all` into consecutive runs, asking `end_of` where the run that starts at an index ends.
fn cut(all: Range<usize>, mut end_of: impl FnMut(usize) -> usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = all.start;
    std::iter::from_fn(move || {
        (start < all.end).then(|| {
            let run = start..end_of(start);
            start = run.end;
            run
        })
    })
}

/// The longest runs of indices with an equal key.
///
/// ```
/// let runs: Vec<_> = wakeline_kernels::tracks::runs::runs_by(1..7, |index| index / 3).collect();
/// assert_eq!(runs, [1..3, 3..6, 6..7]);
/// ```
pub fn runs_by<K: PartialEq>(all: Range<usize>, key: impl Fn(usize) -> K) -> impl Iterator<Item = Range<usize>> {
    let end = all.end;
    cut(all, move |start| {
        let first = key(start);
        (start + 1..end).find(|&index| key(index) != first).unwrap_or(end)
    })
}

/// Cuts a run into pieces that each end with the first fragment that makes them `every` microseconds long.
///
/// ```
/// # use wakeline_kernels::tracks::{Track, runs::pieces};
/// let track = Track { t: &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], lon: &[0.0; 10], lat: &[0.0; 10] };
/// assert!(pieces(track, 1..9, 3).eq([1..4, 4..7, 7..9]));
/// ```
pub fn pieces(track: Track<'_>, run: Range<usize>, every: i64) -> impl Iterator<Item = Range<usize>> {
    let end = run.end;
    cut(run, move |start| (start + 1..end).find(|&at| track.micros(start, at) >= every).unwrap_or(end))
}

/// Joins consecutive courses while each arrival is at least as far from the first departure as the one before. Each
/// mission runs from its first departure to its last arrival. The term is ARLAS-proc's.
///
/// ```
/// # use wakeline_kernels::tracks::{Track, runs::missions};
/// let track = Track { t: &[0, 1, 2, 3, 4, 5, 6], lon: &[0.0, 1.0, 3.0, 3.0, 2.0, 0.0, 1.0], lat: &[0.0; 7] };
/// assert!(missions(track, &[0..1, 1..2, 2..3, 3..4, 4..5, 5..6]).eq([0..3, 3..5, 5..6]));
/// ```
pub fn missions(track: Track<'_>, courses: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
    let joined = cut(0..courses.len(), move |first| {
        let away = |course: usize| track.distance(courses[first].start, courses[course].end);
        (first + 1..courses.len()).find(|&course| away(course) < away(course - 1)).unwrap_or(courses.len())
    });
    joined.map(|mission| courses[mission.start].start..courses[mission.end - 1].end)
}
