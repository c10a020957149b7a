//! Event functions against brute force. What SQL alone can show is in `tests/sql/events`.

mod encounters;
mod places;
mod plans;
mod resample;
mod visits;

/// The textbook formula, on a sphere of 6,371 km.
fn haversine((lon1, lat1): (f64, f64), (lon2, lat2): (f64, f64)) -> f64 {
    let half = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let cosines = lat1.to_radians().cos() * lat2.to_radians().cos();
    2.0 * 6_371_000.0 * (half(lat2 - lat1) + cosines * half(lon2 - lon1)).sqrt().min(1.0).asin()
}

fn wrap(lon: f64) -> f64 {
    (lon + 180.0).rem_euclid(360.0) - 180.0
}

/// The position at a time, if it is on a report or between two that are less than `max_gap` apart.
fn position_at(track: &[crate::tracks::Report], second: f64, max_gap: i64) -> Option<(f64, f64)> {
    let before = track.iter().rfind(|report| report.second as f64 <= second)?;
    let after = track.iter().find(|report| report.second as f64 >= second)?;
    let gap = after.second - before.second;
    let share = if gap == 0 { 0.0 } else { (second - before.second as f64) / gap as f64 };
    let lon = wrap(before.lon + wrap(after.lon - before.lon) * share);
    (gap < max_gap).then_some((lon, before.lat + (after.lat - before.lat) * share))
}
