use std::f64::consts::{PI, TAU};

use geographiclib_rs::InverseGeodesic;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::geodesic::WGS84;
use super::haversine_distance::plain_haversine;
use super::*;

/// A walk with steps from a millimetre to half the globe, which keeps visiting the poles and the antimeridian.
fn walk(points: usize) -> (Vec<f64>, Vec<f64>) {
    let mut random = StdRng::seed_from_u64(1);
    let (mut lon, mut lat) = (0.0, 0.0_f64);
    let step = |_| {
        let reach = [0.0, 1e-8, 1e-5, 1e-3, 0.05, 0.5, 0.5, 0.5, 2.0, 180.0][random.random_range(0..10)];
        match random.random_range(0..200) {
            0 => lon = 179.99,
            1 => lat = 88.7,
            2 => lat = -90.0,
            _ => {}
        }
        lon = wrap_longitude(lon + reach * random.random_range(-1.0..1.0));
        lat += reach * random.random_range(-1.0..1.0);
        if lat.abs() > 90.0 {
            lat = 180.0_f64.copysign(lat) - lat;
        }
        (lon, lat)
    };
    (0..points).map(step).unzip()
}

fn segments(points: usize) -> impl Iterator<Item = (f64, f64, f64, f64)> {
    let (lon, lat) = walk(points);
    (1..points).map(move |i| (lon[i - 1], lat[i - 1], lon[i], lat[i]))
}

#[test]
fn the_series_keep_their_error_bound() {
    // geographiclib itself is good to 15 nanometres.
    const NOISE: f64 = 1.5e-8;
    for segment @ (lon1, lat1, lon2, lat2) in segments(60_000) {
        let (metres, degrees, _, _): (f64, f64, f64, f64) = WGS84.inverse(lat1, lon1, lat2, lon2);
        assert!((distance(lon1, lat1, lon2, lat2) - metres).abs() <= 1e-9 * metres + NOISE, "{segment:?}");
        let found = azimuth(lon1, lat1, lon2, lat2);
        assert!((0.0..TAU).contains(&found), "{segment:?}");
        let turn = (found - degrees.to_radians() + PI).rem_euclid(TAU) - PI;
        assert!(turn.abs() <= 1e-9 + NOISE / metres, "{segment:?} {turn}");

        let plain = plain_haversine(lon1, lat1, lon2, lat2);
        assert!((haversine(lon1, lat1, lon2, lat2) - plain).abs() <= 1e-9 * plain, "{segment:?}");
        let chord = (geocentric(lon1, lat1) - geocentric(lon2, lat2)).norm();
        let bent = metres - metres.powi(3) / (24.0 * LEAST_RADIUS * LEAST_RADIUS);
        assert!(bent - 1e-5 <= chord && chord <= metres + 1e-5, "{segment:?}");
        let angle = plain / EARTH_RADIUS;
        assert!(angle * LEAST_RADIUS <= metres + NOISE && metres <= angle * GREATEST_RADIUS + NOISE, "{segment:?}");
    }
}

#[test]
fn a_direction_by_series_is_that_of_plain_trigonometry() {
    let (lon, lat) = walk(5000);
    let corners = [-360.0, -180.0, -90.0, 0.0, 90.0, 180.0, 270.0, 360.0].map(|lon| [(lon, 0.0), (lon, 90.0)]);
    let turned = lon.iter().zip(&lat).flat_map(|(&lon, &lat)| [(lon, lat), (2.0 * lon, -lat)]);
    for (lon, lat) in turned.chain(corners.concat()) {
        assert!((direction(lon, lat) - Vector::at(lon, lat)).norm() <= 1e-12, "{lon} {lat}");
    }
}

#[test]
fn slices_give_the_same_bits_as_single_segments() {
    type Single = fn(f64, f64, f64, f64) -> f64;
    let mut out = vec![7.0; 3];
    for points in [0, 1, 2, 9, 129, 130, 1000] {
        let (lon, lat) = walk(points);
        let singly = |measure: Single| segments(points).map(|(a, b, c, d)| measure(a, b, c, d)).collect::<Vec<_>>();
        azimuths(&lon, &lat, &mut out);
        assert_eq!(out, singly(azimuth));
        distances(&lon, &lat, &mut out);
        assert_eq!(out, singly(distance));
        assert!((length(&lon, &lat) - out.iter().sum::<f64>()).abs() < 1e-4);
        haversines(&lon, &lat, &mut out);
        assert_eq!(out, singly(haversine));
        assert!((haversine_length(&lon, &lat) - out.iter().sum::<f64>()).abs() < 1e-4);
    }
}

#[test]
fn interpolation_divides_the_great_circle() {
    for segment @ (lon1, lat1, lon2, lat2) in segments(5000) {
        let (lon, lat) = interpolate(lon1, lat1, lon2, lat2, 0.3);
        let whole = haversine(lon1, lat1, lon2, lat2);
        assert!(is_position(lon, lat));
        assert!((haversine(lon1, lat1, lon, lat) - 0.3 * whole).abs() < 1e-5, "{segment:?}");
        assert!((haversine(lon, lat, lon2, lat2) - 0.7 * whole).abs() < 1e-5, "{segment:?}");
    }
    let (lon, lat) = interpolate(10.0, 0.0, -170.0, 0.0, 0.25);
    assert!((lon - 10.0).abs() < 1e-9 && (lat - 45.0).abs() < 1e-9);
}

#[test]
fn swapped_coordinates_are_pointed_out() {
    assert!(check_position(-180.0, 90.0).is_ok());
    assert!(check_position(35.0, 139.0).unwrap_err().0.ends_with("swapped?"));
    assert!(check_position(f64::NAN, 0.0).unwrap_err().0.ends_with("WHERE."));
}

#[test]
fn an_arc_stays_in_its_bounds() {
    for segment @ (lon1, lat1, lon2, lat2) in segments(5000) {
        let [west, south, east, north] = arc_bounds(lon1, lat1, lon2, lat2);
        for step in 1..10 {
            let (lon, lat) = interpolate(lon1, lat1, lon2, lat2, f64::from(step) / 10.0);
            assert!((south - 1e-11..=north + 1e-11).contains(&lat), "{segment:?}");
            assert!(lat.abs() > 89.99 || (west - 1e-9..=east + 1e-9).contains(&lon), "{segment:?}");
        }
    }
}
