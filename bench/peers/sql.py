"""What the DuckDB queries share."""

from collections.abc import Iterable


def haversine(lat1: str, lon1: str, lat2: str, lon2: str) -> str:
    """The SQL for the metres between two points."""
    north, east = f"pow(sin(radians({lat2}-{lat1})/2),2)", f"pow(sin(radians({lon2}-{lon1})/2),2)"
    return f"2*6371000*asin(sqrt({north}+cos(radians({lat1}))*cos(radians({lat2}))*{east}))"


def source(path: str) -> str:
    """A subquery of `id, t, lon, lat` from the standard input, without the reports that have no position."""
    literal = "'" + path.replace("'", "''") + "'"
    if path.endswith(".parquet"):
        return f"(SELECT id, t, lon, lat FROM {literal} WHERE lat IS NOT NULL)"
    return f"""(SELECT MMSI AS id, "# Timestamp" AS t, Longitude AS lon, Latitude AS lat
        FROM read_csv({literal}, header=true, quote='"', comment='', timestampformat='%d/%m/%Y %H:%M:%S')
        WHERE Latitude <= 90)"""


def print_rows(rows: Iterable[Iterable[object]]) -> None:
    for row in rows:
        print(*row, sep=",")
