//! The JSON format of a model, as ARLAS-proc writes it.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Model;
use crate::{Error, Result, refuse};

/// A state's index fits a byte.
const MOST_STATES: usize = 256;
/// Lets through probabilities that were rounded by hand.
const SUM_TOLERANCE: f64 = 0.02;

type ByState<T> = BTreeMap<String, T>;

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct File {
    states: Vec<String>,
    bin_edges: Vec<f64>,
    emission_probability: ByState<Vec<f64>>,
    transition_probability: ByState<ByState<f64>>,
    init_probability: ByState<f64>,
}

impl Model {
    /// Reads and checks a model.
    pub fn from_json(json: &str) -> Result<Self> {
        let file: File = serde_json::from_str(json).map_err(|error| {
            Error(format!(
                "{error}. A model is a JSON object with states, bin_edges, emission_probability, \
                 transition_probability and init_probability"
            ))
        })?;
        let (states, edges) = (file.states, file.bin_edges);
        if !(1..=MOST_STATES).contains(&states.len()) {
            refuse!("states must name from 1 to {MOST_STATES} states, not {}", states.len());
        }
        if let Some(at) = (1..states.len()).find(|&at| states[..at].contains(&states[at])) {
            refuse!("states names {} twice", states[at]);
        }
        if let Some(pair) = edges.windows(2).find(|pair| pair[0] >= pair[1]) {
            refuse!("bin_edges must increase, but {} comes before {}", pair[0], pair[1]);
        }
        let initial = in_order("init_probability", file.init_probability, &states)?;
        check_distribution("init_probability", &initial)?;
        let mut transitions = Vec::new();
        for (state, row) in states.iter().zip(in_order("transition_probability", file.transition_probability, &states)?)
        {
            let place = format!("transition_probability.{state}");
            let row = in_order(&place, row, &states)?;
            check_distribution(&place, &row)?;
            transitions.push(row);
        }
        let emissions = in_order("emission_probability", file.emission_probability, &states)?;
        for (state, row) in states.iter().zip(&emissions) {
            let (place, bins) = (format!("emission_probability.{state}"), edges.len() + 1);
            if row.len() != bins {
                refuse!("{place} has {} values, but needs {bins}: one more than bin_edges", row.len());
            }
            check_distribution(&place, row)?;
        }
        Ok(Self::new(states, edges, &initial, &transitions, &emissions))
    }
}

/// The entry of each state, in the order of `states`.
fn in_order<T>(place: &str, mut entries: ByState<T>, states: &[String]) -> Result<Vec<T>> {
    let take =
        |state| entries.remove(state).ok_or_else(|| Error(format!("{place} has no entry for the state {state}")));
    let ordered = states.iter().map(take).collect::<Result<_>>()?;
    if let Some(unknown) = entries.keys().next() {
        refuse!("{place} has an entry for {unknown}, which is not in states");
    }
    Ok(ordered)
}

fn check_distribution(place: &str, probabilities: &[f64]) -> Result<()> {
    if let Some(wrong) = probabilities.iter().find(|probability| !(0.0..=1.0).contains(*probability)) {
        refuse!("{place} holds {wrong}, but a probability is from 0 to 1");
    }
    let sum: f64 = probabilities.iter().sum();
    if (sum - 1.0).abs() > SUM_TOLERANCE {
        refuse!("{place} adds up to {sum}, but must add up to 1");
    }
    Ok(())
}
