-- Where ships stop in New York Harbor: each stop is named by its nearest port, with no geocoding service.
-- The ports are a few terminals at their approximate positions. Any table with lon and lat will do.
SELECT coalesce(place_name, 'no port within 2 km') AS port, count(*) AS stops, count(DISTINCT id) AS ships,
       round(sum(duration_s) / 3600) AS hours
FROM nearest(stops(clean('examples/data/noaa_new_york_week.csv.zst')), 'examples/data/new_york_ports.csv',
             max_distance_m => 2000)
GROUP BY place_name
ORDER BY hours DESC, port;
