//! Whole tracks at once, on the widest vectors that the CPU has.

use multiversion::multiversion;

use super::{Vector, series};

/// The longitudes and latitudes of one end of many segments.
type Ends<'a> = (&'a [f64], &'a [f64]);

/// Defines a function that measures each pair by the series, and then the long ones again exactly.
macro_rules! pairwise {
    ($name:ident, $series:path, $exact:path) => {
        #[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
        fn $name(from: Ends<'_>, to: Ends<'_>, out: &mut [f64]) {
            let count = out.len();
            let (lon1, lat1, lon2, lat2) = (&from.0[..count], &from.1[..count], &to.0[..count], &to.1[..count]);
            let mut all_short = true;
            for i in 0..count {
                all_short &= series::is_short(lon1[i], lat1[i], lon2[i], lat2[i]);
                out[i] = $series(lon1[i], lat1[i], lon2[i], lat2[i]);
            }
            if !all_short {
                for i in (0..count).filter(|&i| !series::is_short(lon1[i], lat1[i], lon2[i], lat2[i])) {
                    out[i] = $exact(lon1[i], lat1[i], lon2[i], lat2[i]);
                }
            }
        }
    };
}

pairwise!(pairwise_haversine, series::haversine, super::haversine);
pairwise!(pairwise_distance, series::distance, super::distance);
pairwise!(pairwise_azimuth, series::azimuth, super::azimuth);

/// The sum of the [`haversine`](super::haversine) distances between consecutive points.
pub fn haversine_length(lon: &[f64], lat: &[f64]) -> f64 {
    total(lon, lat, pairwise_haversine)
}

/// The sum of the WGS 84 [`distance`](super::distance)s between consecutive points.
pub fn length(lon: &[f64], lat: &[f64]) -> f64 {
    total(lon, lat, pairwise_distance)
}

/// Replaces `out` with the [`haversine`](super::haversine) distance from each point to the next.
pub fn haversines(lon: &[f64], lat: &[f64], out: &mut Vec<f64>) {
    each_segment(lon, lat, out, pairwise_haversine);
}

/// Replaces `out` with the WGS 84 [`distance`](super::distance) from each point to the next.
pub fn distances(lon: &[f64], lat: &[f64], out: &mut Vec<f64>) {
    each_segment(lon, lat, out, pairwise_distance);
}

/// Replaces `out` with the [`azimuth`](super::azimuth) from each point to the next.
pub fn azimuths(lon: &[f64], lat: &[f64], out: &mut Vec<f64>) {
    each_segment(lon, lat, out, pairwise_azimuth);
}

/// The [`haversine`](super::haversine) distance of each row of four equally long columns.
pub fn haversine_pairs(lon1: &[f64], lat1: &[f64], lon2: &[f64], lat2: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; lon1.len()];
    pairwise_haversine((lon1, lat1), (lon2, lat2), &mut out);
    out
}

/// The [`geocentric`](super::geocentric) place of each point.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn geocentrics(lon: &[f64], lat: &[f64]) -> Vec<Vector> {
    let mut places = vec![Vector::default(); lon.len()];
    for ((place, &lon), &lat) in places.iter_mut().zip(lon).zip(lat) {
        *place = series::geocentric(lon, lat);
    }
    places
}

fn each_segment(lon: &[f64], lat: &[f64], out: &mut Vec<f64>, measure: fn(Ends, Ends, &mut [f64])) {
    out.resize(lon.len().saturating_sub(1), 0.0);
    if !out.is_empty() {
        measure((lon, lat), (&lon[1..], &lat[1..]), out);
    }
}

fn total(lon: &[f64], lat: &[f64], measure: fn(Ends, Ends, &mut [f64])) -> f64 {
    const BLOCK: usize = 128;
    const LANES: usize = 8;
    let segments = lon.len().saturating_sub(1);
    let mut block = [0.0; BLOCK];
    // A fixed number of partial sums lets the additions overlap, in the same order on every CPU.
    let mut sums = [0.0; LANES];
    for start in (0..segments).step_by(BLOCK) {
        let lengths = &mut block[..BLOCK.min(segments - start)];
        measure((&lon[start..], &lat[start..]), (&lon[start + 1..], &lat[start + 1..]), lengths);
        let (rows, rest) = lengths.as_chunks::<LANES>();
        for row in rows {
            sums = std::array::from_fn(|lane| sums[lane] + row[lane]);
        }
        sums[0] += rest.iter().sum::<f64>();
    }
    sums.iter().sum()
}
