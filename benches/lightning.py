"""The travelling-wave solver beside ngspice, and the studies that are built on it."""

import json
import os
import random
import statistics
import sys
import time

import histories
import rig

sys.path.append(str(histories.FIXTURES / "lightning"))
import spice  # noqa: E402

STROKES = 40_000
SAMPLED = 200
RUNS = 9
TOWER = rig.REPOSITORY / "tests/cases/tower-stroke/ionising.toml"
LARGE = histories.FIXTURES / "lightning/large.toml"
STORM_STROKES = 100_000
EXAMPLE = rig.REPOSITORY / "config/neka.toml"


def strokes_on_a_tower() -> None:
    """40,000 seeded strokes on a tower; ngspice runs the first 200"""
    tower = [rig.BINARY, "study", "stroke", TOWER, "--shape", "ramp", "--list", SAMPLED, "--json"]
    command = [*tower, "--strokes", STROKES]
    our_seconds = rig.finish([*command, "--threads", 1], RUNS).wall_seconds
    study, start = json.loads(rig.finish(command).output), time.monotonic()
    peaks = [spice.tower_peaks(study, stroke) for stroke in study["strokes"]]
    their_seconds = (time.monotonic() - start) / SAMPLED
    ours = [(stroke["tower_top_peak_kv"], stroke["footing_peak_kv"]) for stroke in study["strokes"]]
    worst = max(abs(our / their - 1) for pair in zip(ours, peaks, strict=True) for our, their in zip(*pair))
    assert worst < 0.02, f"the peaks differ by {worst:.1%}"
    rig.report("worst difference of a peak", f"{worst:.2%}")
    ratio = their_seconds * STROKES / our_seconds
    figure = f"{our_seconds / STROKES * 1e6:.1f} / {their_seconds * 1e6:,.0f} = 1/{ratio:,.0f}"
    rig.report("µs a stroke on one core, ours / peer", figure, "5,000 times faster", ratio >= 5000)
    # In turns, because the machine's speed drifts.
    long = [*tower, "--strokes", 1_000_000, "--step-ns", 10, "--threads"]
    one, two = map(statistics.median, zip(*([rig.finish([*long, threads]).wall_seconds for threads in (1, 2)] for _ in range(RUNS))))
    assert two >= 1, "the run is too short; give it a smaller time step"
    rig.report(f"gain from a second core, of {os.cpu_count()}", f"{one:.2f} s / {two:.2f} s = {one / two:.2f}", "at least 1.7", one / two >= 1.7)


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


def large_station() -> None:
    """a layout of 4 lines, 2 transformers and 12 arresters, on one core"""
    for state, flags in [("all closed", []), ("the tie open", ["--set", "TIE.closed=0"])]:
        run = rig.finish([rig.BINARY, "study", "station", LARGE, "--threads", 1, "--json", *flags])
        study = json.loads(run.output)
        figure = f"{run.cpu_seconds:.1f}, {study['station_runs']:,} transients"
        rig.report(f"s for its risk to 10 %, {state}", figure, "at most 20", study["converged"] and run.cpu_seconds <= 20)


def storm() -> None:
    """100,000 simulated strokes within 35 km of that station, over MQTT as fast as they can be sent"""
    dice, start = random.Random(1), time.time() - 4 * 3600

    def ualf(number: int) -> str:
        when = start + number * 3 * 3600 / STORM_STROKES
        stamp = time.strftime("%Y %m %d %H %M %S", time.gmtime(when))
        place = f"{dice.uniform(44.7, 45.3):.4f} {dice.uniform(9.55, 10.45):.4f}"
        return f"0 {stamp} {int(when % 1 * 1e9)} {place} {-dice.lognormvariate(3.2, 0.6):.0f} 0 8 12 {dice.uniform(0, 180):.0f} 0.3 0.15 1 5 20 4 0 1 0 1\n"

    points = [("weather.strokes", "bench/strokes", None), ("T1.top_oil", "bench/oil", "oil")]
    with rig.folder() as home, rig.broker(home) as broker, rig.daemon(home, LARGE.read_text(), broker, points) as daemon:
        publisher = rig.Publisher(broker)
        oil = iter(range(5000, 9000))

        def delay(before: list[bytes]) -> float:
            """From sending a temperature, behind those messages, until a scrape shows it."""
            value, sent = next(oil) / 100, time.monotonic()
            publisher.send([*before, publisher.packet("bench/oil", {"oil": value})])
            shown = lambda: rig.values(rig.get(daemon.port, "/metrics"), "substation_transformer_measured_top_oil_celsius")
            rig.wait_for("the temperature", lambda: any(abs(found - value) < 1e-6 for found in shown()))
            return time.monotonic() - sent

        rig.wait_for("the subscription", lambda: publisher.send([publisher.packet("bench/oil", {"oil": 50})]) or "measured_top_oil" in rig.get(daemon.port, "/metrics"), 0.2)
        quiet = max(delay([]) for _ in range(20))
        lines = [ualf(number) for number in range(STORM_STROKES)]
        packets = [publisher.packet("bench/strokes", "".join(lines[first : first + 100])) for first in range(0, STORM_STROKES, 100)]
        began = time.monotonic()
        worst = max(delay(packets[first : first + 10]) for first in range(0, len(packets), 10))
        seconds = time.monotonic() - began
        weather = json.loads(rig.get(daemon.port, "/api/v1/assessment"))["assets"]["weather"]
        assert weather["signals"]["strokes"]["accepted"] == len(packets), "strokes were lost"
        rig.report("s to take them in", f"{seconds:.1f}")
        rig.report("worst s behind 1000 strokes / behind none", f"{worst:.2f} / {quiet:.2f}", "at most 1", worst <= 1)
        rig.report("MiB at the peak", f"{daemon.peak_mib():.0f}")
