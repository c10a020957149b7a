//! The names that people give to the id, the time and the place of a position.

/// A name without its letter case, spaces and punctuation, for comparing.
pub fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Our own names for the id, the time, the longitude and the latitude.
pub const STANDARD: [&str; 4] = ["id", "t", "lon", "lat"];

/// For each of [`STANDARD`], the [`key`]s of its usual names, the likeliest first.
pub const USUAL: [&[&str]; 4] = [
    &[
        "mmsi",
        "sourcemmsi",
        "ssvid",
        "individuallocalidentifier",
        "vesselid",
        "shipid",
        "vehicleid",
        "deviceid",
        "objectid",
        "id",
        "trackid",
        "trajectoryid",
        "trajid",
        "tripid",
        "taglocalidentifier",
        "userid",
    ],
    &[
        "t",
        "basedatetime",
        "datetimeutc",
        "msgtime",
        "timestamp",
        "timestamputc",
        "datetime",
        "timeutc",
        "time",
        "ts",
        "epoch",
        "recordedat",
        "date",
    ],
    &["lon", "longitude", "locationlong", "lng", "long", "x"],
    &["lat", "latitude", "locationlat", "y"],
];

/// The usual names of a column of geometries, the likeliest first.
pub const GEOMETRY: [&str; 7] = ["geometry", "wkt", "geom", "the_geom", "wkb_geometry", "shape", "polygon"];

/// The longitude and latitude that place a row of a result on a map or in a stored table, the likeliest pair first.
///
/// Unlike [`USUAL`], it has the names that track functions return, and no `x` and `y`, which may be any numbers there.
pub const PLACES: [[&str; 2]; 4] =
    [["lon", "lat"], ["longitude", "latitude"], ["mean_longitude", "mean_latitude"], ["start_lon", "start_lat"]];
