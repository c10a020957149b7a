//! Our files in GeoPandas and PyMEOS, and theirs in Wakeline.

use super::Desk;
use crate::support::{has_program, python};

#[test]
fn geopandas_and_pymeos_exchange_files_with_us() {
    if !has_program("python3", &["-c", "import geopandas, pyarrow, pymeos"]) {
        return;
    }
    let desk = Desk::new();
    let sql = "COPY (SELECT 7 AS id, ST_GeomFromText('LINESTRING(1 2, 3 4)') AS route, asHexWKB(trip) AS hex, asBinary(trip) AS bytes
               FROM (SELECT tgeogpoint '[POINT(1 2)@2024-05-04, POINT(3 4)@2024-05-05]' AS trip)) TO $out";
    for file in ["a.geojson", "a.parquet", "a.arrow"] {
        desk.write(sql, file);
    }
    let script = "
import geopandas, pymeos, shapely
pymeos.pymeos_initialize('UTC')
for rows in geopandas.read_file('a.geojson'), geopandas.read_parquet('a.parquet'), geopandas.read_feather('a.arrow'):
    trip = pymeos.TGeogPoint.from_hexwkb(rows['hex'][0])
    print(rows['id'][0], rows.geometry[0].wkt, rows.crs.is_geographic, trip.end_value().wkt, trip.end_timestamp().day)
points = geopandas.GeoDataFrame({'mmsi': [1, 2], 't': [1715680800] * 2}, geometry=[shapely.Point(10.5, 57.5), None], crs=4326)
points.to_parquet('wkb.parquet')
points.to_parquet('native.parquet', geometry_encoding='geoarrow')
points.to_crs(3857).to_parquet('metres.parquet')";
    assert_eq!(python(desk.path("").as_ref(), script), "7 LINESTRING (1 2, 3 4) True POINT (3 4) 5\n".repeat(3));

    let read = |file| desk.run("FROM read_positions($out) ORDER BY id", file);
    for file in ["wkb.parquet", "native.parquet"] {
        let expected = "id,t,lon,lat\n1,2024-05-14T10:00:00Z,10.5,57.5\n2,2024-05-14T10:00:00Z,,\n";
        assert_eq!(String::from_utf8(read(file).stdout).unwrap(), expected, "{file}");
    }
    assert!(String::from_utf8(read("metres.parquet").stderr).unwrap().contains("projected"));
}
