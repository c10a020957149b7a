//! The Hampel identifier: Pearson, "Outliers in process modeling and identification" (2002).

use crate::stop::checkpoint;

/// Scales a median absolute deviation to the standard deviation of a normal distribution.
const MAD_TO_SIGMA: f64 = 1.4826;

/// Whether each value is more than `threshold` scaled deviations from the median of the `half_window` rows on either
/// side and itself. NaN stands for a missing value: it is left out of the windows and gets no verdict.
///
/// ```
/// let verdicts = wakeline_kernels::tracks::hampel::outliers(&[1.0, 2.0, 50.0, 3.0, f64::NAN], 2, 3.0);
/// assert_eq!(verdicts, [Some(false), Some(false), Some(true), Some(false), None]);
/// ```
pub fn outliers(values: &[f64], half_window: usize, threshold: f64) -> Vec<Option<bool>> {
    let mut window = Vec::new();
    let verdict = |(at, value): (usize, &f64)| {
        checkpoint();
        if value.is_nan() {
            return None;
        }
        let rows = at.saturating_sub(half_window)..=at.saturating_add(half_window).min(values.len() - 1);
        window.clear();
        window.extend(values[rows].iter().filter(|value| !value.is_nan()));
        let centre = median(&mut window);
        window.iter_mut().for_each(|value| *value = (*value - centre).abs());
        Some((value - centre).abs() > threshold * MAD_TO_SIGMA * median(&mut window))
    };
    values.iter().enumerate().map(verdict).collect()
}

/// The median of at least one value, which it reorders.
pub fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 { middle } else { below.iter().copied().fold(f64::NEG_INFINITY, f64::max).midpoint(middle) }
}
