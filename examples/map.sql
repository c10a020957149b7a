-- A week of New York harbour as an animated map of courses, stops and encounters. Run it from the repository's root:
--   wakeline -f examples/map.sql --set out=harbour.html
COPY (
  WITH p AS (FROM clean('examples/data/noaa_new_york_week.csv.zst'))
  SELECT 'course' AS kind, id, start_time, end_time, round(distance_m / 1000, 1) AS km, trip FROM courses(p)
  UNION ALL BY NAME
  SELECT 'stop' AS kind, id, start_time, end_time, lon, lat FROM stops(p)
  UNION ALL BY NAME
  SELECT 'encounter' AS kind, vessel_1_id AS id, vessel_2_id AS other_id, start_time, end_time,
         mean_longitude AS lon, mean_latitude AS lat
  FROM encounters(p, min_duration => '30 minutes')
) TO $out OPTIONS (title 'A week in New York harbour', color 'kind');
