//! The built-in model of a ship's speed. `docs/tracks.md` gives the reasoning behind its figures.

use super::Model;

/// Knots. The bins are narrow where the two states overlap.
const BIN_EDGES: [f64; 11] = [0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0];
/// The chance that a fragment is not in the state of the one before.
const SWITCH: f64 = 0.01;

/// The chance that a still ship reports more than this speed: receiver noise at a berth, or a swing at anchor.
fn still_exceeds(knots: f64) -> f64 {
    0.9 * (-knots / 0.15).exp() + 0.1 * (-knots / 0.4).exp()
}

/// The same for a ship under way: a gamma distribution of shape 2 and mean 10 knots.
fn moving_exceeds(knots: f64) -> f64 {
    (1.0 + knots / 5.0) * (-knots / 5.0).exp()
}

impl Model {
    /// The model of `STILL` and `MOVE` over speeds in knots that applies when the user gives none.
    pub fn still_move() -> Self {
        let binned = |exceeds: fn(f64) -> f64| {
            let tails: Vec<f64> = [1.0].into_iter().chain(BIN_EDGES.map(exceeds)).chain([0.0]).collect();
            tails.windows(2).map(|pair| pair[0] - pair[1]).collect()
        };
        Self::new(
            vec!["STILL".into(), "MOVE".into()],
            BIN_EDGES.to_vec(),
            &[0.5, 0.5],
            &[vec![1.0 - SWITCH, SWITCH], vec![SWITCH, 1.0 - SWITCH]],
            &[binned(still_exceeds), binned(moving_exceeds)],
        )
    }
}
