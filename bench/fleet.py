"""A synthetic day of AIS in the Danish layout: busy ports, moving ships, repeats and 91/181 sentinels.

Usage: -m fleet ROWS PATH.csv|PATH.parquet [SEED]
"""

import sys

import numpy as np
import polars as pl

DAY = 1714780800  # 2024-05-04
REPORTS_A_SHIP = 2500


def positions(rows: int, seed: int) -> pl.DataFrame:
    rng = np.random.default_rng(seed)
    per, parts = REPORTS_A_SHIP, []
    ports = rng.uniform([8, 54.5], [15, 58], (60, 2))
    for ship in range(rows // per):
        t = np.sort(rng.choice(86400, per, replace=False))
        leave, arrive = np.sort(rng.uniform(-20000, 106400, 2))
        under_way = rng.uniform(4, 20) + rng.normal(0, 0.3, per)
        sog = np.where((t > leave) & (t < arrive), under_way, rng.exponential(0.04, per))
        cog = (rng.uniform(0, 360) + np.cumsum(rng.normal(0, 1.5, per))) % 360
        step = sog * np.diff(t, prepend=t[0]) / 3600 / 60
        home = ports[rng.integers(60)] + rng.normal(0, 0.01, 2)
        lat = home[1] + np.cumsum(step * np.cos(np.radians(cog)))
        lon = home[0] + np.cumsum(step * np.sin(np.radians(cog)) / np.cos(np.radians(lat)))
        lost = rng.random(per) < 0.002
        track = {
            "id": np.full(per, 219000000 + ship * 37),
            "t": t + DAY,
            "lat": np.where(lost, 91, lat).round(6),
            "lon": np.where(lost, 181, lon).round(6),
            "sog": sog.round(1),
            "cog": cog.round(1) % 360,
        }
        parts.append(pl.DataFrame(track))
    day = pl.concat(parts)
    return pl.concat([day, day.sample(fraction=0.02, seed=seed)]).sort("t", maintain_order=True)


def write_danish_csv(day: pl.DataFrame, path: str) -> None:
    column, constant = pl.col, pl.lit
    short = (column("id") % 100000).cast(pl.String)
    columns = {
        "# Timestamp": pl.from_epoch("t").dt.strftime("%d/%m/%Y %H:%M:%S"),
        "Type of mobile": constant("Class A"),
        "MMSI": column("id"),
        "Latitude": column("lat"),
        "Longitude": column("lon"),
        "Navigational status": constant("Under way using engine"),
        "ROT": constant(0.0),
        "SOG": column("sog"),
        "COG": column("cog"),
        "Heading": column("cog").cast(pl.Int32),
        "IMO": "93" + short,
        "Callsign": "OU" + short,
        "Name": pl.when(column("id") % 50 == 0).then("STAR, NO " + short).otherwise("VESSEL " + short),
        "Ship type": constant("Cargo"),
        "Cargo type": constant(None, pl.String),
        "Width": constant(16),
        "Length": constant(95),
        "Type of position fixing device": constant("GPS"),
        "Draught": constant(5.4),
        "Destination": constant("DKSKA"),
        "ETA": constant("05/05/2024 06:00:00"),
        "Data source type": constant("AIS"),
        "A": constant(80),
        "B": constant(15),
        "C": constant(8),
        "D": constant(8),
    }
    day.select(**columns).write_csv(path)


def write_parquet(day: pl.DataFrame, path: str) -> None:
    known = pl.when(pl.col("lat") <= 90)
    t = pl.from_epoch("t").dt.cast_time_unit("us").dt.replace_time_zone("UTC")
    day.select("id", t, known.then("lon"), known.then("lat"), "sog").write_parquet(path)


if __name__ == "__main__":
    rows, path, seed = int(sys.argv[1]), sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 1
    (write_parquet if path.endswith(".parquet") else write_danish_csv)(positions(rows, seed), path)
