-- From raw positions to a CSV of courses: the stages of ARLAS-proc's tutorial, on a week of New York Harbor.
-- Each stage is shown for its own sake. The last statement needs only the `positions` view.

-- 1. Read the reports and drop the GPS jumps. A Danish or NOAA file works as it is.
--    The bundled week has only ids, times and places, so each ship gets a name here on a few of its reports,
--    as it would from its transponder.
CREATE VIEW reports AS
SELECT *, CASE WHEN date_part('minute', t) = 0 THEN 'SHIP ' || id ELSE 'Unknown' END AS name
FROM clean('examples/data/noaa_new_york_week.csv.zst');

-- 2. Give every report what its ship said about itself at some time.
CREATE VIEW positions AS
SELECT * FROM fill_static(reports, columns => 'name', otherwise => 'Undefined');

-- 3. Join consecutive reports into fragments, and see where ships go out of sight for over half an hour.
SELECT track_id, duration_s, distance_m, gps_speed_kn, bearing_deg, visibility_change
FROM fragments(positions, max_gap => '30 minutes')
WHERE visibility_change IS NOT NULL
ORDER BY id, start_time LIMIT 5;

-- 4. Tell still from moving, and stops from pauses. Add model => 'hmm_still_move.json' to use an ARLAS model.
SELECT course_or_stop, course_state, moving_state, count(*) AS fragments, count(DISTINCT motion_id) AS motions
FROM motions(positions, min_stop => '10 minutes')
GROUP BY course_or_stop, course_state, moving_state
ORDER BY fragments DESC;

-- 5. Fold each stop and pause into one row.
SELECT name, start_time, duration_s, course_or_stop, lon, lat, spread_m
FROM stops(positions, min_stop => '10 minutes', pauses => true, keep => 'name')
ORDER BY duration_s DESC, id LIMIT 5;

-- 6. Fold each course into one row, and write them out.
COPY (
    SELECT id, name, course_id, start_time, end_time, duration_s, n_points, distance_m, gps_speed_kn,
           departure_lon, departure_lat, arrival_lon, arrival_lat, stop_before_s, stop_after_s, n_pauses,
           visibility, ST_AsText(trail) AS trail
    FROM courses(positions, min_stop => '10 minutes', keep => 'name')
    ORDER BY id, start_time
) TO 'courses.csv';
