//! The window functions.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, BooleanArray, Int64Array, StringArray};
use datafusion::arrow::compute::partition;
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::ScalarValue;
use wakeline_kernels::tracks::hampel;
use wakeline_kernels::tracks::hmm::{Decoder, Model};
use wakeline_kernels::{Error, Result, refuse};

use super::window::{Kernel, Series};

pub(super) const FUNCTIONS: [Series; 3] = [
    Series {
        name: "hampel_outlier",
        syntax: "hampel_outlier(x double, half_window bigint, threshold double) OVER (…)",
        description: "Whether x is more than threshold × 1.4826 × MAD from the median of the rows around it.",
        example: "SELECT hampel_outlier(x, 2, 3) OVER (ORDER BY n) FROM (VALUES (1, 4), (2, 90), (3, 5)) AS v(n, x)",
        parameters: &[Some(DataType::Float64), Some(DataType::Int64), Some(DataType::Float64)],
        returns: DataType::Boolean,
        prepare: hampel_outlier,
    },
    Series {
        name: "hmm_state",
        syntax: "hmm_state(x double, model_json text) OVER (…)",
        description: "The state of each row on the most likely path of a hidden Markov model over x.",
        example: r#"SELECT hmm_state(x, '{"states": ["low", "high"], "bin_edges": [5], "init_probability": {"low": 0.5, "high": 0.5},
  "emission_probability": {"low": [0.9, 0.1], "high": [0.1, 0.9]},
  "transition_probability": {"low": {"low": 0.8, "high": 0.2}, "high": {"low": 0.2, "high": 0.8}}}')
  OVER (ORDER BY n) FROM (VALUES (1, 0), (2, 9), (3, 8)) AS v(n, x)"#,
        parameters: &[Some(DataType::Float64), Some(DataType::Utf8View)],
        returns: DataType::Utf8,
        prepare: hmm_state,
    },
    Series {
        name: "state_id",
        syntax: "state_id(state any) OVER (…)",
        description: "Numbers the runs of equal values, from 1.",
        example: "SELECT state_id(s) OVER (ORDER BY n) FROM (VALUES (1, 'STILL'), (2, 'MOVE'), (3, 'MOVE')) AS v(n, s)",
        parameters: &[None],
        returns: DataType::Int64,
        prepare: |_| Ok(Arc::new(state_id)),
    },
];

/// With NaN for NULL.
fn numbers(values: &ArrayRef) -> Vec<f64> {
    values.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}

fn hampel_outlier(constants: &[ScalarValue]) -> Result<Kernel> {
    let [ScalarValue::Int64(Some(half_window)), ScalarValue::Float64(Some(threshold))] = *constants else {
        refuse!("half_window and threshold must not be NULL");
    };
    if half_window < 1 {
        refuse!("half_window must be at least 1 row, not {half_window}");
    }
    if !(0.0..f64::INFINITY).contains(&threshold) {
        refuse!("threshold must be 0 or more, not {threshold}");
    }
    Ok(Arc::new(move |values| {
        Ok(Arc::new(BooleanArray::from(hampel::outliers(&numbers(values), half_window as usize, threshold))))
    }))
}

fn hmm_state(constants: &[ScalarValue]) -> Result<Kernel> {
    let Some(json) = constants.first().and_then(|json| json.try_as_str()?) else {
        refuse!("the model must not be NULL")
    };
    let model = Model::from_json(json).map_err(|error| Error(format!("the model is malformed: {error}")))?;
    Ok(Arc::new(move |values| {
        let values = numbers(values);
        let known: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
        let mut decoder = Decoder::new(&model);
        let mut states = decoder.decode(&known).iter().map(|&state| &model.states()[usize::from(state)]);
        Ok(Arc::new(
            values.iter().map(|value| if value.is_nan() { None } else { states.next() }).collect::<StringArray>(),
        ))
    }))
}

fn state_id(states: &ArrayRef) -> datafusion::common::Result<ArrayRef> {
    let runs = partition(std::slice::from_ref(states))?.ranges();
    Ok(Arc::new(Int64Array::from_iter_values(runs.into_iter().zip(1..).flat_map(|(rows, run)| rows.map(move |_| run)))))
}
