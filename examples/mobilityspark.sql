-- MobilitySpark's AIS job, in its own function names. Run it from the repository's root:
--   wakeline -f examples/mobilityspark.sql
-- A sequence has fewer instants than the ship has reports, because it drops those that interpolation gives anyway.
WITH ais AS (
  SELECT id AS mmsi, tGeogPointIn(lat, lon, t) AS point
  FROM read_positions('examples/data/noaa_new_york_week.csv.zst')
), trajectories AS (
  SELECT mmsi, count(*) AS reports, tGeogPointSeqIn(collect_list(point)) AS trajectory
  FROM ais
  GROUP BY mmsi
)
SELECT mmsi, reports, tGeogPointSeqNumInstant(trajectory) AS instants, tGeogPointSeqStartTimestamp(trajectory) AS start
FROM trajectories
ORDER BY reports DESC, mmsi
LIMIT 5;

-- The least period that holds two others.
SELECT periodExpand(
  stringToPeriod('[2023-08-07 14:10:49+02, 2023-08-07 15:10:49+02)'),
  stringToPeriod('(2019-09-08 02:00:00+02, 2019-09-10 02:00:00+02)')
) AS period;
