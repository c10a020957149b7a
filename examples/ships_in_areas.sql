-- How many ships were in each bay of New York harbour?
SELECT area_id, count(DISTINCT id) AS ships, count(*) AS reports
FROM read_positions('examples/data/noaa_new_york_week.csv.zst')
JOIN read_areas('examples/data/new_york_waters.geojson') ON ST_Contains(geometry, ST_Point(lon, lat))
GROUP BY area_id
ORDER BY reports DESC;
