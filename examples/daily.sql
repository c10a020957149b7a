-- Global Fishing Watch's incremental job: add one day to the stored tables under fleet/. It is safe to run again.
--
--   wakeline -f examples/daily.sql --set day=2020-12-01

-- 1. The day's positions. A real job reads that day's file.
COPY (
    FROM read_positions('examples/data/noaa_new_york_week.csv.zst') WHERE CAST(t AS DATE) = CAST($day AS DATE)
) TO 'fleet/positions' STORED AS WAKELINE OPTIONS (batch $day);

-- 2. Its raw encounters, from midnight to midnight. Every run is kept, however short, since the next day may carry it on.
COPY (
    FROM encounters('fleet/positions', min_duration => '0 seconds',
                    start_time => $day, end_time => CAST($day AS DATE) + INTERVAL '1 day')
) TO 'fleet/raw_encounters' STORED AS WAKELINE OPTIONS (batch $day);

-- 3. Those of the day before again, whose last sample, at midnight, needed today's first reports.
COPY (
    FROM encounters('fleet/positions', min_duration => '0 seconds',
                    start_time => CAST($day AS DATE) - INTERVAL '1 day', end_time => $day)
) TO 'fleet/raw_encounters' STORED AS WAKELINE OPTIONS (batch (CAST($day AS DATE) - INTERVAL '1 day'));

-- 4. The merged encounters of all days so far.
COPY (
    FROM merge_encounters('fleet/raw_encounters', within => '4 hours', min_duration => '2 hours')
) TO 'fleet/encounters' STORED AS WAKELINE OPTIONS (mode 'replace');
