-- The ten ships that went farthest in a week of New York harbour traffic. Run it from the repository's root:
--   wakeline -f examples/longest_route.sql
-- `clean` drops GPS jumps, each of which would add a leg that nobody sailed.
SELECT id, round(haversine_length(tgeogpoint_agg(lon, lat, t)) / 1000, 1) AS km
FROM clean('examples/data/noaa_new_york_week.csv.zst')
GROUP BY id
ORDER BY km DESC
LIMIT 10;
