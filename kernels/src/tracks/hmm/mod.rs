//! Hidden Markov models over binned numbers.

mod file;
mod still_move;
#[cfg(test)]
mod tests;
mod viterbi;

use serde::{Deserialize, Serialize};

pub use viterbi::Decoder;

/// Stands for the logarithm of zero. Being finite, it leaves a least unlikely path through values that the model
/// calls impossible.
const IMPOSSIBLE: f64 = -1e5;

/// A model whose probabilities have been checked, and are held as logarithms.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Model {
    states: Vec<String>,
    bin_edges: Vec<f64>,
    initial: Vec<f64>,
    /// For each state arrived at, from each state.
    arrivals: Vec<f64>,
    /// For each bin, in each state.
    emissions: Vec<f64>,
}

impl Model {
    /// From probabilities. `transitions` and `emissions` have a row for each state.
    fn new(
        states: Vec<String>,
        bin_edges: Vec<f64>,
        initial: &[f64],
        transitions: &[Vec<f64>],
        emissions: &[Vec<f64>],
    ) -> Self {
        let log = |probability: f64| probability.ln().max(IMPOSSIBLE);
        let by_column = |rows: &[Vec<f64>]| {
            (0..rows[0].len()).flat_map(|column| rows.iter().map(move |row| log(row[column]))).collect()
        };
        let initial = initial.iter().copied().map(log).collect();
        Self { states, bin_edges, initial, arrivals: by_column(transitions), emissions: by_column(emissions) }
    }

    /// The names of the states.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// The score of a value in each state. Its bin is the number of edges strictly below it.
    #[inline]
    fn emission(&self, value: f64) -> &[f64] {
        let bin = self.bin_edges.partition_point(|edge| *edge < value);
        &self.emissions[bin * self.states.len()..][..self.states.len()]
    }
}
