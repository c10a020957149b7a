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

#[test]
fn geoparquet_is_iso_wkb_and_each_file_states_the_true_reference() {
    if !has_program("python3", &["-c", "import geopandas, pyarrow"]) {
        return;
    }
    let desk = Desk::new();
    // The last is SRID=4326;POINT(1 2 3), with the flags of PostGIS.
    let sql = "COPY (SELECT ST_Point(500000, 6000000, 25832) AS metres, ST_Point(500000, 6000000) AS unknown,
                            decode('01010000a0e6100000000000000000f03f00000000000000400000000000000840', 'hex') AS degrees) TO $out";
    for file in ["a.parquet", "a.arrow"] {
        desk.write(sql, file);
    }
    let script = "
import geopandas, pyarrow.feather, pyarrow.parquet, struct
for rows in geopandas.read_parquet('a.parquet'), geopandas.read_feather('a.arrow'), geopandas.GeoDataFrame.from_arrow(pyarrow.feather.read_table('a.arrow')):
    print(*(rows[name].crs and rows[name].crs.to_string() for name in rows), rows['degrees'][0].wkt)
print(*(struct.unpack_from('<I', column[0].as_py(), 1)[0] for column in pyarrow.parquet.read_table('a.parquet')))";
    let expected = [
        "None None OGC:CRS84 POINT Z (1 2 3)",
        "EPSG:25832 None OGC:CRS84 POINT Z (1 2 3)",
        "EPSG:25832 None OGC:CRS84 POINT Z (1 2 3)",
        "1 1 1001",
    ];
    assert_eq!(python(desk.path("").as_ref(), script).lines().collect::<Vec<_>>(), expected);
}
