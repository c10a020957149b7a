-- Ships that meet, in the two stages of Global Fishing Watch's pipeline, on three days of New York Harbor.

-- A segment is one physically possible track, so a jump or a shared MMSI cannot make a meeting.
CREATE VIEW segments AS
SELECT * FROM split_tracks('examples/data/noaa_new_york_week.csv.zst');

-- 1. Raw encounters between segments, for a window of dates. A daily job would write one such file a day.
--    Every run is kept, however short, since the next window may carry it on.
COPY (
    SELECT * FROM encounters(segments, id => 'segment_id', max_distance_m => 500, min_duration => '0 seconds',
                             start_time => '2020-12-02', end_time => '2020-12-05')
) TO 'raw_encounters.parquet';

-- 2. Merge them by vessel, and drop the meetings near a port. At sea, leave min_port_distance_m at its 10 km.
SELECT vessel_1_id, vessel_2_id, start_time, end_time, round(mean_longitude, 4) AS lon, round(mean_latitude, 4) AS lat,
       round(median_distance_km * 1000) AS apart_m
FROM merge_encounters('raw_encounters.parquet', within => '4 hours', min_duration => '2 hours',
                      vessels => (SELECT DISTINCT segment_id, id AS vessel_id FROM segments),
                      ports => 'examples/data/new_york_ports.csv', min_port_distance_m => 1500)
ORDER BY end_time - start_time DESC, vessel_1_id, vessel_2_id
LIMIT 10;
