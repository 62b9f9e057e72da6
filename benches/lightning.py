"""The travelling-wave solver beside ngspice, and the studies that are built on it."""

import json
import os
import statistics
import sys
import time

import histories
import rig

sys.path.append(str(histories.FIXTURES / "lightning"))
import spice  # noqa: E402

STROKES = 40_000
SAMPLED = 200
RUNS = 50
TOWER = rig.REPOSITORY / "tests/cases/tower-stroke/ionising.toml"
EXAMPLE = rig.REPOSITORY / "config/neka.toml"


def strokes_on_a_tower() -> None:
    """40,000 seeded strokes on a tower; ngspice runs the first 200"""
    command = [rig.BINARY, "study", "stroke", TOWER, "--shape", "ramp", "--strokes", STROKES, "--list", SAMPLED, "--json"]
    # In turns, because the machine's speed drifts.
    one, two = zip(*([rig.wall_seconds([*command, "--threads", threads]) for threads in (1, 2)] for _ in range(RUNS)))
    study, start = json.loads(rig.finish(command).output), time.monotonic()
    peaks = [spice.tower_peaks(study, stroke) for stroke in study["strokes"]]
    their_seconds = (time.monotonic() - start) / SAMPLED
    ours = [(stroke["tower_top_peak_kv"], stroke["footing_peak_kv"]) for stroke in study["strokes"]]
    worst = max(abs(our / their - 1) for pair in zip(ours, peaks, strict=True) for our, their in zip(*pair))
    assert worst < 0.02, f"the peaks differ by {worst:.1%}"
    rig.report("worst difference of a peak", f"{worst:.2%}")
    ratio, gain = their_seconds * STROKES / min(one), min(one) / min(two)
    figure = f"{min(one) / STROKES * 1e6:.1f} / {their_seconds * 1e6:,.0f} = 1/{ratio:,.0f}"
    rig.report("µs a stroke on one core, ours / peer", figure, "5,000 times faster", ratio >= 5000)
    rig.report(f"gain from a second core, of {os.cpu_count()}", f"{gain:.2f}; by the medians {statistics.median(one) / statistics.median(two):.2f}", "at least 1.7", gain >= 1.7)


def studies() -> None:
    """the example site's lightning studies, on one core"""
    line = rig.finish([rig.BINARY, "study", "line", EXAMPLE, "--line", "L1", "--strokes", STROKES, "--threads", 1, "--json"], runs=3)
    rig.report("s for 40,000 strokes on a line", f"{line.wall_seconds:.2f}", "at most 0.5", line.wall_seconds <= 0.5)
    risk = rig.finish([rig.BINARY, "study", "transformer", EXAMPLE, "--transformer", "T1", "--threads", 1, "--json"])
    rig.report("s for a transformer's risk to 10 %", f"{risk.wall_seconds:.2f}", "at most 3", risk.wall_seconds <= 3)

    def row(n: int) -> str:
        return f"{20 + 5 * histories.wave(n, 1):.2f},{80 + 19 * histories.wave(n, 0.7):.2f}"

    # Both replays make the same studies, so the difference is the weather's.
    counts = (1000, 501_000)
    with rig.folder() as home:
        files = [histories.write_history(home / f"{n}.csv", "weather.ambient,weather.humidity", n, row) for n in counts]
        short, long = (rig.finish([rig.BINARY, "replay", EXAMPLE, file, "--json"]).cpu_seconds for file in files)
    each = (long - short) / (counts[1] - counts[0]) * 1e3
    rig.report("ms for a weather update of the whole site", f"{each:.4f}", "at most 1", each <= 1)
