//! Each index against a comparison of every pair, on seeded points that favour the awkward places.

use std::ops::ControlFlow;

use geo::coordinate_position::CoordPos;
use geo::{Coord, CoordinatePosition, LineString, MultiPolygon, Polygon, Validation};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::geodesy::{EARTH_RADIUS, distance, haversine, interpolate, wrap_longitude};

fn position(random: &mut StdRng, spread: f64) -> (f64, f64) {
    let (lon, lat) = *[(180.0, 0.0), (-180.0, 60.0), (0.0, 0.0), (10.0, 90.0), (-70.0, -90.0)].choose(random).unwrap();
    if random.random_bool(0.1) {
        return (lon, lat);
    }
    let lon_spread = if f64::abs(lat) == 90.0 { 180.0 } else { spread };
    let lat = (lat + random.random_range(-spread..spread)).clamp(-90.0, 90.0);
    (wrap_longitude(lon + random.random_range(-lon_spread..lon_spread)), lat)
}

fn ring(points: &[(i32, i32)]) -> LineString {
    points.iter().map(|&(x, y)| (f64::from(x), f64::from(y))).collect()
}

fn square(low: i32, high: i32) -> LineString {
    ring(&[(low, low), (high, low), (high, high), (low, high)])
}

#[test]
fn the_grid_and_the_tiles_find_every_neighbour_once() {
    let mut random = StdRng::seed_from_u64(1);
    let (surface, window) = (Surface::Sphere(EARTH_RADIUS), Window { from: -3, to: 10 });
    for (metres, spread) in [(0.0, 0.01), (500.0, 0.01), (200e3, 5.0), (19_900e3, 5.0), (30_000e3, 5.0)] {
        let positions: Vec<_> = (0..300).map(|_| position(&mut random, spread)).collect();
        let places: Vec<_> = positions
            .iter()
            .map(|&(lon, lat)| {
                let at = surface.locate(lon, lat).unwrap();
                Place { at, time: random.random_range(-30..30), key: random.random_range(0..2) << 40 }
            })
            .collect();
        let near = Neighbourhood::new(surface, metres, window);
        let (grid, tiling) = (
            PointGrid::new(near, &places.iter().copied().map(Some).collect::<Vec<_>>()),
            Tiling::new(2.0 * metres + 1.0, 20.0, 64, 7),
        );
        for (a, &(a_lon, a_lat)) in places.iter().zip(&positions) {
            let mut found = vec![None; places.len()];
            let _ = grid.search(a, |row, certain| {
                assert_eq!(found[row as usize].replace(certain), None);
                ControlFlow::Continue(())
            });
            for ((b, &(b_lon, b_lat)), found) in places.iter().zip(&positions).zip(found) {
                let in_time = (-3..=10).contains(&(b.time - a.time));
                if a.key == b.key && in_time && haversine(a_lon, a_lat, b_lon, b_lat) <= metres {
                    assert!(found.is_some());
                    assert!(tiling.home(a).owner(tiling.around(b, &near.reversed()), 0).is_some());
                } else {
                    assert!(found.is_none() || (found == Some(false) && in_time));
                }
            }
        }
    }
}

#[test]
fn the_box_index_and_the_tiles_find_every_overlap() {
    let mut random = StdRng::seed_from_u64(2);
    let tiling = Tiling::new(3.0, 5.0, 16, 0);
    for (size, endless) in [(0, 0.0), (2, 0.0), (30, 0.0), (3, 0.2), (3, 1.0)] {
        let mut draw = |size: i32| {
            let min: [f64; 3] = std::array::from_fn(|_| random.random_range(-10..10).into());
            let bounds = Bounds { min, max: min.map(|low| low + f64::from(random.random_range(0..=size))) };
            if random.random_bool(endless) { Bounds::EVERYTHING.during(min[2], bounds.max[2]) } else { bounds }
        };
        let boxes: Vec<(u32, Bounds)> = (0..200).map(|number| (number, draw(size))).collect();
        let index = BoxIndex::new(boxes.clone());
        for query in (0..300).map(|at| draw(at % 2 * 4)) {
            let mut found = Vec::new();
            let _ = index.search(&query, |number| {
                found.push(number);
                ControlFlow::Continue(())
            });
            found.sort_unstable();
            let expected: Vec<_> = boxes.iter().filter(|(_, bounds)| bounds.overlaps(&query)).collect();
            assert_eq!(found, expected.iter().map(|(number, _)| *number).collect::<Vec<_>>());
            for (_, bounds) in expected {
                assert!(tiling.touching(&[*bounds]).owner(tiling.touching(&[query]), 5).is_some());
            }
        }
    }
}

