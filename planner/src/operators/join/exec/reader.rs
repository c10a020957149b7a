//! Reads where and when the rows of one side are.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::common::Result;
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::physical_expr::PhysicalExpr;
use wakeline_kernels::proximity::{Bounds, Buckets, Neighbourhood, Place, Surface, Tiling, Window};

use crate::operators::join::pattern::{Metric, ShapeType};
use crate::operators::join::shapes::{Boxes, floats};

/// The expressions of one side that the index uses.
#[derive(Debug)]
pub(super) struct Reader {
    pub form: Form,
    pub arguments: Vec<Arc<dyn PhysicalExpr>>,
    /// The time, and the factor that brings it to the window's unit.
    pub time: Option<(Arc<dyn PhysicalExpr>, i64)>,
    pub keys: Vec<Arc<dyn PhysicalExpr>>,
}

/// What the rows are read as.
#[derive(Debug)]
pub(super) enum Form {
    Places(Surface),
    /// Boxes that grow by `reach` in space and by `window` in time.
    Boxes {
        kind: ShapeType,
        metric: Metric,
        reach: Option<Arc<dyn PhysicalExpr>>,
        window: Window,
    },
}

/// Where and when the rows of a batch are.
#[derive(Debug)]
pub(super) enum Shapes {
    Places(Vec<Option<Place>>),
    /// Each row's boxes, and the hash of its keys.
    Boxes(Boxes, Vec<u64>),
}

impl Reader {
    /// Reads a batch. If its rows have `labels`, only those with the same label will meet.
    pub fn read(&self, batch: &RecordBatch, labels: Option<&ArrayRef>) -> Result<Shapes> {
        let rows = batch.num_rows();
        let evaluate = |expr: &Arc<dyn PhysicalExpr>| expr.evaluate(batch)?.into_array(rows);
        let arguments = self.arguments.iter().map(evaluate).collect::<Result<Vec<_>>>()?;
        let keys = self.keys.iter().map(evaluate).collect::<Result<Vec<_>>>()?;
        let time = self.time.as_ref().map(|(time, _)| evaluate(time)).transpose()?;
        let nulls = (keys.iter().chain(&time).chain(&arguments))
            .fold(None, |nulls, column| NullBuffer::union(nulls.as_ref(), column.logical_nulls().as_ref()));
        let is_known = |row: usize| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        let mut hashes = vec![0; rows];
        create_hashes(keys.iter().chain(labels), &RandomState::with_seed(1), &mut hashes)?;
        let times =
            time.zip(self.time.as_ref()).map(|(time, (_, factor))| whole_numbers(&time, *factor)).transpose()?;

        match &self.form {
            Form::Places(surface) => {
                let (xs, ys) = (floats(&arguments[0])?, floats(&arguments[1])?);
                let place = |row: usize| {
                    let at = surface.locate(xs.value(row), ys.value(row)).filter(|_| is_known(row))?;
                    Some(Place { at, time: times.as_ref().map_or(0, |times| times[row]), key: hashes[row] })
                };
                Ok(Shapes::Places((0..rows).map(place).collect()))
            }
            Form::Boxes { kind, metric, reach, window } => {
                let reaches = reach.as_ref().map(|reach| floats(&evaluate(reach)?)).transpose()?;
                let mut boxes = Boxes::new(*kind, &arguments, *metric, reaches.as_ref())?;
                for row in (0..rows).filter(|_| times.is_some() || !keys.is_empty()) {
                    for bounds in boxes.of_mut(row) {
                        if !is_known(row) {
                            *bounds = Bounds::NOTHING;
                        } else if let Some(times) = &times {
                            let (first, last) = window.around(times[row]);
                            *bounds = bounds.during(first as f64, last as f64);
                        }
                    }
                }
                Ok(Shapes::Boxes(boxes, hashes))
            }
        }
    }
}

fn whole_numbers(times: &ArrayRef, factor: i64) -> Result<Vec<i64>> {
    Ok(match times.as_primitive_opt::<Float64Type>() {
        Some(times) => times.values().iter().map(|time| *time as i64).collect(),
        None => {
            let times = cast(times, &DataType::Int64)?;
            times.as_primitive::<Int64Type>().values().iter().map(|time| time.saturating_mul(factor)).collect()
        }
    })
}

impl Shapes {
    /// The buckets in which a row must be present. A place with a neighbourhood goes wherever its neighbours are.
    #[inline]
    pub fn buckets(&self, row: usize, tiling: &Tiling, near: Option<&Neighbourhood>) -> Buckets {
        match (self, near) {
            (Self::Places(places), None) => places[row].map(|place| tiling.home(&place)).unwrap_or_default(),
            (Self::Places(places), Some(near)) => {
                places[row].map(|place| tiling.around(&place, near)).unwrap_or_default()
            }
            (Self::Boxes(boxes, _), _) => tiling.touching(boxes.of(row)),
        }
    }
}
