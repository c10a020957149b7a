//! DataFusion takes the rows that leave a window back out of its variance, and their rounding errors stay.
//!
//! ```sql
//! SELECT stddev(x) OVER (ORDER BY i ROWS 1 PRECEDING) FROM (VALUES (1, 10.1), (2, 0.2), (3, 17.3), (4, 0.0), (5, 0.0)) t(i, x)
//! ```
//!
//! The last variance is a hair below zero, so a ship that has stopped has a deviation of NaN. As for sums, we only ever
//! combine the rows that are in the window.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::Float64Type;
use datafusion::common::{Result, ScalarValue, not_impl_err};
use datafusion::logical_expr::Accumulator;

/// The accumulator of the variance or standard deviation of this name.
pub(super) fn accumulator(name: &str) -> Box<dyn Accumulator> {
    Box::new(Queue { is_sample: !name.ends_with("_pop"), is_root: name.contains("stddev"), ..Queue::default() })
}

/// The count and the mean of some values, and the sum of their squared distances from that mean.
#[derive(Debug, Default, Clone, Copy)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    fn of(value: f64) -> Self {
        Self { count: 1.0, mean: value, squares: 0.0 }
    }

    /// The moments of both sets together, by the pairwise formula of Chan, Golub and LeVeque.
    fn and(self, other: Self) -> Self {
        if self.count == 0.0 || other.count == 0.0 {
            return if self.count == 0.0 { other } else { self };
        }
        let (count, distance) = (self.count + other.count, other.mean - self.mean);
        let squares = self.squares + other.squares + distance * distance * self.count * other.count / count;
        Self { count, mean: self.mean + distance * other.count / count, squares }
    }
}

/// A queue made of two stacks, so that each value is combined twice at most.
#[derive(Debug, Default)]
struct Queue {
    is_sample: bool,
    is_root: bool,
    /// For each of the older values, from the newest to the oldest, its moments with the newer ones among them.
    older: Vec<Moments>,
    newer: Vec<f64>,
    of_newer: Moments,
}

impl Accumulator for Queue {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for value in values[0].as_primitive::<Float64Type>().iter().flatten() {
            self.newer.push(value);
            self.of_newer = self.of_newer.and(Moments::of(value));
        }
        Ok(())
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for _ in 0..values[0].len() - values[0].null_count() {
            if self.older.is_empty() {
                for value in self.newer.drain(..).rev() {
                    self.older.push(self.older.last().copied().unwrap_or_default().and(Moments::of(value)));
                }
                self.of_newer = Moments::default();
            }
            self.older.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let all = self.older.last().copied().unwrap_or_default().and(self.of_newer);
        let divisor = all.count - f64::from(self.is_sample);
        let variance = (divisor > 0.0).then(|| all.squares / divisor);
        Ok(ScalarValue::Float64(if self.is_root { variance.map(f64::sqrt) } else { variance }))
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.older.capacity() * size_of::<Moments>() + self.newer.capacity() * size_of::<f64>()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        not_impl_err!("a sliding variance is for windows only")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        not_impl_err!("a sliding variance is for windows only")
    }
}