#[test]
fn a_path_grown_on_the_globe_holds_all_that_is_near_it() {
    let mut random = StdRng::seed_from_u64(3);
    for _ in 0..3000 {
        let spread = *[0.01, 5.0, 60.0].choose(&mut random).unwrap();
        let [from, to, (lon, lat)] = std::array::from_fn(|_| position(&mut random, spread));
        let on_path = interpolate(from.0, from.1, to.0, to.1, random.random());
        let (x, y) = ([from.0, to.0], [from.1, to.1]);
        for (target, metres) in [(on_path, 0.0), ((lon, lat), distance(on_path.0, on_path.1, lon, lat))] {
            let mut boxes = cover_path(&x, &y, &[0, 1], true).flat_map(|run| run.grown_on_globe(metres));
            assert!(boxes.any(|bounds| bounds.overlaps(&Bounds::space(target, target))), "{from:?} {to:?} {target:?}");
        }
    }
}

#[test]
fn areas_agree_with_geo_on_validity_and_on_every_lattice_point() {
    let mut random = StdRng::seed_from_u64(4);
    let mut valid = 0;
    for _ in 0..1500 {
        let corners: Vec<_> =
            (0..random.random_range(3..7)).map(|_| (random.random_range(0..7), random.random_range(0..7))).collect();
        let polygon = Polygon::new(ring(&corners), vec![]);
        if check_polygons(std::slice::from_ref(&polygon)).is_err() {
            continue;
        }
        assert!(polygon.is_valid(), "{polygon:?}");
        valid += 1;
        let area = Area::new(std::slice::from_ref(&polygon));
        for (x, y) in (0..15 * 15).map(|at| (f64::from(at % 15 - 1) / 2.0, f64::from(at / 15 - 1) / 2.0)) {
            let expected = match polygon.coordinate_position(&Coord { x, y }) {
                CoordPos::Inside => Location::Inside,
                CoordPos::OnBoundary => Location::Boundary,
                CoordPos::Outside => Location::Outside,
            };
            assert_eq!(area.locate(x, y), expected, "{polygon:?} {x} {y}");
        }
    }
    assert!(valid > 300);
}

#[test]
fn the_area_index_knows_holes_islands_and_boundaries() {
    let lake = MultiPolygon(vec![Polygon::new(square(0, 10), vec![square(2, 8)]), Polygon::new(square(4, 6), vec![])]);
    assert_eq!(check_polygons(&lake.0), Ok(()));
    let index = AreaIndex::new([&lake.0[..], &[], &[Polygon::new(square(0, 3), vec![])]]);
    let mut found = Vec::new();
    let cases: [(f64, &[u32]); 7] =
        [(1.0, &[0, 2]), (2.0, &[2]), (3.5, &[]), (5.0, &[0]), (10.0, &[]), (11.0, &[]), (f64::NAN, &[])];
    for (diagonal, expected) in cases {
        index.containing(diagonal, diagonal, &mut found);
        assert_eq!(found, expected, "{diagonal}");
    }
}

#[test]
fn each_flaw_of_a_polygon_is_named() {
    let plain = |ring| Polygon::new(ring, vec![]);
    for (polygons, message) in [
        (vec![plain(ring(&[(0, 0), (2, 2)]))], "fewer than three"),
        (vec![plain(ring(&[(0, 0), (1, 1), (2, 2)]))], "run along each other"),
        (vec![Polygon::new(square(0, 1), vec![square(2, 3)])], "a hole lies outside its polygon at (2, 2)"),
        (vec![Polygon::new(square(0, 9), vec![square(1, 8), square(2, 3)])], "two holes overlap at (2, 2)"),
        (vec![plain(square(0, 2)), plain(ring(&[(1, 0), (2, 1), (1, 2), (0, 1)]))], "two parts overlap"),
    ] {
        let error = check_polygons(&polygons).unwrap_err().0;
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn the_nearest_place_is_the_nearest_by_haversine() {
    let mut random = StdRng::seed_from_u64(5);
    let places: Vec<_> = (0..200).map(|_| position(&mut random, 10.0)).collect();
    let index = NearestIndex::new(places.iter().copied());
    for (lon, lat) in (0..200).map(|_| position(&mut random, 40.0)) {
        let least = places.iter().map(|place| haversine(lon, lat, place.0, place.1)).fold(f64::INFINITY, f64::min);
        let (number, metres) = index.nearest(lon, lat).unwrap();
        assert!((metres - least).abs() < 1e-6);
        assert_eq!(places.iter().position(|place| *place == places[number]), Some(number));
    }
    assert_eq!(index.nearest(f64::NAN, 0.0), None);
    assert_eq!(NearestIndex::new([]).nearest(0.0, 0.0), None);
}
