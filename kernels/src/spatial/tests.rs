//! Each search is compared with plain sampling of the trip, on the plane and in awkward parts of the globe.

use geo::{Geometry, Intersects, LineString, Polygon, Rect};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::geodesy::wrap_longitude;
use crate::temporal::{Builder, Frame, Interp, Period, Subtype, TemporalBuf, Time, span};

const MINUTE: Time = 60_000_000;

/// A part of the world in which to draw random things.
struct Scene {
    random: StdRng,
    frame: Frame,
    area: Rect,
}

fn scenes(each: u64) -> impl Iterator<Item = Scene> {
    let places = [
        (Frame::PLANE, Rect::new((0.0, 0.0), (100.0, 100.0))),
        (Frame::WGS84, Rect::new((10.0, 57.0), (10.2, 57.2))),
        (Frame::WGS84, Rect::new((177.0, -3.0), (183.0, 3.0))),
        (Frame::WGS84, Rect::new((-180.0, 86.0), (180.0, 90.0))),
        (Frame::WGS84, Rect::new((100.0, -60.0), (250.0, 70.0))),
    ];
    (0..each)
        .flat_map(move |seed| places.map(|(frame, area)| Scene { random: StdRng::seed_from_u64(seed), frame, area }))
}

impl Scene {
    fn point(&mut self) -> Point {
        let (least, most) = (self.area.min(), self.area.max());
        Point { x: self.random.random_range(least.x..most.x), y: self.random.random_range(least.y..most.y) }
    }

    fn trip(&mut self) -> TemporalBuf<Point> {
        let interp = if self.random.random_ratio(1, 6) { Interp::Step } else { Interp::Linear };
        let mut out = Builder::new(interp, self.frame);
        let mut time = 0;
        for index in 0..6 {
            time += MINUTE * self.random.random_range(1..10);
            let point = self.point();
            out.push(time, Point { x: wrap_longitude(point.x), ..point });
            if index == 5 || (index == 2 && self.random.random()) {
                out.close(self.random.random(), self.random.random());
            }
        }
        out.finish(Subtype::Sequence).unwrap()
    }

    fn triangle(&mut self) -> Geometry {
        Polygon::new(LineString(vec![self.point(), self.point(), self.point()]), vec![]).into()
    }
}

/// The trip's position at times that are none of its own.
fn samples(trip: Trip<'_>) -> impl Iterator<Item = (Time, Point)> {
    (trip.start() + 1_234_567..trip.end()).step_by(7_654_321).filter_map(move |time| Some((time, trip.value_at(time)?)))
}

fn holds(periods: &[Period], time: Time) -> bool {
    periods.iter().any(|period| period.contains_value(time))
}

#[test]
fn a_trip_is_in_an_area_when_its_position_is() {
    for mut scene in scenes(12) {
        let (trip, area) = (scene.trip(), scene.triangle());
        let (trip, region) = (trip.view(), Region::new(&area, scene.frame).unwrap().unwrap());
        let inside = region.when_intersects(trip);
        for (time, point) in samples(trip) {
            let expected = area.intersects(&point) || area.intersects(&Point { x: point.x + 360.0, ..point });
            assert_eq!(holds(&inside, time), expected, "{trip:?} {area:?} {time}");
        }
        assert_eq!(region.ever_intersects(trip), !inside.is_empty());

        let parts = [trip.at_periods(&inside), trip.minus_periods(&inside)];
        let times = parts.iter().flatten().flat_map(|part| part.view().time());
        assert_eq!(span::union(times.collect()), trip.time());
        if trip.form.interp == Interp::Linear {
            let together: f64 = parts.iter().flatten().map(|part| haversine_or_planar(part.view())).sum();
            assert!((together / haversine_or_planar(trip) - 1.0).abs() < 1e-8);
        }
    }
}

fn haversine_or_planar(trip: Trip) -> f64 {
    if trip.form.frame.geodetic { haversine_length(trip) } else { length(trip) }
}

#[test]
fn no_sample_is_nearer_than_the_nearest_approach() {
    for mut scene in scenes(12) {
        let (a, b) = (scene.trip(), scene.trip());
        let pair = Pair::new(a.view(), b.view()).unwrap();
        let Some(nearest) = pair.nearest() else { continue };
        let bound = nearest.distance * 1.5;
        let near = pair.when_within(bound);
        for (time, point) in samples(a.view()) {
            let Some(other) = b.view().value_at(time) else { continue };
            let distance = point.distance(other, scene.frame);
            // The time of the approach is found on a sphere.
            assert!(distance >= nearest.distance * (1.0 - 1e-4), "{a:?} {b:?} {time}");
            assert_eq!(holds(&near, time), distance <= bound, "{a:?} {b:?} {time}");
        }
        assert_eq!(pair.ever_within(nearest.distance), Some(true));
        assert_eq!(pair.ever_within(nearest.distance * 0.999), Some(false));
        assert_eq!(pair.always_within(bound), Some(near == pair.time()));
    }
}

#[test]
fn distances_to_a_line_match_its_points() {
    for mut scene in scenes(3) {
        let (trip, from) = (scene.trip(), scene.point());
        let to = from + (scene.point() - from) / 50.0;
        let line = LineString(vec![from, to]).into();
        let (trip, region) = (trip.view(), Region::new(&line, scene.frame).unwrap().unwrap());
        let nearest = region.nearest(trip).unwrap();
        let step = from.distance(to, scene.frame) / 10.0;
        let bound = nearest.distance + 100.0 * step;
        let near = region.when_within(trip, bound);
        for (time, point) in samples(trip) {
            let along = (0..=20).map(|part| point.distance(from + (to - from) * (f64::from(part) / 20.0), scene.frame));
            let distance = along.fold(f64::INFINITY, f64::min);
            assert!(distance >= nearest.distance * (1.0 - 1e-4), "{trip:?} {line:?} {time}");
            assert!(holds(&near, time) == (distance <= bound) || (distance - bound).abs() < step, "{trip:?} {line:?}");
        }
        assert!(region.ever_within(trip, nearest.distance));
        assert!(nearest.distance == 0.0 || !region.ever_within(trip, nearest.distance * 0.999));
    }
}

#[test]
fn tiles_share_out_the_whole_trip() {
    for mut scene in scenes(4) {
        let trip = scene.trip();
        let size = Point { x: scene.area.width() / 5.3, y: scene.area.height() / 4.1 };
        let tiles = Grid::new(size, Point::zero()).unwrap().split(trip.view(), &crate::memory::Unlimited).unwrap();
        for (time, point) in samples(trip.view()) {
            let holders: Vec<_> = tiles.iter().filter(|tile| holds(&tile.time, time)).collect();
            assert_eq!(holders.len(), 1, "{trip:?} {time}");
            assert!(Rect::new(holders[0].corner, holders[0].corner + size).intersects(&point));
        }
        assert_eq!(span::union(tiles.into_iter().flat_map(|tile| tile.time).collect()), trip.view().time());
    }
}

#[test]
fn a_simplified_trip_stays_within_its_distance() {
    for mut scene in scenes(4) {
        let trip = scene.trip();
        let bound = length(trip.view()) / 8.0 + 1.0;
        let simple = douglas_peucker(trip.view(), bound, true).unwrap();
        for (time, point) in trip.view().sequences().flat_map(|sequence| sequence.instants()) {
            assert!(simple.view().value_at(time).is_none_or(|other| point.distance(other, scene.frame) <= bound));
        }
    }
}
