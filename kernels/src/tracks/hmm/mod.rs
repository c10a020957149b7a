//! Hidden Markov models over binned numbers, decoded by Viterbi's algorithm.
//!
//! See Rabiner, "A tutorial on hidden Markov models and selected applications in speech recognition" (1989).

mod file;
mod still_move;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::stop::checkpoint;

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

/// Finds most likely paths, and keeps its buffers from one to the next.
pub struct Decoder<'a> {
    model: &'a Model,
    scores: [Vec<f64>; 2],
    came_from: Vec<u8>,
    path: Vec<u8>,
}

impl<'a> Decoder<'a> {
    /// A decoder for one model.
    pub fn new(model: &'a Model) -> Self {
        Self { model, scores: [model.initial.clone(), model.initial.clone()], came_from: vec![], path: vec![] }
    }

    /// The most likely state of each value, as an index into [`Model::states`]. Ties go to the earlier state.
    pub fn decode(&mut self, values: &[f64]) -> &[u8] {
        // A constant count lets the compiler unroll the usual model, which halves the time.
        match self.model.states.len() {
            2 => self.viterbi(values, 2),
            states => self.viterbi(values, states),
        }
        &self.path
    }

    #[inline(always)]
    fn viterbi(&mut self, values: &[f64], states: usize) {
        self.path.resize(values.len(), 0);
        let Some(&first) = values.first() else { return };
        let model = self.model;
        let [scores, next] = &mut self.scores;
        let (mut scores, mut next) = (&mut scores[..states], &mut next[..states]);
        for ((score, initial), emission) in scores.iter_mut().zip(&model.initial).zip(model.emission(first)) {
            *score = initial + emission;
        }
        self.came_from.resize(values.len() * states, 0);
        for (&value, came_from) in values.iter().zip(self.came_from.chunks_exact_mut(states)).skip(1) {
            checkpoint();
            let emission = model.emission(value);
            for to in 0..states {
                let arrivals = &model.arrivals[to * states..][..states];
                let (from, score) = first_greatest((0..states).map(|from| scores[from] + arrivals[from]));
                (came_from[to], next[to]) = (from, score + emission[to]);
            }
            std::mem::swap(&mut scores, &mut next);
        }
        let (mut state, _) = first_greatest(scores.iter().copied());
        for (step, came_from) in self.path.iter_mut().zip(self.came_from.chunks_exact(states)).rev() {
            *step = state;
            state = came_from[usize::from(state)];
        }
    }
}

#[inline(always)]
fn first_greatest(scores: impl Iterator<Item = f64>) -> (u8, f64) {
    let keep_greater = |best: (u8, f64), (at, score)| if score > best.1 { (at as u8, score) } else { best };
    scores.enumerate().fold((0, f64::NEG_INFINITY), keep_greater)
}
