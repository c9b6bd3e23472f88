"""Writes the generated stores, survey and clinics of the sample city."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from headless import register_package

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
# The survey's customers follow Huff's model with these, so a fit can be judged.
DECAY_RATE, ATTRACTION_POWER = 1.8, 0.9


def write(name: str, header: str, rows: Iterable[Sequence[Any]]) -> None:
    (SAMPLES / "market").mkdir(exist_ok=True)
    with (SAMPLES / "market" / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def main() -> None:
    register_package()
    from pack_qgis.core import Coordinates

    random = np.random.default_rng(1964)
    features = json.loads((SAMPLES / "city.geojson").read_text(encoding="utf-8"))["features"]
    homes = np.array([feature["geometry"]["coordinates"] for feature in features])
    places = homes[random.choice(len(homes), 54, replace=False)]
    places = np.round(places + random.normal(0, (0.004, 0.002), places.shape), 5)
    sizes = 100 * random.integers(6, 25, len(places))
    for name, noun, part in (
        ("our_stores.csv", "Store", slice(0, 3)),
        ("rivals.csv", "Rival", slice(3, 10)),
        ("store_sites.csv", "Plot", slice(10, 50)),
    ):
        stores = enumerate(zip(places[part].tolist(), sizes[part].tolist()), 1)
        write(name, "name lon lat floor_m2", ([f"{noun} {n}", *at, m2] for n, (at, m2) in stores))
    clinics = enumerate(places[50:].tolist(), 1)
    write("clinics.csv", "name lon lat doctors", ([f"Clinic {n}", *at, 2 + n] for n, at in clinics))
    metres = Coordinates.from_lonlat(homes, places).block(np.arange(0, 450, 30), np.arange(10))
    utility = sizes[:10] ** ATTRACTION_POWER * metres**-DECAY_RATE
    rows = (
        [origin + 1, store + 1, round(metres[origin, store]), sizes[store], count]
        for origin, own in enumerate(utility)
        for store, count in enumerate(random.multinomial(60, own / own.sum()))
    )
    write("survey.csv", "origin store metres floor_m2 purchases", rows)


if __name__ == "__main__":
    main()
