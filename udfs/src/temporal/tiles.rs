//! Temporal values cut along grids of time and space. Each function gives a list, which `unnest` makes rows.

use std::marker::PhantomData;

use datafusion::arrow::array::ArrayRef;
use wakeline_kernels::Result;
use wakeline_kernels::memory::Memory;
use wakeline_kernels::spatial::{self, Trip};
use wakeline_kernels::temporal::resample::Grid;
use wakeline_kernels::temporal::{Point, TemporalBuf, Time};

use super::{SPEED, TRIP};
use crate::declare::{Catalog, Section, overloads};
use crate::types::*;

/// Declares the marker of a struct of keys and the part of a `T` that they name.
macro_rules! record {
    ($marker:ident { $($key:ident: $kind:ty,)+ } $part:ident) => {
        struct $marker<T>(PhantomData<T>);

        impl<T: SqlType> SqlType for $marker<T> {
            const TYPE: Type = Type::Record(&[$((stringify!($key), <$kind>::TYPE),)+ (stringify!($part), T::TYPE)]);
        }

        impl<T: Ret> Ret for $marker<T> {
            type Value = ($(<$kind as Ret>::Value,)+ T::Value);

            fn array(rows: Vec<Option<Self::Value>>) -> ArrayRef {
                let rows = rows.into_iter().flatten().map(|($($key,)+ $part)| ($(Some($key),)+ Some($part)));
                let ($($key,)+ $part) = rows.collect();
                record_array(Self::TYPE, vec![$(<$kind>::array($key),)+ T::array($part)])
            }
        }
    };
}

record!(TimeBin { time: Timestamp, } temp);
record!(SpaceTile { point: PointGeometry, } tpoint);
record!(SpaceTimeTile { point: PointGeometry, time: Timestamp, } tpoint);

/// A point and its SRID.
type Corner = (Point, i32);

fn in_space(
    trip: Trip,
    size: (f64, f64),
    (origin, srid): Corner,
    memory: &dyn Memory,
) -> Result<Vec<(Corner, TemporalBuf<Point>)>> {
    trip.form.frame.require_srid(srid)?;
    let tiles = spatial::Grid::new(size.into(), origin)?.split(trip, memory)?;
    let part = |tile: spatial::Tile| Some(((tile.corner, trip.form.frame.srid), trip.at_periods(&tile.time)?));
    Ok(tiles.into_iter().filter_map(part).collect())
}

fn in_space_and_time(
    trip: Trip,
    size: (f64, f64),
    origin: Corner,
    bins: Grid,
    memory: &dyn Memory,
) -> Result<Vec<(Corner, Time, TemporalBuf<Point>)>> {
    let mut tiles = Vec::new();
    for (corner, part) in in_space(trip, size, origin, memory)? {
        tiles.extend(bins.split(&part.view(), memory)?.into_iter().map(|(start, part)| (corner, start, part)));
    }
    tiles.sort_by_key(|(_, start, _)| *start);
    Ok(tiles)
}

pub(super) fn declare(catalog: &mut Catalog) {
    let example = |call: String| format!("SELECT unnest({call}) AS part");
    catalog
        .function(
            Section::Tiles,
            "timeSplit",
            "The parts of a value in each bin of `duration`, with the start of the bin.",
            &example(format!("timeSplit({SPEED}, interval '2 hours')")),
        )
        .with(overloads!(T in temporal,
            |value: T, duration: Interval, origin: Timestamp = "2000-01-03"; memory| -> List<TimeBin<T>> {
            Grid::new(duration, origin)?.split(&value, memory)?
        }));
    catalog
        .function(
            Section::Tiles,
            "spaceSplit",
            "The parts of a moving point in each tile, with the tile's south-west corner. Sizes are in the units of \
             the coordinates, and `zsize` is unused.",
            &example(format!("spaceSplit({TRIP}, 2.5)")),
        )
        .with(overloads!(T in points,
            |trip: T, xsize: Float, sorigin: PointGeometry = "POINT(0 0)"; memory| -> List<SpaceTile<T>> {
            in_space(trip, (xsize, xsize), sorigin, memory)?
        }))
        .with(overloads!(T in points,
            |trip: T, xsize: Float, ysize: Float,
             sorigin: PointGeometry = "POINT(0 0)"; memory| -> List<SpaceTile<T>> {
                in_space(trip, (xsize, ysize), sorigin, memory)?
            }
        ))
        .with(overloads!(T in points,
            |trip: T, xsize: Float, ysize: Float, zsize: Float,
             sorigin: PointGeometry = "POINT(0 0)"; memory| -> List<SpaceTile<T>> {
                let _ = zsize;
                in_space(trip, (xsize, ysize), sorigin, memory)?
            }
        ));
    catalog
        .function(
            Section::Tiles,
            "spaceTimeSplit",
            "The parts of a moving point in each tile and each bin of `duration`.",
            &example(format!("spaceTimeSplit({TRIP}, 5, interval '30 minutes')")),
        )
        .with(overloads!(T in points,
            |trip: T, xsize: Float, duration: Interval,
             sorigin: PointGeometry = "POINT(0 0)",
             torigin: Timestamp = "2000-01-03"; memory| -> List<SpaceTimeTile<T>> {
                in_space_and_time(trip, (xsize, xsize), sorigin, Grid::new(duration, torigin)?, memory)?
            }
        ))
        .with(overloads!(T in points,
            |trip: T, xsize: Float, ysize: Float, duration: Interval,
             sorigin: PointGeometry = "POINT(0 0)",
             torigin: Timestamp = "2000-01-03"; memory| -> List<SpaceTimeTile<T>> {
                in_space_and_time(trip, (xsize, ysize), sorigin, Grid::new(duration, torigin)?, memory)?
            }
        ))
        .with(overloads!(T in points,
            |trip: T, xsize: Float, ysize: Float, zsize: Float, duration: Interval,
             sorigin: PointGeometry = "POINT(0 0)",
             torigin: Timestamp = "2000-01-03"; memory| -> List<SpaceTimeTile<T>> {
                let _ = zsize;
                in_space_and_time(trip, (xsize, ysize), sorigin, Grid::new(duration, torigin)?, memory)?
            }
        ));
}
