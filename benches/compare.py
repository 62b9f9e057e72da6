"""Runs the benchmarks that are named, or all of them. See docs/performance.md."""

import sys

import feeds
import histories
import iec104
import lightning
import scale

BENCHMARKS = {
    "mqtt": feeds.busy_feed,
    "iec104": iec104.busy_rtu,
    "example": feeds.example_site,
    "replay": histories.transformer_year,
    "cable": histories.cable_week,
    "strokes": lightning.strokes_on_a_tower,
    "studies": lightning.studies,
    "station": lightning.large_station,
    "storm": lightning.storm,
    "scale": scale.large_site,
}

names = sys.argv[1:] or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    sys.exit(f"no benchmark {', '.join(unknown)}; use any of {', '.join(BENCHMARKS)}")
for name in names:
    print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
    BENCHMARKS[name]()
