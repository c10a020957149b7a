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
