//! Viterbi's algorithm, as in Rabiner, "A tutorial on hidden Markov models and selected applications in speech
//! recognition" (1989).

use super::Model;
use crate::stop::checkpoint;

/// Finds most likely paths, and keeps its buffers from one to the next.
///
/// ```
/// # use wakeline_kernels::tracks::hmm::{Decoder, Model};
/// // 3 knots is about 100 times as likely under way, but two changes of state cost a factor of about 10,000.
/// assert_eq!(Decoder::new(&Model::still_move()).decode(&[0.0, 0.0, 3.0, 0.0, 0.0]), [0; 5]);
/// ```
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
