"""The standard day as a stream: in the layout of the Brest data, and moved 16° west and 8° south to Brittany.

Usage: -m messages DAY.parquet PATH.csv ROWS
"""

import sys

import polars as pl


def main(day: str, path: str, rows: int) -> None:
    has_position = pl.col("lat") < 91
    number = pl.int_range(pl.len())
    columns = {
        "id": pl.col("id"),
        "status": (pl.col("sog") < 0.5).cast(pl.Int8) * 5,
        "turn": number * 7 % 41 - 20,
        "speed": pl.col("sog"),
        "course": (number * 37 % 3600 / 10).round(1),
        "heading": number * 11 % 360,
        "lon": pl.when(has_position).then((pl.col("lon") - 16).round(6)).otherwise(181),
        "lat": pl.when(has_position).then((pl.col("lat") - 8).round(6)).otherwise(91),
        "t": pl.col("t").dt.epoch("s"),
    }
    pl.scan_parquet(day).head(rows).select(**columns).sink_csv(path, include_header=False)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
