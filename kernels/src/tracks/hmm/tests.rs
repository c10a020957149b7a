use rand::{Rng, SeedableRng, rngs::StdRng};

use super::*;

const TWO_BINS: &str = r#"{"states": ["A", "B"], "bin_edges": [1.0],
    "emission_probability": {"A": [1.0, 0.0], "B": [0.0, 1.0]},
    "transition_probability": {"A": {"A": 0.5, "B": 0.5}, "B": {"A": 0.5, "B": 0.5}},
    "init_probability": {"A": 0.5, "B": 0.5}}"#;

fn path(model: &Model, values: &[f64]) -> Vec<u8> {
    Decoder::new(model).decode(values).to_vec()
}

#[test]
fn a_value_on_an_edge_falls_in_the_lower_bin() {
    assert_eq!(path(&Model::from_json(TWO_BINS).unwrap(), &[1.0, 1.0f64.next_up(), -5.0]), [0, 1, 0]);
}

#[test]
fn ties_go_to_the_earlier_state() {
    let even = TWO_BINS.replace("[1.0, 0.0]", "[0.5, 0.5]").replace("[0.0, 1.0]", "[0.5, 0.5]");
    assert_eq!(path(&Model::from_json(&even).unwrap(), &[0.0, 2.0, 2.0]), [0, 0, 0]);
}

#[test]
fn an_impossible_value_does_not_spoil_the_rest() {
    let holed = TWO_BINS.replace("[1.0]", "[1.0, 9.0]").replace("0.0],", "0.0, 0.0],").replace("1.0]}", "1.0, 0.0]}");
    assert_eq!(path(&Model::from_json(&holed).unwrap(), &[0.0, 50.0, 2.0, 0.0]), [0, 0, 1, 0]);
}

#[test]
fn the_path_is_the_best_of_all_paths() {
    let mut random = StdRng::seed_from_u64(1);
    for states in [2, 3].repeat(25) {
        let mut rows = |count, width| -> Vec<Vec<f64>> {
            (0..count).map(|_| (0..width).map(|_| random.random_range(0.01..1.0)).collect()).collect()
        };
        let (initial, transitions, emissions) = (rows(1, states).remove(0), rows(states, states), rows(states, 3));
        let model = Model::new(vec![String::new(); states], vec![0.5, 1.5], &initial, &transitions, &emissions);
        let bins: Vec<usize> = (0..6).map(|_| random.random_range(0..3)).collect();
        let chance = |path: &[usize]| {
            let steps: f64 = path.windows(2).map(|step| transitions[step[0]][step[1]]).product();
            initial[path[0]]
                * steps
                * path.iter().zip(&bins).map(|(&state, &bin)| emissions[state][bin]).product::<f64>()
        };
        let numbered = |number: usize| (0..6).map(|digit| number / states.pow(digit) % states).collect::<Vec<_>>();
        let best = (0..states.pow(6)).map(|number| chance(&numbered(number))).fold(0.0, f64::max);
        let found = path(&model, &bins.iter().map(|&bin| bin as f64).collect::<Vec<_>>());
        assert!(chance(&found.into_iter().map(usize::from).collect::<Vec<_>>()) >= best * (1.0 - 1e-12));
    }
}

#[test]
fn a_malformed_model_is_refused_by_place() {
    for (right, wrong, message) in [
        ("\"states\"", "\"stats\"", "missing field `states`"),
        ("[\"A\", \"B\"]", "[\"A\", \"A\"]", "names A twice"),
        ("[\"A\", \"B\"]", "[\"A\"]", "entry for B, which is not in states"),
        ("[1.0],", "[1.0, 1.0],", "bin_edges must increase"),
        ("[1.0, 0.0]", "[1.0]", "emission_probability.A has 1 values, but needs 2"),
        ("[1.0, 0.0]", "[1.5, -0.5]", "holds 1.5"),
        ("[1.0, 0.0]", "[0.5, 0.0]", "adds up to 0.5"),
        ("\"B\": {\"A\": 0.5, ", "\"B\": {", "transition_probability.B has no entry for the state A"),
    ] {
        let error = Model::from_json(&TWO_BINS.replace(right, wrong)).unwrap_err();
        assert!(error.0.contains(message), "{error}");
    }
}

#[test]
fn the_built_in_model_turns_at_one_knot_and_follows_a_clear_change() {
    let model = Model::still_move();
    assert_eq!(path(&model, &[1.0; 50]), [0; 50]);
    assert_eq!(path(&model, &[1.1; 50]), [1; 50]);
    assert_eq!(path(&model, &[0.0, 0.0, 6.0, 0.0, 0.0]), [0, 0, 1, 0, 0]);
    assert_eq!(path(&model, &[9.0, 0.0, 9.0, 0.0, 0.0, 9.0]), [1, 1, 1, 0, 0, 1]);
}
